"""From locked symbols to bits, with GNU Radio's blocks."""

from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .._core.modulation import Samples, constellation, describe, rotations
from .mapping import Mapping, point_codes, turn_codes

# These decide by signs and comparisons, where the general one measures every distance.
FAST_SLICERS = (digital.constellation_bpsk, digital.constellation_qpsk, digital.constellation_8psk)


class BitDecoder(gr.hier_block2):
    """Symbols in, one bit in each byte out."""

    def __init__(self, modulation: str, differential: bool, mapping: Mapping) -> None:
        super().__init__(
            "bit_decoder",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        kind, points = describe(modulation), constellation(modulation)
        unpack = blocks.unpack_k_bits_bb(kind.bits_per_symbol)
        if differential and not kind.staggered:
            self.connect(
                self,
                *_slicer(points[0] * rotations(modulation)),
                digital.diff_decoder_bb(kind.symmetry),
                digital.map_bb(turn_codes(modulation, mapping).tolist()),
                unpack,
                self,
            )
            return
        self.connect(self, *_slicer(points[np.argsort(point_codes(modulation, mapping))]), unpack)
        if differential:
            # Staggered axes are each coded alone, so a bit follows the one two places back.
            change = blocks.xor_bb()
            self.connect(unpack, change, self)
            earlier = blocks.delay(gr.sizeof_char, 2)
            earlier.set_tag_propagation_policy(gr.TPP_DONT)
            self.connect(unpack, earlier, (change, 1))
        else:
            self.connect(unpack, self)


def _slicer(points: Samples) -> list[Any]:
    """Blocks that give the index of the nearest of these points."""
    for make in FAST_SLICERS:
        theirs = np.array((fast := make()).points())
        same = np.abs(theirs[:, None] / np.abs(theirs[0]) - points) < 1e-3
        if len(theirs) == len(points) == same.sum():
            ours = digital.map_bb(same.argmax(axis=1).tolist())
            return [digital.constellation_decoder_cb(fast.base()), ours]
    general = digital.constellation_calcdist(
        points.tolist(), [], 4, 1, digital.constellation.NO_NORMALIZATION
    )
    return [digital.constellation_decoder_cb(general.base())]
