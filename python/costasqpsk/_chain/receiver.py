"""From a radio's samples to locked symbols."""

from .. import _native
from .mapping import Mapping
from .settings import ReceiverSettings


class receiver(_native.ReceiverBlock):
    """Finds a signal in complex samples and gives one locked sample for each symbol."""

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
        max_delay: float | None = None,
        equalizer: bool = True,
        mapping: Mapping = "gray",
        max_errors: int | None = None,
        frame_bits: int | None = None,
        soft: bool = False,
    ) -> None:
        """Only the two rates must be given.

        Each transmission, a burst or a whole pass, gets its own clock, carrier and level, and is
        corrected from its first symbol. Symbols have unit RMS. `lock` tags bound those that are
        right, and each start also has the tags `carrier_offset_hz` and `esn0_db`. The message port
        `trace` has each verdict and its reason, as `rx --trace` writes them. The port `packets` has
        a PDU for each transmission, with its figures and one bit in each byte.

        It holds symbols back while it searches. The end of the stream, `flush()` and the tags
        `squelch_eob`, `rx_eob` and `tx_eob` make it give all that it holds.

        Any thread may call the setters while it runs. A change ends the lock at the next sample,
        and the search begins anew. A bad value raises ValueError, and changes nothing.

        Args:
            sample_rate, symbol_rate: Hz, in any ratio from 1.2 to 10,000.
            rolloff: of the root-raised-cosine pulse, 0.05 to 1.
            loop: "classical", "fourth-power" or "folding". None is classical, or folding for QAM.
            modulation: such as "bpsk", "qpsk", "oqpsk", "8psk" or "qam16".
            loop_bw: rad/symbol. None is automatic; a number still gets the acquisition aid.
            offset: Hz, where the signal is expected. One that lies there is preferred to any other.
            max_offset: Hz, how far from `offset` to search, above 0. None is the whole band.
            sync_word: resolves the ambiguity of rotation, see `sync_word_cc`.
            differential: the bits are coded differentially, as they always are in pi4-qpsk.
            bits: adds a second output with one bit in each byte.
            max_delay: seconds that a symbol may be held while a weak signal is sought. None is
                32,768 symbols, or 4 million samples if that is less.
            equalizer: takes out echoes and tilt where that helps. False never does.
            mapping: from points to bits, for `bits` and `sync_word`. "gnuradio" is that of GNU
                Radio's modulators, and their constellation object itself may be given too.
            max_errors: the sync word's wrong bits to accept. None follows Es/N0.
            frame_bits: the bits after each sync word, which the port `frames` sends as a PDU of
                packed bytes, and `soft_frames` as a PDU of floats.
            soft: adds a last output with a float for each bit, as gr-fec's decoders take them.
        """
        settings = ReceiverSettings.among(locals())
        if settings.unstated:
            raise ValueError("modulation and rolloff cannot be None; auto_receiver estimates them")
        super().__init__(settings.as_given(bits, soft))
