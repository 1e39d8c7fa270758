"""The receiver's offset, search range, symbol rate and modulation, changed while it runs."""

from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, costasqpsk, gr
from support.helpers import Metered, flow, tag, tags_of
from support.modulations import MODULATIONS, align, symbol_errors
from support.radios import wait_until
from support.transmitter import insert_word, modulate, random_symbols

from bench.air import Burst, Scene

RATE, COUNT = 8000, 3000  # Hz of samples, and symbols in a part
WORD = "1ACFFC1D352E853E0C"  # whole symbols of every size


def on_air(rng, sent, modulation="qpsk", symbol_rate=1000, offset=0.0):
    burst = Burst(0.5, sent, 28, offset / symbol_rate)
    return Scene([burst], len(sent), modulation, ratio=RATE / symbol_rate).samples(rng)


def run_changing(receiver, parts, changes, tags=(), bits=False):
    """Makes one of the changes between each two parts, when the receiver has taken all before."""
    graph, source = gr.top_block(), Metered(np.concatenate(parts), tags)
    symbol_sink, bit_sink = blocks.vector_sink_c(), blocks.vector_sink_b()
    graph.connect(source, receiver, symbol_sink)
    if bits:
        graph.connect((receiver, 1), bit_sink)
    stores = {port: blocks.message_debug() for port in ("packets", "trace", "status")}
    for port, store in stores.items():
        graph.msg_connect(receiver, port, store, "store")
    graph.start()
    try:
        for part, change in zip(parts, changes, strict=False):
            source.allowed += len(part)
            wait_until(lambda: receiver.nitems_read(0) == source.allowed)
            change()
    finally:
        source.allowed = sum(map(len, parts))
        graph.wait()
    messages = {
        port: [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
        for port, store in stores.items()
    }
    return SimpleNamespace(
        symbols=np.array(symbol_sink.data(), np.complex64),
        bits=np.array(bit_sink.data(), np.uint8),
        tags=tags_of(symbol_sink),
        bit_tags=tags_of(bit_sink),
        **messages,
    )


def values(tags, wanted):
    return [(place, value) for place, key, value in tags if key == wanted]


def assert_locks(run, *edges):
    locks = values(run.tags, "lock")
    assert [state for _, state in locks] == [True, False] * (len(edges) // 2)
    assert [place for place, _ in locks] == pytest.approx(edges, abs=3)


@pytest.mark.parametrize(
    ("first", "second"), [("qpsk", "qam16"), ("qam64", "bpsk"), ("bpsk", "8psk"), ("8psk", "oqpsk")]
)
def test_the_word_the_bits_and_the_packets_follow_the_modulation(rng, first, second):
    widths = [MODULATIONS[name].bits_per_symbol for name in (first, second)]
    sent, parts = [], []
    for name, width in zip((first, second), widths, strict=True):
        sent.append(rng.integers(2, size=COUNT * width, dtype=np.uint8))
        insert_word(sent[-1][100 * width :], WORD, 500, name)
        parts.append(on_air(rng, modulate(sent[-1], name), name, offset=300))
    receiver = costasqpsk.receiver(RATE, 1000, modulation=first, sync_word=WORD, bits=True)
    run = run_changing(receiver, parts, [lambda: receiver.set_modulation(second)], bits=True)

    assert_locks(run, 0, COUNT - 1, COUNT, 2 * COUNT - 1)
    [(joint, name)] = values(run.tags, "modulation")
    assert (joint, name) == (pytest.approx(COUNT, abs=1), second)
    assert len(run.bits) == joint * widths[0] + (len(run.symbols) - joint) * widths[1]
    assert values(run.bit_tags, "modulation") == [(joint * widths[0], second)]
    words = [place for place, _ in values(run.bit_tags, "sync_word")]
    assert len(words) == 12
    for bits, width, word, packet in zip(sent, widths, words[::6], run.packets, strict=True):
        framed = bits[100 * width : -20 * width]
        np.testing.assert_array_equal(run.bits[word : word + len(framed)], framed)
        assert framed.tobytes() in packet[1].tobytes()
    assert [figures["end"] for figures, _ in run.packets] == ["retune", "end_of_input"]
    assert receiver.carrier_offset_hz() == pytest.approx(300, abs=1)


@pytest.mark.parametrize("new_sample_rate", [RATE, 2 * RATE])
def test_times_and_frequencies_follow_the_rates(rng, new_sample_rate):
    scale = new_sample_rate / RATE
    sent = random_symbols(rng, COUNT), random_symbols(rng, COUNT)
    parts = [on_air(rng, sent[0], offset=200), on_air(rng, sent[1], symbol_rate=2500, offset=-700)]
    receiver = costasqpsk.receiver(RATE, 1000)
    tags = [tag(0, "rx_rate", RATE), tag(0, "rx_time", (50, 0.25)), tag(24_000 + 3200, "mark", 1)]

    def change():
        if scale == 1:
            receiver.set_symbol_rate(2500)
        else:
            assert receiver.try_change(new_sample_rate, 2500 * scale, "qpsk", 0, None)

    run = run_changing(receiver, parts, [change], tags)
    assert_locks(run, 0, COUNT - 1, COUNT, 2 * COUNT - 1)
    for symbols, part in zip(np.split(run.symbols, [COUNT]), sent, strict=True):
        assert symbol_errors(*align(symbols[5:-5], part)) == 0
    assert values(run.tags, "rx_rate") == [(0, 1000), (pytest.approx(COUNT, abs=1), 2500 * scale)]
    assert values(run.tags, "mark") == [(pytest.approx(COUNT + 1000, abs=1), 1)]
    hertz = pytest.approx([200, -700 * scale], abs=1)
    assert [value for _, value in values(run.tags, "carrier_offset_hz")] == hertz
    assert [figures["offset_hz"] for figures, _ in run.packets] == hertz
    assert receiver.carrier_offset_hz() == pytest.approx(-700 * scale, abs=1)
    figures = run.packets[1][0]
    assert (figures["start_s"], figures["duration_s"], sum(figures["rx_time"])) == pytest.approx(
        (3, 1.2 / scale, 53.25), abs=0.003
    )
    starts = [one for one in run.trace if (one["stage"], one["result"]) == ("lock", "start")]
    assert [one["time_s"] for one in starts] == pytest.approx([0, 3], abs=0.003)
    assert [one["offset_hz"] for one in starts] == hertz


def two_channels(rng):
    bursts = [Burst(0.5, random_symbols(rng, 2 * COUNT), 20, offset) for offset in (-2, 1.5)]
    return Scene(bursts, 2 * COUNT, ratio=8).samples(rng)


def test_a_new_offset_takes_the_other_signal(rng):
    receiver = costasqpsk.receiver(RATE, 1000, offset=1500)
    run = run_changing(
        receiver, np.split(two_channels(rng), 2), [lambda: receiver.set_offset(-2000)]
    )
    assert_locks(run, 0, COUNT - 1, COUNT, 2 * COUNT - 1)
    found = [hertz for _, hertz in values(run.tags, "carrier_offset_hz")]
    assert found == pytest.approx([1500, -2000], abs=1)


def test_an_offset_that_is_dragged_in_small_steps_gets_there_too(rng):
    receiver = costasqpsk.receiver(RATE, 1000, offset=1500)
    first, rest = np.split(two_channels(rng), [16_000])
    steps = [lambda hertz=hertz: receiver.set_offset(hertz) for hertz in range(1310, -2000, -200)]
    run = run_changing(receiver, [first, *np.split(rest, 500 * np.arange(1, 17))], steps)
    assert receiver.locked()
    assert receiver.carrier_offset_hz() == pytest.approx(-2000, abs=1)
    assert len(run.symbols) == pytest.approx(2 * COUNT, abs=3)


def test_an_offset_that_follows_doppler_keeps_the_lock(rng):
    sent, drift = random_symbols(rng, 20_000), 0.06  # Hz in each symbol
    burst = Burst(0.5, sent, 20, 0.5, 2 * np.pi * drift / 1000)
    parts = np.split(Scene([burst], len(sent), ratio=8).samples(rng), 10)
    receiver = costasqpsk.receiver(RATE, 1000, offset=500, max_offset=300)
    steps = [lambda n=n: receiver.set_offset(500 + drift * 2000 * n) for n in range(1, 10)]
    run = run_changing(receiver, parts, steps)
    assert_locks(run, 0, len(sent) - 1)
    assert symbol_errors(*align(run.symbols, sent)) == 0
    assert receiver.carrier_offset_hz() == pytest.approx(500 + drift * len(sent), abs=2)


def test_the_search_range_lets_a_signal_in_and_shuts_it_out(rng):
    parts = np.split(on_air(rng, random_symbols(rng, 3 * COUNT), offset=2000), 3)
    receiver = costasqpsk.receiver(RATE, 1000, max_offset=500)
    changes = [lambda: receiver.set_max_offset(None), lambda: receiver.set_max_offset(1000)]
    run = run_changing(receiver, parts, changes)
    assert_locks(run, COUNT, 2 * COUNT - 1)
    assert not receiver.locked()


def test_a_bad_value_or_the_same_one_changes_nothing(rng, capfd):
    samples = on_air(rng, random_symbols(rng, COUNT), offset=100)
    options = {"loop": "classical", "sync_word": "1ACF,FC1D", "offset": 100}
    receiver = costasqpsk.receiver(RATE, 1000, **options)

    def meddle():
        for setter, value, message in [
            (receiver.set_offset, 4001, "offset must be from -4000 to 4000; got 4001"),
            (receiver.set_offset, np.nan, "offset must be from"),
            (receiver.set_max_offset, -1, "max_offset must be from 0"),
            (receiver.set_symbol_rate, 0, "symbol_rate must be a finite number above 0"),
            (receiver.set_symbol_rate, 7000, "sample_rate / symbol_rate must be from 1.2"),
            (receiver.set_modulation, "fsk", "modulation must be one of qpsk"),
            (receiver.set_modulation, "qam16", "the classical loop cannot serve"),
            (receiver.set_modulation, "bpsk", "no separate bits on I and Q"),
        ]:
            with pytest.raises(ValueError, match=message):
                setter(value)
        assert not receiver.try_change(RATE, 2000, "oqpsk", 5000, None)
        receiver.set_symbol_rate(1000)

    run = run_changing(receiver, np.split(samples, 2), [meddle])
    untouched = flow(costasqpsk.receiver(RATE, 1000, **options), samples)
    np.testing.assert_array_equal(run.symbols, untouched.symbols)
    assert run.tags == untouched.tags
    assert "got 5000. The receiver goes on as it was" in "".join(capfd.readouterr())


def test_setters_before_the_start_are_as_good_as_arguments(rng):
    samples = on_air(rng, random_symbols(rng, COUNT, "qam16"), "qam16", 2000, 900)
    told = costasqpsk.receiver(RATE, 2000, modulation="qam16", offset=800, sync_word=WORD)
    set_later = costasqpsk.receiver(RATE, 1000, sync_word=WORD)
    set_later.set_modulation("qam16")
    set_later.set_symbol_rate(2000)
    set_later.set_offset(800)
    assert set_later.carrier_offset_hz() == pytest.approx(800)
    np.testing.assert_array_equal(flow(set_later, samples).symbols, flow(told, samples).symbols)
    assert set_later.locked()


def test_a_new_loop_bandwidth_keeps_the_lock_and_outlasts_other_changes(rng):
    parts = np.split(on_air(rng, random_symbols(rng, 6 * COUNT)), 3)
    receiver = costasqpsk.receiver(RATE, 1000)
    changes = [lambda: receiver.set_loop_bandwidth(0.03), lambda: receiver.set_max_offset(500)]
    run = run_changing(receiver, parts, changes)
    assert_locks(run, 0, 4 * COUNT - 1, 4 * COUNT, 6 * COUNT - 1)
    widths = {one["sample"]: one["loop_bw"] for one in run.status}
    assert widths[4096] < 0.02
    assert widths[8192] == widths[16_384] == receiver.get_loop_bandwidth() == 0.03


def test_a_second_run_has_the_changed_modulation(rng):
    sent = random_symbols(rng, COUNT, "8psk")
    graph, source = gr.top_block(), blocks.vector_source_c(on_air(rng, sent, "8psk"))
    receiver = costasqpsk.receiver(RATE, 1000, bits=True)
    symbols, bits = blocks.vector_sink_c(), blocks.vector_sink_b()
    graph.connect(source, receiver, symbols)
    graph.connect((receiver, 1), bits)
    graph.run()
    receiver.set_modulation("8psk")
    for _ in range(2):
        source.rewind()
        symbols.reset()
        bits.reset()
        graph.run()
        assert symbol_errors(*align(np.array(symbols.data(), np.complex64), sent), "8psk") == 0
        assert len(bits.data()) == 3 * len(symbols.data())
