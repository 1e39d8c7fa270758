"""costasqpsk.receive, told nothing but the sample rate."""

import json

import numpy as np
import pytest
from gnuradio import costasqpsk
from support.helpers import cli
from support.modulations import MODULATIONS
from support.transmitter import noise, phasors, random_symbols

from bench import identify
from bench.air import Burst, Scene
from bench.dirt import Carrier, Clipping, Echo, Impulses
from bench.flowgraph import run_block
from bench.strangers import STRANGERS, fsk


def steady(rng, modulation="qpsk", ratio=6, rolloff=0.35, esn0_db=20, count=8000, **more):
    burst = Burst(0.5, random_symbols(rng, count, modulation), esn0_db, 0.15 * (ratio - 1.5))
    return Scene([burst], count, modulation, rolloff, ratio, **more).samples(rng)


@pytest.mark.parametrize(("ratio", "rolloff"), [(2, 0.2), (2.3, 0.9), (37.7, 0.5)])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_each_modulation_is_found_near_its_threshold(rng, modulation, ratio, rolloff):
    esn0_db = identify.THRESHOLDS_DB.get(modulation, identify.QPSK_THRESHOLD_DB) + 3.5
    found = costasqpsk.receive(
        steady(rng, modulation, ratio, rolloff, esn0_db, 16_000), 1e3 * ratio
    )
    assert (found.locked, found.modulation) == (True, modulation)
    assert found.symbol_rate == pytest.approx(1e3, rel=2e-4)
    assert found.rolloff == pytest.approx(rolloff, abs=0.16)


@pytest.mark.parametrize("ratio", [1.4, 700, 4000])
def test_any_number_of_samples_to_a_symbol(rng, ratio):
    samples = steady(rng, ratio=ratio, count=int(min(8000, 1.4e6 / ratio)))
    assert costasqpsk.receive(samples, ratio).symbol_rate == pytest.approx(1, rel=2e-3)


@pytest.mark.parametrize(
    "dirt",
    [Impulses(40), Carrier(25, 0.8), Carrier(45, -1), Echo(0.5j), Echo(0.45, 1), Clipping(10)],
    ids=str,
)
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "oqpsk"])
def test_dirty_air_does_not_hide_a_signal(rng, modulation, dirt):
    found = costasqpsk.receive(steady(rng, modulation, esn0_db=16, dirt=[dirt]), 6)
    assert (found.modulation, found.symbol_rate) == (modulation, pytest.approx(1, rel=1e-3))


@pytest.mark.parametrize("period", [127, 500, 1920])
def test_data_that_repeats_does_not_set_the_rate(rng, period):
    symbols = np.resize(random_symbols(rng, period), 10_000)
    found = costasqpsk.receive(Scene([Burst(900, symbols, 25, 0.3)], 30_000).samples(rng), 4)
    assert (found.modulation, found.symbol_rate) == ("qpsk", pytest.approx(1, rel=1e-3))


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_square_pulses_are_not_taken_at_a_harmonic_of_their_rate(rng, modulation):
    samples = np.repeat(random_symbols(rng, 6000, modulation), 16)
    found = costasqpsk.receive(
        samples * phasors(np.arange(96_000) * 0.4) + noise(rng, 96_000, 0.05), 16
    )
    assert (found.modulation, found.symbol_rate) == (modulation, pytest.approx(1, rel=1e-3))
    assert len(found.signals) == 1


def test_the_sidelobes_of_square_pulses_are_no_signals(rng):
    for _ in range(6):
        samples = np.repeat(random_symbols(rng, 6000, "bpsk"), 16) + noise(rng, 96_000, 0.05)
        assert len(costasqpsk.receive(samples * phasors(np.arange(96_000) * 0.4), 16).signals) == 1


@pytest.mark.parametrize("name", ["noise", "tones", "FM", "AM", "4-FSK"])
def test_other_signals_give_no_lock(rng, name):
    for _ in range(3):
        samples = STRANGERS[name](rng, 40_000, 10)[0] * phasors(np.arange(40_000) * 0.7)
        found = costasqpsk.receive(samples + noise(rng, 40_000, 0.1), 10)
        assert (found.locked, len(found.symbols), len(found.bits)) == (False, 0, 0)


@pytest.mark.parametrize("index", [0.25, 0.5, 0.75, 1, 1.5])
def test_fsk_gives_no_lock_or_the_right_symbols(rng, index):
    samples, data = fsk(index)(rng, 60_000, 12)
    found = costasqpsk.receive(
        samples * phasors(np.arange(60_000) * 0.7) + noise(rng, 60_000, 0.1), 12
    )
    assert not found.locked or identify.carries(found, data)


