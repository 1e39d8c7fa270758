"""From locked symbols to bits, with GNU Radio's blocks."""

from gnuradio import blocks, digital, gr

from ._modulation import BITS_PER_SYMBOL, QUARTER_TURNS, constellation


class BitDecoder(gr.hier_block2):
    """Symbols in, one bit in each byte out, in the order of `constellation`."""

    def __init__(self, modulation: str, differential: bool) -> None:
        super().__init__(
            "bit_decoder",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        unpack = blocks.unpack_k_bits_bb(BITS_PER_SYMBOL[modulation])
        if BITS_PER_SYMBOL[modulation] > 2:
            points = digital.constellation_calcdist(
                constellation(modulation).tolist(), [], 4, 1, digital.constellation.NO_NORMALIZATION
            )
            self.connect(self, digital.constellation_decoder_cb(points.base()), unpack, self)
            return

        # This decoder gives 1 for a positive I plus 2 for a positive Q.
        slicer = digital.constellation_decoder_cb(digital.constellation_qpsk().base())
        if differential and modulation != "oqpsk":
            to_quadrant = digital.map_bb([2, 3, 1, 0])
            to_pair = digital.map_bb(QUARTER_TURNS)
            self.connect(
                self, slicer, to_quadrant, digital.diff_decoder_bb(4), to_pair, unpack, self
            )
            return
        self.connect(self, slicer, digital.map_bb([3, 1, 2, 0]), unpack)
        if differential:
            # In OQPSK each axis is coded alone, so a bit follows the one two places back.
            change = blocks.xor_bb()
            self.connect(unpack, change, self)
            earlier = blocks.delay(gr.sizeof_char, 2)
            earlier.set_tag_propagation_policy(gr.TPP_DONT)
            self.connect(unpack, earlier, (change, 1))
        else:
            self.connect(unpack, self)
