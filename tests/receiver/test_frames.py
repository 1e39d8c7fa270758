"""Sync words, frames and soft bits, through the block, receive() and rx."""

import json
import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, costasqpsk, digital, fec, gr
from scipy import special
from support.helpers import Metered, cli, modulated, tag
from support.modulations import MODULATIONS
from support.radios import wait_until
from support.transmitter import insert_word, modulate, noise, phasors, random_symbols

from bench.air import Burst, Scene

WORD = "1ACFFC1D"
TOLD = {"rolloff": 0.35, "sync_word": WORD}


def rows(rng, count, symbols=516, modulation="qpsk", word=WORD):
    """A row of bits for each frame, which begins with the word."""
    bits = rng.integers(2, size=(count, symbols * MODULATIONS[modulation].bits_per_symbol))
    insert_word(bits.reshape(-1), word, symbols, modulation)
    return bits.astype(np.uint8)


def on_air(rng, bits, esn0_db, modulation="qpsk", lead=150, tail=700):
    """Random data lies on both sides. The first word is at time 100 + lead."""
    parts = [random_symbols(rng, count, modulation) for count in (lead, tail)]
    symbols = np.concatenate([parts[0], modulate(bits.reshape(-1), modulation), parts[1]])
    return Scene([Burst(100, symbols, esn0_db, 0.21)], len(symbols) + 300, modulation).samples(rng)


def frames_of(samples, modulation="qpsk", **options):
    return costasqpsk.receive(samples, 4, 1, modulation=modulation, **TOLD | options).frames


def packed(bits):
    return [np.packbits(row).tobytes() for row in bits]


def bit_error_rates(frames, sent):
    got = np.array([np.unpackbits(np.frombuffer(frame, np.uint8)) for frame in frames])
    return np.mean(got[:, : sent.shape[1]] != sent, axis=1)


@pytest.mark.parametrize(
    ("modulation", "first"),
    [("bpsk", 32), ("qpsk", 32), ("oqpsk", 32), ("8psk", 32), ("qam16", 64), ("qam64", 96)],
)
@pytest.mark.parametrize("mirror", [False, True])
def test_a_frame_is_the_bits_after_its_word(rng, modulation, first, mirror):
    """In QAM the word lies on the signs of 16 symbols. In 8-PSK it ends within a symbol."""
    bits = rows(rng, 5, 400, modulation)
    samples = on_air(rng, bits, 32, modulation)
    frames = frames_of(samples.conj() if mirror else samples, modulation, frame_bits=203)
    assert frames == packed(bits[:, first : first + 203])
    assert [frame.start_s for frame in frames] == pytest.approx(250 + 400 * np.arange(5), abs=0.6)
    for frame in frames:
        assert frame.offset_hz == pytest.approx(-0.21 if mirror else 0.21, abs=0.002)
        assert (frame.esn0_db, frame.word_errors) == (pytest.approx(32, abs=3), 0)


@pytest.mark.parametrize(
    ("modulation", "esn0_db", "frame_bits"),
    [("qpsk", 2, 1000), ("qpsk", 2, 800), ("oqpsk", 2, 1000), ("bpsk", -1, 484), ("qpsk", 0, 1000)],
)
def test_every_frame_comes_where_a_code_works(rng, modulation, esn0_db, frame_bits):
    bits = rows(rng, 40, 516, modulation)
    frames = frames_of(on_air(rng, bits, esn0_db, modulation), modulation, frame_bits=frame_bits)
    numbers = [round((frame.start_s - 250) / 516) for frame in frames]
    assert numbers in (list(range(40)), list(range(1, 40)), list(range(39)))
    per_bit = 10 ** (esn0_db / 10) / MODULATIONS[modulation].bits_per_symbol
    rates = bit_error_rates(frames, bits[numbers, 32 : 32 + frame_bits])
    assert rates.mean() == pytest.approx(special.erfc(per_bit**0.5) / 2, rel=0.1)