def test_it_gives_what_rx_gives(rng, in_tmp):
    np.save("a.npy", samples := steady(rng, "8psk"))
    done = cli(
        "rx", "a.npy", "--sample-rate", "60k", "--json", "--symbols", "s.cf32", "--bits", "b"
    )
    found = costasqpsk.receive(samples, 60e3)
    assert {
        "format_version": 1,
        "source": "a.npy",
        **json.loads(json.dumps(found.figures)),
    } == done.json
    np.testing.assert_array_equal(found.symbols, np.fromfile("s.cf32", np.complex64))
    np.testing.assert_array_equal(found.bits, np.fromfile("b", np.uint8))


@pytest.mark.parametrize(
    "form",
    [
        list,
        lambda x: x.astype(">c16"),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: (x.real * 100).astype(np.int16),
        lambda x: x * 1e-12,
        lambda x: np.where(np.arange(len(x)) % 9000 == 5, np.nan, x * 1e9),
    ],
)
def test_any_array_of_numbers_will_do(rng, form):
    burst = Burst(0.5, random_symbols(rng, 3000), 20, 2)
    found = costasqpsk.receive(form(Scene([burst], 3000, ratio=8).samples(rng)), 8)
    assert found.carrier_offset_hz == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("count", [0, 1, 255, 256, 700])
@pytest.mark.parametrize("symbol_rate", [None, 1])
def test_a_few_samples_are_no_error(rng, count, symbol_rate):
    assert not costasqpsk.receive(noise(rng, count), 4, symbol_rate).locked


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.zeros((9, 3)), 4), {}, r"one dimension.*\(9, 3\)"),
        ((np.zeros((9, 2), complex), 4), {}, "two real columns"),
        ((["a"], 4), {}, "samples must be numbers"),
        (([0j],), {}, "an array needs its sample_rate"),
        ((4, np.zeros(9)), {}, "sample_rate must be a number.*got ndarray"),
        (([0j], 4, "1,5k"), {}, "symbol_rate must be a number, or a string such as"),
        (([0j], 4), {"rolloff": "wide"}, "rolloff must be a number; got 'wide'"),
        (([0j], 4), {"sync_word": 0x1ACF}, "sync_word must be a string"),
        (([0j], 4), {"format": "cu8"}, "format applies only to a file"),
        (("a.raw", 4), {"format": "u7"}, "format must be one of"),
        (("udp://127.0.0.1:0",), {}, "is live"),
        (([0j], -4), {}, "sample_rate must be"),
        (([0j], 4, 72e3), {}, "sample_rate / symbol_rate must be"),
        (([0j], 4), {"modulation": "fsk"}, "modulation must be one of"),
        (([0j], 4), {"mapping": "natural"}, "mapping must be one of"),
        (([0j], 4), {"offset": 3}, "^offset must be inside the band"),
        (([0.0], 4), {"offset": 3}, "^offset must be the signal's audio frequency"),
    ],
)
def test_a_bad_call_names_its_cause(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        costasqpsk.receive(*arguments, **options)


@pytest.mark.parametrize(
    ("modulation", "options"),
    [(name, {}) for name in MODULATIONS]
    + [(name, {"differential": True}) for name in ("bpsk", "qpsk", "oqpsk", "8psk")]
    + [("qam16", {"sync_word": "1ACF", "mapping": "gray"}), ("8psk", {"mapping": "gnuradio"})],
)
def test_it_gives_what_the_block_gives(rng, modulation, options):
    bursts = [Burst(start, random_symbols(rng, 2000, modulation), 26, 0.3) for start in (90, 2700)]
    samples = Scene(bursts, 5000, modulation).samples(rng)
    found = costasqpsk.receive(samples, 4, 1, modulation=modulation, rolloff=0.35, **options)
    block = costasqpsk.receiver(4, 1, modulation=modulation, bits=True, **options)
    symbols, bits = run_block(block, samples, [np.complex64, np.uint8])
    np.testing.assert_array_equal(found.symbols, symbols)
    np.testing.assert_array_equal(found.bits, bits)


@pytest.mark.parametrize(("offset", "locks"), [(1400, True), (750, False)])
def test_a_narrow_search_is_obeyed_in_audio_too(rng, offset, locks):
    """The carrier is at 1,350 Hz."""
    audio = steady(rng, ratio=10.5).real
    given = {"modulation": "qpsk", "rolloff": 0.35, "offset": offset}
    assert costasqpsk.receive(audio, 10_500, 1000, **given).locked
    assert costasqpsk.receive(audio, 10_500, 1000, max_offset=125, **given).locked == locks


def test_swap_iq_turns_the_spectrum_over(rng):
    plain, swapped = (costasqpsk.receive(steady(rng), 6e3, swap_iq=swap) for swap in (False, True))
    assert plain.carrier_offset_hz > 50
    assert swapped.carrier_offset_hz == pytest.approx(-plain.carrier_offset_hz, abs=1)
