"""A reception takes a stream in pieces, and a pause in it ends a transmission."""

import numpy as np
import pytest
from gnuradio.costasqpsk._chain.settings import ReceiverSettings
from gnuradio.costasqpsk._reception.job import Job
from gnuradio.costasqpsk._reception.reception import Reception
from gnuradio.costasqpsk._sources import Source
from support.transmitter import noise, random_symbols

from bench.air import Burst, Scene

RATE, SYMBOL_RATE, RATIO = 256e3, 8e3, 32
OPEN = frozenset(["modulation", "rolloff"])
CALLS = {
    "told": (ReceiverSettings(symbol_rate=SYMBOL_RATE, modulation="bpsk"), False),
    "rate only": (ReceiverSettings(symbol_rate=SYMBOL_RATE, unstated=OPEN), False),
    "unaided": (ReceiverSettings(unstated=OPEN), False),
    "all": (ReceiverSettings(unstated=OPEN), True),
}


def burst(rng, count, before=100):
    sent = Burst(before, random_symbols(rng, count, "bpsk"), 20, 3)
    return Scene([sent], before + count + 100, "bpsk", ratio=RATIO).samples(rng)


def listening(settings, all_signals):
    """A reception that has begun, and the deliveries that it makes."""
    job = Job(Source(iter(()), RATE, live=True), settings, bits=True, packets=True)
    reception, deliveries = Reception(job, all_signals), []
    reception.on_channel.append(lambda channel: channel.takers.append(deliveries.append))
    reception.begin()
    return reception, deliveries


@pytest.mark.parametrize("call", CALLS)
def test_each_packet_comes_at_the_pause_after_it_with_its_time(rng, call):
    reception, deliveries = listening(*CALLS[call])
    starts = []
    for count in (700, 1501, 333):
        starts.append(reception.samples / RATE + 100 / SYMBOL_RATE)
        reception.push(burst(rng, count)[:-5])
        reception.pause()
        packets = [packet for one in deliveries for packet in one.packets]
        assert [one["start_s"] for one in packets] == pytest.approx(starts, abs=1 / SYMBOL_RATE)
        assert len(packets[-1]["bits"]) == pytest.approx(count, abs=2)
    reception.finish()
    assert (len(reception.channels), reception.job.error) == (1, None)


@pytest.mark.parametrize("call", ["rate only", "unaided"])
def test_a_late_signal_gives_one_layout_however_the_stream_is_cut(rng, call):
    """The noise before it is longer than what is held, so the output begins in mid-stream."""
    samples, results = np.r_[noise(rng, 4_000_000, RATIO), burst(rng, 3000)], []
    for pieces in (3, 1001):
        reception, deliveries = listening(*CALLS[call])
        for piece in np.array_split(samples, pieces):
            reception.push(piece)
        reception.finish()
        symbols, bits = (np.concatenate([one[n] for one in deliveries]) for n in (0, 1))
        np.testing.assert_array_equal(bits, symbols.real < 0)
        results.append((symbols.tobytes(), reception.figures()))
    assert results[0] == results[1]
    [lock] = results[0][1]["locks"]
    assert lock["start_s"] == pytest.approx(4e6 / RATE + 100 / SYMBOL_RATE, abs=1 / SYMBOL_RATE)
    assert lock["first_symbol"] < 4e6 / RATIO - 10_000


def test_qpsk_that_is_too_weak_to_identify_is_received_from_a_stream_with_its_rate(rng):
    """At this Es/N0, identification succeeds or fails by chance, so it is made to fail."""
    sent = Burst(100, random_symbols(rng, 60_000), -1.5, 3)
    samples = Scene([sent], 60_200, ratio=RATIO).samples(rng)
    reception, _ = listening(*CALLS["rate only"])
    reception.search.scan.look = lambda *_: False
    reception.push(samples)
    assert (len(reception.channels), reception.search.scan.taken) == (1, None)
    reception.finish()
    assert sum(lock.symbols for lock in reception.channels[0].locks) > 50_000