def test_weak_bursts_with_one_word_each(rng):
    """At 5 dB, a word has two wrong bits or more one time in three."""
    bits = rows(rng, 30, 500)
    bursts = [
        Burst(600 + 1500.3 * n, np.r_[random_symbols(rng, 40), modulate(row)], 5, 0.1)
        for n, row in enumerate(bits)
    ]
    frames = frames_of(Scene(bursts, 46_000).samples(rng), frame_bits=900)
    numbers = [round((frame.start_s - 640) / 1500.3) for frame in frames]
    assert len(set(numbers)) == len(numbers) >= 28
    assert bit_error_rates(frames, bits[numbers, 32:932]).max() < 0.08


@pytest.mark.parametrize("esn0_db", [1, 20])
def test_data_without_the_word_gives_no_frame(rng, esn0_db):
    samples = Scene([Burst(0.5, random_symbols(rng, 150_000), esn0_db)], 150_000).samples(rng)
    assert frames_of(samples, frame_bits=1000) == []


@pytest.mark.parametrize("max_errors", [None, 2])
def test_the_spacing_carries_frames_through_bad_words_unless_the_errors_are_limited(
    rng, max_errors
):
    bits, bad = rows(rng, 14), [3, 6, 7, 8, 11]
    bits[bad, :32:2] ^= 1
    bits[bad, 1:32:4] ^= 1
    bits[bad, 16:32] = rng.integers(2, size=(5, 16))
    frames = frames_of(on_air(rng, bits, 20), frame_bits=1000, max_errors=max_errors)
    kept = np.delete(bits, bad, axis=0) if max_errors else bits
    assert frames == packed(kept[:, 32:])
    word = np.unpackbits(np.frombuffer(bytes.fromhex(WORD), np.uint8))
    assert [frame.word_errors for frame in frames] == list(np.sum(kept[:, :32] != word, axis=1))


@pytest.mark.parametrize("inverted", [0, 1])
@pytest.mark.parametrize("row", [0, 3])
def test_a_word_in_the_data_makes_no_frame_and_turns_nothing(rng, row, inverted):
    bits = rows(rng, 6)
    bits[row, 300:332] = bits[0, :32] ^ inverted
    assert frames_of(on_air(rng, bits, 20), frame_bits=1000) == packed(bits[:, 32:])


def test_frames_may_overlap_and_come_at_any_distance(rng):
    bits = np.concatenate([rows(rng, 1, length)[0] for length in (200, 90, 333, 150, 41, 700)])
    starts = 2 * np.cumsum([0, 200, 90, 333, 150, 41]) + 32
    frames = frames_of(on_air(rng, bits, 20), frame_bits=400)
    assert frames == packed([bits[start : start + 400] for start in starts])


@pytest.mark.parametrize("missing", [40, 200])
def test_a_frame_that_the_signal_does_not_last_through_is_not_given(rng, missing):
    bits = rows(rng, 3)
    symbols = modulate(bits.reshape(-1))[:-missing]
    samples = Scene([Burst(100, symbols, 20)], 4000).samples(rng)
    assert frames_of(samples, frame_bits=1000) == packed(bits[:2, 32:])


def through_generic_mod(rng, constellation, differential, esn0_db=35):
    """Frames of 294 bytes, and their samples at 4 to a symbol."""
    payloads = [rng.bytes(296) for _ in range(6)]
    data = rng.bytes(60) + b"".join(bytes.fromhex(WORD) + one for one in payloads) + rng.bytes(60)
    modulator = digital.generic_mod(constellation.base(), differential, 4, True, 0.35)
    samples = modulated(modulator, np.frombuffer(data, np.uint8))
    samples *= phasors(0.1 * np.arange(len(samples)) + rng.uniform(0, 7)) / samples.std()
    return payloads, samples + noise(rng, len(samples), 4 / 10 ** (esn0_db / 10))


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize(
    ("make", "modulation", "differential"),
    [
        (digital.constellation_bpsk, "bpsk", True),
        (digital.constellation_dqpsk, "qpsk", True),
        (digital.constellation_8psk_natural, "8psk", True),
        (digital.constellation_qpsk, "qpsk", False),
        (digital.constellation_8psk, "8psk", False),
        (digital.constellation_16qam, "qam16", False),
        (lambda: digital.qam_constellation(64, False), "qam64", False),
    ],
)
def test_frames_and_soft_bits_of_gnu_radios_modulator(rng, make, modulation, differential, mirror):
    payloads, samples = through_generic_mod(rng, make(), differential)
    options = {"mapping": make(), "differential": differential, "soft": True}
    frames = frames_of(
        samples.conj() if mirror else samples, modulation, frame_bits=8 * 296, **options
    )
    assert frames == payloads
    assert packed([frame.soft > 0 for frame in frames]) == payloads
    # Each point has a neighbour, so the least certain bits of all are those at +-1.
    assert np.percentile(np.abs([frame.soft for frame in frames]), 15) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("modulation", ["oqpsk", "pi4-qpsk"])
