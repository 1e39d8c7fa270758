"""The receiver block behind a source that pauses: all that it holds must come out."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, costasqpsk, gr
from support.helpers import Metered, flow, tag, tags_of
from support.modulations import MODULATIONS
from support.radios import wait_until
from support.transmitter import insert_word, modulate, random_symbols

from bench.air import Burst, Scene

WORD = "1ACFFC1D352E853E0C"  # whole symbols of every size


def framed_burst(rng, count, modulation="qpsk", lead=12, tail=12, esn0_db=28):
    """Bits that begin with the word, and samples with so many symbols of noise round them."""
    bits = rng.integers(2, size=count * MODULATIONS[modulation].bits_per_symbol, dtype=np.uint8)
    insert_word(bits, WORD, count, modulation)
    burst = Burst(lead, modulate(bits, modulation), esn0_db, rng.uniform(-0.3, 0.3))
    return bits, Scene([burst], lead + count + tail, modulation).samples(rng)


@contextmanager
def running(source, *chain):
    graph, sink, store = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(source, *chain, sink)
    if hasattr(chain[-1], "flush"):
        graph.msg_connect(chain[-1], "packets", store, "store")

    def packets(count):
        wait_until(lambda: store.num_messages() >= count)
        return [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]

    graph.start()
    try:
        yield SimpleNamespace(graph=graph, sink=sink, store=store, packets=packets)
    finally:
        graph.stop()
        graph.wait()


def never_ending(*parts):
    return np.concatenate([*parts, np.zeros(1, np.complex64)])


@pytest.mark.parametrize(
    ("key", "value", "modulation"),
    [
        ("squelch_eob", None, "qpsk"),
        ("rx_eob", True, "oqpsk"),
        ("tx_eob", True, "qam16"),
        ("flush()", None, "bpsk"),
    ],
)
def test_each_burst_comes_out_while_the_source_waits(rng, key, value, modulation):
    sent, parts = zip(*(framed_burst(rng, n, modulation) for n in (600, 150, 2000)), strict=True)
    ends = np.cumsum([len(part) for part in parts]).tolist()
    source = Metered(never_ending(*parts), [tag(end - 1, key, value) for end in ends])
    receiver = costasqpsk.receiver(4, 1, modulation=modulation, sync_word=WORD)
    with running(source, receiver) as run:
        for count, (bits, end) in enumerate(zip(sent, ends, strict=True), 1):
            source.allowed = end
            if key == "flush()":
                wait_until(lambda end=end: source.nitems_written(0) == end)
                receiver.flush()
            assert bits.tobytes() in run.packets(count)[-1][1].tobytes()
            wait_until(lambda end=end: len(run.sink.data()) >= end / 4 - 2)
        assert len(run.packets(3)) == 3
        assert not receiver.locked()


@pytest.mark.parametrize("ramp", [0, 8])
def test_behind_gnu_radios_gating_squelch(rng, ramp):
    """Its tag lies on a sample that it does not give until the next burst."""
    sent, parts = zip(*(framed_burst(rng, 500, lead=300, tail=300) for _ in range(3)), strict=True)
    lead_in = Scene([Burst(280, random_symbols(rng, 20), 28)], 1100).samples(rng)
    parts = [part + lead_in for part in parts]  # the squelch needs a few symbols to open
    level_db = 10 * np.log10(np.mean(np.abs(parts[0][1400:3000]) ** 2))
    squelch = analog.pwr_squelch_cc(level_db - 10, 0.05, ramp, True)
    source = Metered(never_ending(*parts))
    with running(source, squelch, costasqpsk.receiver(4, 1, sync_word=WORD)) as run:
        for count, bits in enumerate(sent, 1):
            source.allowed += len(parts[0])
            assert bits.tobytes() in run.packets(count)[-1][1].tobytes()


def test_a_flush_in_mid_signal_ends_the_lock_and_loses_no_symbol(rng):
    samples = framed_burst(rng, 4000, lead=0.5, tail=0.5)[1]
    source, receiver = Metered(never_ending(samples), allowed=8000), costasqpsk.receiver(4, 1)
    with running(source, receiver) as run:
        wait_until(receiver.locked)
        wait_until(lambda: source.nitems_written(0) == 8000)
        receiver.flush()
        [(record, bits)] = run.packets(1)
        wait_until(lambda: len(run.sink.data()) == 2000 and not receiver.locked())
        assert (record["end"], record["symbols"], len(bits)) == ("flush", 2000, 4000)
        source.allowed = len(samples)
        wait_until(receiver.locked)
        wait_until(lambda: len(run.sink.data()) > 2000)
        locks = [(place, value) for place, key, value in tags_of(run.sink) if key == "lock"]
    assert locks == [(0, True), (1999, False), (2000, True)]


def test_a_false_tag_ends_no_burst(rng):
    samples = framed_burst(rng, 2000)[1]
    run = flow(costasqpsk.receiver(4, 1), samples, [tag(4000, "rx_eob", False)])
    assert [locked for _, locked in run.locks] == [True, False]


def test_chunks_do_not_change_what_the_ends_of_bursts_give(rng):
    parts = [framed_burst(rng, 300, tail=tail)[1] for tail in (0, 30, 3)]
    ends = np.cumsum([len(part) for part in parts]).tolist()
    tags = [tag(ends[0] - 1, "tx_eob", True), tag(ends[0] - 1, "mine", 1)]
    tags += [tag(ends[1], "rx_time", (5, 0.5)), tag(ends[1], "squelch_eob", None)]
    first, *others = (
        flow(costasqpsk.receiver(4, 1, sync_word=WORD), np.concatenate(parts), tags, chunk)
        for chunk in (3, 200, None)
    )
    places = {key: place for place, key, _ in first.tags}
    assert (places["tx_eob"], places["mine"], places["rx_time"]) == (311, 311, 654)
    assert [key for _, key, _ in first.tags].count("sync_word") == 3
    for other in others:
        np.testing.assert_array_equal(other.symbols, first.symbols)
        assert other.tags == first.tags


def test_the_sync_word_block_holds_no_burst_back(rng):
    symbols = random_symbols(rng, 100)
    source = Metered(never_ending(symbols), [tag(99, "rx_eob", True)], allowed=100)
    with running(source, costasqpsk.sync_word_cc(WORD)) as run:
        wait_until(lambda: len(run.sink.data()) == 100)
        np.testing.assert_array_equal(run.sink.data(), symbols)


def test_a_stop_posts_the_open_packet(rng):
    """The scheduler has stopped the subscriber too, which finds the packet when it next runs."""
    bits, samples = framed_burst(rng, 3000, tail=0)
    source = Metered(never_ending(samples), allowed=len(samples))
    block = costasqpsk.receiver(4, 1, sync_word=WORD)
    with running(source, block) as run:
        wait_until(lambda: source.nitems_written(0) == len(samples))
        run.graph.stop()
        run.graph.wait()
        assert run.store.num_messages() + run.store.nmsgs(pmt.intern("store")) == 1
        # A restart discards the symbols that were still in the sink's buffer.
        discarded = block.nitems_written(0) - len(run.sink.data())
        run.graph.start()
        [(_, packet)] = run.packets(1)
        wait_until(lambda: discarded + len(run.sink.data()) >= 3011)
    assert bits[:-4].tobytes() in packet.tobytes()


@pytest.mark.parametrize(
    ("modulation", "ratio", "reason", "why"),
    [(None, 4, "energy", ""), ("bpsk", 4, "modulation_margin", ""), ("qpsk", 5, None, "7680")],
)
def test_the_status_says_why_while_no_symbol_has_come(rng, modulation, ratio, reason, why):
    bursts = [Burst(0, random_symbols(rng, 20_000, modulation), 15, 0.2)] if modulation else []
    samples = Scene(bursts, 20_000, modulation or "qpsk", ratio=ratio).samples(rng)[:80_000]
    first, other = (
        flow(costasqpsk.receiver(38_400, 9600), samples, [], n, status=True) for n in (9, None)
    )
    assert first.statuses == other.statuses
    early = [one for one in first.statuses if one["sample"] == 0]
    assert len(early) >= 4 * len(samples) // 38_400
    last = early[-1]
    assert (last["lock"], last["modulation"], last["symbol_rate"]) == (False, "qpsk", 9600)
    assert last["reason"] == reason or why in last["why"]
