"""From a radio's samples to locked symbols."""

from contextlib import suppress
from inspect import signature

from gnuradio import gr

from .. import _native
from .mapping import Mapping
from .settings import ReceiverSettings

MESSAGE_PORTS = ("status", "trace", "packets")


class receiver(gr.hier_block2):
    """Finds a signal in complex samples and gives one locked sample for each symbol.

    Each transmission, a burst or a whole pass, gets its own clock, carrier and level, and is
    corrected from its first symbol. Symbols have unit RMS. `lock` tags bound those that are
    right, and each start also has the tags `carrier_offset_hz` and `esn0_db`. The message
    port `trace` has each verdict and its reason, as `rx --trace` writes them. The port
    `packets` has a PDU for each transmission, with its figures and one bit in each byte.

    Any thread may call the setters while it runs. A change ends the lock at the next sample, and
    the search begins anew. A bad value raises ValueError, and changes nothing.

    Args:
        sample_rate, symbol_rate: Hz, in any ratio from 1.2 to 10,000.
        rolloff: of the root-raised-cosine pulse, 0.05 to 1.
        loop: "classical", "fourth-power" or "folding". None is classical, or folding for QAM.
        modulation: such as "bpsk", "qpsk", "oqpsk", "8psk" or "qam16".
        loop_bw: rad/symbol. None is automatic; a number still gets the acquisition aid.
        offset: Hz, where the signal is expected. One that lies there is preferred to any other.
        max_offset: Hz, how far from `offset` to search. None is the whole band.
        sync_word: resolves the ambiguity of rotation, see `sync_word_cc`.
        differential: the bits are coded differentially, as they always are in pi4-qpsk.
        bits: adds a second output with one bit in each byte.
        max_delay: seconds that a symbol may be held while a weak signal is sought.
            None is 32,768 symbols, or 4 million samples if that is less.
        equalizer: takes out echoes and tilt where that helps. False never does.
        mapping: from points to bits, for `bits` and `sync_word`. "gnuradio" is that of GNU Radio's
            modulators, and their constellation object itself may be given too.

    Attributes:
        loop: has the getters and setters of the loop that does the tracking.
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
        max_delay: float | None = None,
        equalizer: bool = True,
        mapping: Mapping = "gray",
    ) -> None:
        settings = ReceiverSettings(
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
            max_delay,
            equalizer,
            mapping,
        )
        self._impl = _native.Receiver(settings.as_given(bits))
        # The base class hands every call to _impl. In GNU Radio 3.10.5 it can only make its own.
        if "underlying_impl" in signature(gr.hier_block2.__init__).parameters:
            super().__init__("receiver", None, None, underlying_impl=self._impl)
        self.loop = self._impl.loop()

    def disconnect_all(self) -> None:
        """GNU Radio's own leaves the message ports, which keep the buffers from being freed."""
        for port in MESSAGE_PORTS:
            with suppress(RuntimeError):  # it is not connected
                self.msg_disconnect(self.loop, port, self, port)
        self._impl.disconnect_all()

    def set_offset(self, offset: float) -> None:
        """The lock goes on if it stays on the signal, or moves less than a quarter symbol rate."""
        self._impl.set_offset(offset)

    def set_max_offset(self, max_offset: float | None) -> None:
        self._impl.set_max_offset(max_offset)

    def set_symbol_rate(self, symbol_rate: float) -> None:
        self._impl.set_symbol_rate(symbol_rate)

    def set_modulation(self, modulation: str) -> None:
        self._impl.set_modulation(modulation)

    def try_change(
        self,
        sample_rate: float,
        symbol_rate: float,
        modulation: str,
        offset: float,
        max_offset: float | None,
    ) -> bool:
        """All that can change, at once. Logs a bad value and returns False.

        It is for sliders, since Qt ends the program at an exception.
        """
        return self._impl.try_change(sample_rate, symbol_rate, modulation, offset, max_offset)

    def locked(self) -> bool:
        return self._impl.locked()

    def esn0_db(self) -> float:
        return self._impl.esn0_db()

    def carrier_offset_hz(self) -> float:
        """Where the carrier is in the input."""
        return self._impl.carrier_offset_hz()