@pytest.mark.parametrize("seed", range(3))
def test_frames_in_the_other_differential_codes(in_tmp, modulation, seed):
    options = ["--modulation", modulation, "--differential", "--sync-word", WORD]
    cli("generate", "a.cs16", "--count", 5000, "--esn0", 20, "--seed", seed, *options)
    done = cli("rx", "a.cs16", "--frame-bits", 64, "--json", *options)
    assert done.json["frame_count"] == done.json["sync_words"] >= 4


@pytest.mark.parametrize(
    ("modulation", "esn0_db"), [("bpsk", 0), ("qpsk", 3), ("8psk", 13), ("qam16", 15)]
)
def test_a_soft_bit_is_a_log_likelihood_ratio(rng, modulation, esn0_db):
    """Of the bits with a given ratio, so many are wrong as that ratio says."""
    bits = rows(rng, 50, 2000, modulation)
    first, points = 64 if modulation == "qam16" else 32, MODULATIONS[modulation].points
    samples = on_air(rng, bits, esn0_db, modulation)
    frames = frames_of(samples, modulation, frame_bits=bits.shape[1] - first, soft=True)
    soft = np.array([frame.soft for frame in frames])
    assert np.abs(soft).max() <= 127 / 48  # or gr-fec's byte would overflow
    ratio = np.abs(soft) * np.sort(np.abs(points - points[0]))[1] ** 2 * 10 ** (esn0_db / 10)
    wrong = (soft > 0) != bits[:, first:]
    for low in (0, 1, 2):
        among = (low < ratio) & (ratio <= low + 1)
        assert wrong[among].mean() == pytest.approx(special.expit(-ratio[among]).mean(), rel=0.2)


def test_soft_bits_say_little_between_bursts(rng):
    samples = Scene([Burst(3000, random_symbols(rng, 2000), 15)], 8000).samples(rng)
    found = costasqpsk.receive(samples, 4, 1, modulation="qpsk", rolloff=0.35, soft=True)
    np.testing.assert_array_equal(found.soft > 0, found.bits)
    assert np.abs(found.soft[6100:9900]).mean() == pytest.approx(1, abs=0.03)
    assert np.abs(found.soft[:5900]).max() < 0.17


def test_gr_fec_decodes_the_blocks_soft_frames(rng):
    """At 4 dB the CCSDS code leaves few wrong bits, but only if it gets soft decisions."""
    code = (320, 7, 2, [79, 109], 0)
    data, coded, graph = rng.integers(2, size=(30, 320)), blocks.vector_sink_b(), gr.top_block()
    encoder = fec.extended_encoder(fec.cc_encoder_make(*code, fec.CC_TAILBITING, False), None, "11")
    graph.connect(blocks.vector_source_b(data.reshape(-1).tolist()), encoder, coded)
    graph.run()
    bits = rows(rng, 30, 336)
    bits[:, 32:] = np.reshape(coded.data(), (30, -1))

    graph, store = gr.top_block(), blocks.message_debug()
    receiver = costasqpsk.receiver(4, 1, frame_bits=640, **TOLD)
    graph.connect(blocks.vector_source_c(on_air(rng, bits, 4)), receiver, blocks.null_sink(8))
    decoder = fec.async_decoder(fec.cc_decoder.make(*code, -1, fec.CC_TAILBITING, False), False)
    graph.msg_connect(receiver, "soft_frames", decoder, "in")
    graph.msg_connect(decoder, "out", store, "store")
    graph.run()
    decoded = [pmt.to_python(pmt.cdr(store.get_message(n))) for n in range(store.num_messages())]
    assert np.all(decoded == data, axis=1).sum() >= 29


