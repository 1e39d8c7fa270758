"""Counting the frames in received symbols."""

import numpy as np

PICSAT_FRAMES = 57  # that gr-satellites' deframer finds in the symbols of bpsk-picsat


def ax25_frames(symbols, scrambled=True):
    """How many have a good CRC, after NRZI and the G3RUH scrambler."""
    bits = 1 ^ np.diff(symbols.real < 0)
    text = "".join(map(str, bits[17:] ^ bits[5:-12] ^ bits[:-17] if scrambled else bits))
    good = 0
    for frame in (part.replace("111110", "11111") for part in text.split("01111110")):
        check = 0xFFFF
        for bit in frame:
            check = check >> 1 ^ 0x8408 * (check & 1 ^ int(bit))
        good += len(frame) >= 136 and check == 0xF0B8
    return good
