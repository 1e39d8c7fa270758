"""The receiver block on generated signals. bench/receiver.py runs the full grid."""

import numpy as np
import pytest
from gnuradio import blocks, costasqpsk, gr
from support.helpers import block_locks, flow, rms, tag
from support.modulations import align, symbol_errors
from support.transmitter import Channel, noise, random_symbols, transmit

from bench.air import told
from bench.scenarios import (
    crowded_band,
    loss_from,
    pass_doppler,
    receiver_loss,
    satellite_pass,
)


def shaped(rng, count, ratio, channel, rolloff=0.35):
    sent = random_symbols(rng, count)
    return sent, transmit(rng, sent, ratio, rolloff, channel)


@pytest.mark.parametrize("ratio", [1.4, 2, 2.083, 2.99, 3, 5.9, 6.667, 33.33, 250.5])
def test_every_symbol_comes_out_at_any_rate(rng, ratio):
    sent, samples = shaped(rng, 6000, ratio, Channel(25, 0.1, phase=1))
    result = told(samples, ratio)
    assert len(result.symbols) == len(sent)
    assert symbol_errors(result.symbols[128:], sent[128:]) == 0
    assert rms(result.symbols) == pytest.approx(1, abs=0.02)
    assert result.mer_db == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize("rolloff", [0.1, 0.2, 0.6, 1.0])
def test_any_rolloff(rolloff):
    assert receiver_loss("classical", "qpsk", Channel(6, 0.5), 0, 50_000, rolloff) < 0.2


@pytest.mark.parametrize("error", [-0.009, 0.001, 0.009])
def test_clock_error_up_to_one_per_cent(rng, error):
    sent, samples = shaped(rng, 30_000, 4 * (1 + error), Channel(6, 0.2))
    assert loss_from(2000, told(samples, 4).symbols, sent, 6) < 0.3


@pytest.mark.parametrize("wrong_by", [0.5, 0.9, 1.03, 2])
def test_a_wrong_symbol_rate_is_not_called_locked(rng, wrong_by):
    samples = shaped(rng, 30_000, 8, Channel(25, 0.1))[1]
    assert not block_locks(samples, 8, wrong_by)


@pytest.mark.parametrize("esn0_db", [6, 10])
@pytest.mark.parametrize("modulation", ["oqpsk", "pi4-qpsk"])
def test_qpsk_variants(loop, modulation, esn0_db):
    assert receiver_loss(loop, modulation, Channel(esn0_db, 0.5), esn0_db) < 0.5


@pytest.mark.parametrize(("modulation", "esn0_db"), [("qam16", 18), ("qam64", 24)])
def test_qam(modulation, esn0_db):
    assert receiver_loss("folding", modulation, Channel(esn0_db, 0.5), 0, 200_000) < 0.5


def test_finds_the_signal_in_a_crowded_band(rng, loop):
    sent = random_symbols(rng, 30_000)
    result = told(crowded_band(rng, sent), 16, loop=loop)
    assert loss_from(2000, result.symbols, sent, 6) < 0.3
    assert result.carrier_offset_hz == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(
    ("search", "found"), [({}, 2), ({"offset": -2}, -3), ({"max_offset": 1}, None)]
)
def test_the_hint_and_the_bound_choose_between_signals(rng, search, found):
    band = sum(shaped(rng, 10_000, 12, Channel(15, 2 * np.pi * place))[1] for place in (2, -3))
    offset = told(band, 12, **search).carrier_offset_hz
    assert offset == (found and pytest.approx(found, abs=1e-3))


@pytest.mark.parametrize("max_offset", [100, 1e12, np.inf])
def test_a_search_wider_than_the_band_covers_the_band(rng, max_offset):
    samples = shaped(rng, 4000, 12, Channel(15, 2 * np.pi * 3))[1]
    run = flow(costasqpsk.receiver(12, 1, max_offset=max_offset), samples)
    assert run.locks[0] == (0, True)


def test_follows_the_fastest_minute_of_a_pass():
    loss, reception = satellite_pass("classical", 60, 0)
    assert loss < 0.3
    assert len(reception.lock_intervals) == 1
    assert reception.carrier_offset_hz == pytest.approx(pass_doppler(30)[0], abs=15)


def test_locks_when_the_signal_comes_and_again_after_a_gap(rng):
    bursts = [shaped(rng, 20_000, 8, Channel(15, offset)) for offset in (9.0, -5.0)]
    gap = noise(rng, 8 * 30_000, 8 * 10**-1.5)
    result = told(np.concatenate([gap, bursts[0][1], gap, bursts[1][1]]), 8)
    (first, lost), (second, end) = result.lock_intervals
    assert (first, second) == pytest.approx((30_000, 80_000), abs=2)
    assert lost == pytest.approx(50_000, abs=2)
    assert (
        symbol_errors(
            *(part[1000:] for part in align(result.symbols[end - 20_000 :], bursts[1][0]))
        )
        == 0
    )
    assert result.mer_db == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("amplitude", [1e-6, 1e6])