@pytest.mark.parametrize("chunk", [50, 100_000])
def test_the_block_and_rx_give_what_receive_gives(rng, in_tmp, chunk):
    samples = on_air(rng, rows(rng, 12), 2)
    found = costasqpsk.receive(
        samples, 40e3, 10e3, modulation="qpsk", frame_bits=1000, soft=True, **TOLD
    )
    assert len(found.frames) >= 11
    assert pickle.loads(pickle.dumps(found)).frames[3].start_s == found.frames[3].start_s

    graph, store, soft = gr.top_block(), blocks.message_debug(), blocks.vector_sink_f()
    receiver = costasqpsk.receiver(40e3, 10e3, frame_bits=1000, soft=True, **TOLD)
    graph.connect(blocks.vector_source_c(samples), receiver, blocks.null_sink(8))
    graph.connect((receiver, 1), soft)
    graph.msg_connect(receiver, "frames", store, "store")
    graph.run(chunk)
    np.testing.assert_array_equal(np.float32(soft.data()), found.soft)
    pdus = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]

    np.save("a.npy", samples)
    told = f"--symbol-rate 10k --modulation qpsk --rolloff 0.35 --sync-word {WORD}".split()
    done = cli("rx", "a.npy", "--sample-rate", "40k", *told, "--frame-bits", 1000, "--frames", "f")
    assert f"{len(found.frames)} frames" in done.out
    lines = [*map(json.loads, (in_tmp / "f").read_text().splitlines())]
    for frame, (metadata, data), line in zip(found.frames, pdus, lines, strict=True):
        assert frame == data.tobytes() == bytes.fromhex(line["bytes"])
        for key in ("start_s", "first_symbol", "offset_hz", "esn0_db", "word_errors"):
            assert line[key] == frame.figures[key] == pytest.approx(metadata[key], abs=0.006)


def test_a_frame_comes_while_its_lock_goes_on(rng):
    samples = on_air(rng, rows(rng, 20), 15)
    source = Metered(samples, [tag(0, "rx_freq", 435e6)], allowed=4 * (250 + 516 * 4 + 700))
    graph, store = gr.top_block(), blocks.message_debug()
    receiver = costasqpsk.receiver(4, 1, frame_bits=1000, **TOLD)
    graph.connect(source, receiver, blocks.null_sink(8))
    graph.msg_connect(receiver, "frames", store, "store")
    graph.start()
    try:
        wait_until(lambda: store.num_messages() >= 4)
    finally:
        graph.stop()
        graph.wait()
    assert pmt.to_python(store.get_message(0))[0]["carrier_hz"] == pytest.approx(
        435e6 + 0.21, 1e-10
    )


def test_each_channel_of_a_band_has_its_own_frames(rng):
    sent = [rows(rng, 8, 1016) for _ in range(2)]
    samples = sum(
        Scene([Burst(300, modulate(bits.reshape(-1)), 25, offset)], 9000, ratio=16).samples(rng)
        for bits, offset in zip(sent, (-3, 2), strict=True)
    )
    channels = costasqpsk.receive_all(samples, 160e3, sync_word=WORD, frame_bits=2000)
    assert [channel.frames for channel in channels] == [packed(bits[:, 32:]) for bits in sent]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_bits": 100}, "frame_bits must be given with a sync word"),
        ({"sync_word": WORD, "frame_bits": 0}, "frame_bits must be from 1 to"),
        ({"sync_word": WORD, "frame_bits": 2**21}, "frame_bits must be from 1 to"),
        ({"sync_word": WORD, "frame_bits": 10.5}, "frame_bits must be a whole number"),
        ({"sync_word": WORD, "frame_bits": "many"}, "frame_bits must be a whole number"),
        ({"sync_word": WORD, "max_errors": 9}, "max_errors must be from 0 to 8"),
    ],
)
def test_a_frame_that_cannot_be_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        costasqpsk.receiver(4, 1, **options)


def test_rx_refuses_to_write_frames_of_no_length(in_tmp):
    cli("generate", "a.cs16", "--count", 1000)
    done = cli("rx", "a.cs16", "--sync-word", WORD, "--frames", "f")
    assert (done.status, (in_tmp / "f").exists()) == (2, False)
    assert "--frame-bits" in done.err
