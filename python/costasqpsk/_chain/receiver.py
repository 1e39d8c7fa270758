"""From a radio's samples to locked symbols."""

import math

from gnuradio import blocks, gr
from gnuradio.fft import window
from gnuradio.filter import firdes

from .. import _native
from .._core.loops import BLOCKS
from .._core.modulation import is_differential
from .._core.pulse import root_raised_cosine
from .bits import BitDecoder
from .settings import ReceiverSettings

LEAST_TIMING_RATE = 3  # samples per symbol that the timing stage needs


class receiver(gr.hier_block2):
    """Finds a signal in complex samples and gives one locked sample for each symbol.

    The chain: DC removal, search and centring, decimating matched filter, timing and level,
    the loop. Symbols have unit RMS. The loop's `lock` tags and `status` messages come out.

    Args:
        sample_rate, symbol_rate: Hz, in any ratio from 1.2 to 10,000.
        rolloff: of the root-raised-cosine pulse, 0.05 to 1.
        loop: "classical", "fourth-power" or "folding". None is classical, or folding for QAM.
        modulation: such as "bpsk", "qpsk", "oqpsk", "8psk" or "qam16".
        loop_bw: rad/symbol. None is automatic; a number still gets the acquisition aid.
        offset: Hz, where the signal is expected.
        max_offset: Hz, how far from `offset` to search. None is the whole band.
        sync_word: resolves the ambiguity of rotation, see `sync_word_cc`.
        differential: the bits are coded differentially, as they always are in pi4-qpsk.
        bits: adds a second output with one bit in each byte.

    Attributes:
        loop: the loop block, for its getters and setters.
    """

    def __init__(
        self,
        sample_rate: float,
        symbol_rate: float,
        rolloff: float = 0.35,
        loop: str | None = None,
        modulation: str = "qpsk",
        loop_bw: float | None = None,
        offset: float = 0.0,
        max_offset: float | None = None,
        sync_word: str | None = None,
        differential: bool = False,
        bits: bool = False,
    ) -> None:
        sizes = [gr.sizeof_gr_complex] + [gr.sizeof_char] * bits
        super().__init__(
            "receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
        )
        self.message_port_register_hier_out("status")
        self._settings = settings = ReceiverSettings(
            sample_rate,
            symbol_rate,
            rolloff,
            loop,
            modulation,
            loop_bw,
            offset,
            max_offset,
            sync_word,
            differential,
        )
        ratio, staggered = settings.samples_per_symbol, settings.kind.staggered
        self.loop: _native.loop_cc = BLOCKS[settings.chosen_loop](
            loop_bw, acquire=True, modulation=modulation
        )

        up = math.ceil(LEAST_TIMING_RATE / ratio)
        down = max(1, int(ratio / LEAST_TIMING_RATE))
        front_end = _native.front_end(
            ratio,
            rolloff,
            *settings.search,
            tag_scale=sample_rate / settings.hertz(1),
            filters=_filters(ratio, rolloff, up, down),
        )
        self._timing = _native.symbol_timing(ratio * up / down, staggered)
        chain = [front_end, self._timing, self.loop]
        if staggered:
            chain += [
                blocks.stream_to_vector(gr.sizeof_gr_complex, 2),
                blocks.vector_map(gr.sizeof_float, [4], [[(0, 0), (0, 3)]]),
            ]
        if sync_word is not None:
            chain.append(_native.sync_word_cc(sync_word, modulation=modulation))
        self.connect(self, *chain, self)
        self.msg_connect(self.loop, "status", self, "status")
        if bits:
            coded = is_differential(modulation, differential, sync_word)
            self.connect(chain[-1], BitDecoder(modulation, coded), (self, 1))

    def locked(self) -> bool:
        return self.loop.locked()

    def esn0_db(self) -> float:
        return self.loop.esn0_db()

    def carrier_offset_hz(self) -> float:
        """Where the carrier is in the input."""
        return self._settings.hertz(self.loop.get_frequency() + self.loop.get_freq_shift())

    def _tap_before_loop(self, sink: gr.sync_block) -> None:
        self.connect(self._timing, sink)


def _filters(ratio: float, rolloff: float, up: int, down: int) -> list[_native.FilterDesign]:
    """The matched filter. A fast input is decimated first, which takes a third of the work."""
    if down < 4:
        return [_native.FilterDesign(list(root_raised_cosine(ratio * up, rolloff)), up, down)]
    slow = ratio / down
    # In symbol rates. What lies beyond the signal's edge may alias, but not onto the signal.
    transition = slow - (1 + rolloff)
    low_pass = firdes.low_pass_2(1, ratio, slow / 2, transition, 100, window.WIN_KAISER, 7)  # 70 dB
    matched = list(root_raised_cosine(slow, rolloff))
    return [_native.FilterDesign(low_pass, 1, down), _native.FilterDesign(matched, 1, 1)]
