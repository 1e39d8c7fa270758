"""From a radio's samples to locked symbols, with no settings."""

from .. import _native
from .._chain.mapping import Mapping
from .._chain.settings import ReceiverSettings
from .._core.checks import positive
from .._reception.job import Job
from .._reception.reception import Reception
from .._sources import Source
from .worker import Worker


class auto_receiver(_native.AutoBlock):
    """Finds a PSK or QAM signal, its modulation and its symbol rate, and receives it."""

    def __init__(
        self,
        sample_rate: float,
        symbol_rate: float | None = None,
        modulation: str | None = None,
        *,
        rolloff: float | None = None,
        offset: float | None = None,
        max_offset: float | None = None,
        loop: str | None = None,
        loop_bw: float | None = None,
        sync_word: str | None = None,
        max_errors: int | None = None,
        frame_bits: int | None = None,
        differential: bool = False,
        mapping: Mapping = "gray",
        bits: bool = False,
        soft: bool = False,
        max_delay: float | None = None,
        equalizer: bool = True,
        real: bool = False,
        all: bool = False,
    ) -> None:
        """It has the ports and tags of `receiver`, and any stream output may be left unconnected.

        It gives no symbols until it has found a signal, and then gives that from its start. The
        first symbol has the tags `modulation` and `rx_rate`. It identifies afresh after a retune,
        and takes another signal once the last has been gone for two seconds more than it has
        paused before.

        Args:
            sample_rate: Hz.
            symbol_rate, modulation, rolloff: None is estimated. Each one given narrows the search.
            offset: Hz, where the signal is, from the band's centre; in real input, its frequency.
            real: takes floats, such as audio.
            all: receives every signal in the band. The block then has only message outputs, and
                each message has the number of its `channel`.

        The other arguments are those of `receiver`.
        """
        if all and (bits or soft):
            raise ValueError("all=True has no stream outputs, so it takes neither bits nor soft")
        given = ReceiverSettings.among(locals() | {"sample_rate": None})

        def make_reception(sample_rate: float, start_s: float = 0) -> Reception:
            if not hasattr(sample_rate, "__float__"):
                raise ValueError(f"sample_rate must be a number; got {sample_rate!r}")
            rate = positive("sample_rate", float(sample_rate))
            source = Source(iter(()), rate, real=real, live=True, start_s=start_s)
            return Reception(Job(source, given, bits=bits, soft=soft), all)

        # This checks the settings, and loads SciPy before any samples have to wait for that.
        make_reception(sample_rate).begin()
        super().__init__(sample_rate, bool(real), not all, bool(bits), bool(soft))
        self._make_reception, self._worker = make_reception, Worker(self._link, make_reception)

    def set_sample_rate(self, sample_rate: float) -> None:
        """Another rate makes it identify afresh. A bad one is logged, as a slider needs."""
        try:
            self._make_reception(sample_rate)
        except ValueError as error:
            self._log(f"{error}. The receiver goes on as it was", True)
        else:
            self._set_sample_rate(sample_rate)

    def set_frequency(self, frequency: float | None) -> None:
        """The radio's frequency in Hz, if it sends no `rx_freq` tags. It acts as such a tag."""
        if frequency:
            self._set_frequency(frequency)

    def modulation(self) -> str | None:
        """None until it has found a signal. With `all`, the getters describe channel 1."""
        return channel.settings.modulation if (channel := self._worker.channel) else None

    def symbol_rate(self) -> float | None:
        """In Hz. None until it has found a signal."""
        return channel.symbol_rate if (channel := self._worker.channel) else None

    def locked(self) -> bool:
        """After the end of the stream, whether it was locked there."""
        if not (channel := self._worker.channel):
            return False
        ended_in_lock = channel.locks and channel.locks[-1].end == "end_of_input"
        return bool(channel.open_lock or ended_in_lock)

    def esn0_db(self) -> float:
        return channel.latest.esn0_db if (channel := self._worker.channel) else -10.0

    def carrier_offset_hz(self) -> float:
        """Where the carrier is in the input."""
        return channel.latest.offset_hz if (channel := self._worker.channel) else 0.0