def test_bad_samples_a_spur_and_any_level(rng, amplitude):
    sent, samples = shaped(rng, 20_000, 4, Channel(22, 0.05))
    samples = (samples + np.complex64(3 - 1j)) * np.float32(amplitude)
    samples[[20_001, 30_001, 40_001, 50_001]] = np.nan, np.inf, 1e30, 1e5 * amplitude
    result = told(samples, 4)
    assert symbol_errors(result.symbols[128:], sent[128:]) == 0
    assert len(result.lock_intervals) == 1


def test_output_and_tags_do_not_depend_on_chunks(rng):
    samples = shaped(rng, 6000, 6.5, Channel(10, 4.0))[1]
    marks = [tag(round(6.5 * 3000), "mark", 1)]
    first, *others = (
        flow(costasqpsk.receiver(6.5, 1), samples, marks, chunk) for chunk in (7, 200, 4096)
    )
    assert (3000, "mark", 1) in first.tags
    for other in others:
        np.testing.assert_array_equal(other.symbols, first.symbols)
        assert sorted(other.tags) == sorted(first.tags)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("phase_est", 1.0),
        ("freq_est", 0.3),
        ("freq_shift", 2.0),
        ("timing_lock", 0),
        ("lock", True),
    ],
)
def test_tags_about_the_inputs_carrier_do_not_reach_the_loop(rng, key, value):
    sent, samples = shaped(rng, 6000, 4, Channel(20, 1.2))
    tags = [tag(place, key, value) for place in range(2000, 24_000, 2000)]
    plain, tagged = (flow(costasqpsk.receiver(4, 1), samples, given) for given in ([], tags))
    assert symbol_errors(tagged.symbols[128:], sent[128:]) == 0
    assert sorted(tagged.tags) == sorted(plain.tags)


@pytest.mark.parametrize(
    ("modulation", "differential"),
    [("oqpsk", True), ("oqpsk", False), ("qpsk", True), ("qam16", False)],
)
def test_each_tag_comes_once_on_the_first_bit_of_its_symbol(rng, modulation, differential):
    sent = random_symbols(rng, 4000, modulation)
    samples = transmit(rng, sent, 4, 0.35, Channel(25), modulation)
    graph, symbols, bits = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    receiver = costasqpsk.receiver(
        4, 1, modulation=modulation, differential=differential, bits=True
    )
    graph.connect(blocks.vector_source_c(samples, False, 1, [tag(8000, "mark", 1)]), receiver)
    graph.connect(receiver, symbols)
    graph.connect((receiver, 1), bits)
    graph.run()
    width = len(bits.data()) // len(symbols.data())
    expected = [(item.offset * width, str(item.key)) for item in symbols.tags()]
    assert {"mark", "lock"} <= {key for _, key in expected}
    assert sorted((item.offset, str(item.key)) for item in bits.tags()) == sorted(expected)


@pytest.mark.parametrize("count", [0, 1, 5, 100])
def test_a_tiny_input_ends_cleanly(rng, count):
    assert abs(len(told(noise(rng, count), 4).symbols) - count / 4) <= 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"symbol_rate": 4}, "sample_rate / symbol_rate must be from 1.2 to 10000"),
        ({"symbol_rate": 0}, "symbol_rate must be a finite number above 0"),
        ({"rolloff": 0}, "rolloff must be from 0.05 to 1"),
        ({"rolloff": None}, "auto_receiver estimates them"),
        ({"modulation": None}, "auto_receiver estimates them"),
        ({"offset": 3}, "offset must be from -2 to 2"),
        ({"loop": "best"}, "loop must be one of classical"),
        ({"loop": "classical", "modulation": "qam16"}, "cannot serve modulation qam16"),
        ({"sync_word": "0110"}, "A word of only 0 and 1 is binary"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        costasqpsk.receiver(**{"sample_rate": 4, "symbol_rate": 1, **arguments})


@pytest.mark.parametrize("distance", [2.3, 3, 3.7, 6, 15])
def test_a_carrier_40_db_stronger_does_not_alias_onto_the_signal(rng, distance):
    samples = shaped(rng, 6000, 33.33, Channel(20))[1]
    samples += 100 * np.exp(2j * np.pi * distance / 33.33 * np.arange(len(samples)))
    assert told(samples, 33.33).mer_db > 19.5
