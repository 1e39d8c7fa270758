"""Every signal in samples in memory."""

from typing import Any

from numpy.typing import ArrayLike

from .._chain.mapping import Mapping
from .._reception.arrays import Collector, Received, job_on_array
from .._reception.reception import Takers
from .._reception.trace import Record
from .band_reception import BandOutputs, BandReception
from .channel import Channel


class Channels(list[Received]):
    """One result for each channel of a band.

    Attributes:
        seen: the signals that were not received, as in `rx --all --json`.
        trace: the records of `rx --all --trace`, if they were asked for.
    """

    seen: list[dict[str, Any]]
    trace: list[Record]


def receive_all(
    samples: ArrayLike,
    sample_rate: float,
    symbol_rate: float | None = None,
    *,
    modulation: str | None = None,
    rolloff: float | None = None,
    offset: float | None = None,
    max_offset: float | None = None,
    loop: str | None = None,
    loop_bw: float | None = None,
    sync_word: str | None = None,
    differential: bool = False,
    mapping: Mapping = "gray",
    swap_iq: bool = False,
    max_delay: float | None = None,
    equalizer: bool = True,
    trace: bool = False,
) -> Channels:
    """Receives every signal in an array, as `gr-costasqpsk rx --all` does in a file.

    It returns a list with one `Received` for each channel, from the lowest frequency up. The
    list's attribute `seen` describes the signals that were not received.

    The arguments are those of `receive`, and each one that is given narrows the search.
    """
    job, records = job_on_array(
        samples,
        sample_rate,
        swap_iq,
        trace,
        symbol_rate=symbol_rate,
        modulation=modulation,
        rolloff=rolloff,
        offset=offset,
        max_offset=max_offset,
        loop=loop,
        loop_bw=loop_bw,
        sync_word=sync_word,
        differential=differential,
        mapping=mapping,
        max_delay=max_delay,
        equalizer=equalizer,
    )
    collectors: dict[int, Collector] = {}

    def collect(channel: Channel) -> Takers:
        return collectors.setdefault(channel.number, Collector()).takers

    band = BandReception(job, BandOutputs(collect), offset is not None and max_offset is None)
    band.run()
    if band.error:
        raise band.error
    found = Channels(
        Received(
            *collectors[channel.number].joined(),
            channel.figures(),
            [record for record in records if record.get("channel") == channel.number],
        )
        for channel in band.by_frequency()
    )
    found.seen, found.trace = band.seen(), records
    return found
