"""The loops before timing recovery, where many samples share one symbol."""

import numpy as np
import pytest
from gnuradio import costasqpsk, digital
from gnuradio.filter import firdes
from scipy import signal
from support.helpers import flow
from support.transmitter import Channel, noise, random_symbols, root_raised_cosine, transmit

from bench.duel import counting_noise

PSK = {2: "bpsk", 4: "qpsk", 8: "8psk"}


def matched(samples, sps, rolloff):
    return signal.fftconvolve(samples, root_raised_cosine(sps, rolloff), "same").astype("c8")


def errors_with(
    block, rng, sent, order, sps, rolloff, channel, filter_first=True, bursts=(np.s_[400:-10],)
):
    """With ideal timing behind the loop, and one rotation for each burst, so that a slip counts."""
    samples = transmit(rng, sent, sps, rolloff, channel, start_time=-0.2)
    samples = matched(samples, sps, rolloff) if filter_first else samples
    out = flow(block, samples / samples[: round(300 * sps)].std()).symbols
    out = signal.resample_poly(out if filter_first else matched(out, sps, rolloff), 4, 1)
    symbols = np.interp((np.arange(len(sent)) + 0.2) * 4 * sps, np.arange(len(out)), out)
    turns = np.rint(np.angle(symbols * sent.conj()) * order / (2 * np.pi)).astype(int) % order
    return sum(len(turns[burst]) - np.bincount(turns[burst]).max() for burst in bursts)


def assert_no_worse_than_stock(ours, sent, order, sps, *signal_settings, **keywords):
    stock, own = (
        errors_with(block, np.random.default_rng(1), sent, order, sps, *signal_settings, **keywords)
        for block in (digital.costas_loop_cc(0.03 / sps, order), ours)
    )
    assert stock < len(sent) / 20
    assert own <= stock + counting_noise(stock)


@pytest.mark.parametrize(("order", "esn0_db"), [(2, 5), (4, 12), (8, 24)])
@pytest.mark.parametrize(
    ("sps", "rolloff", "filter_first"),
    [
        (2, 1, True),
        (2.7, 0.6, False),
        (5.3, 0.25, True),
        (6, 1, False),
        (16, 0.35, True),
        (37.5, 0.5, True),
    ],
)
def test_the_automatic_mode_makes_no_more_errors_than_the_stock_block(
    rng, order, esn0_db, sps, rolloff, filter_first
):
    sent = random_symbols(rng, 2500, PSK[order])
    channel = Channel(esn0_db, 0.02 / order, phase=rng.uniform(0, 7))
    ours = costasqpsk.costas_loop_cc(None, order)
    assert_no_worse_than_stock(ours, sent, order, sps, rolloff, channel, filter_first)
    assert ours.locked()


@pytest.mark.parametrize("name", ["classical", "fourth_power", "folding"])
def test_each_loop_holds_oversampled_bursts(rng, name):
    sent = random_symbols(rng, 6000) * (np.arange(6000) % 1000 < 700)
    bursts = [np.s_[start + 100 : start + 690] for start in range(0, 6000, 1000)]
    ours = getattr(costasqpsk, f"{name}_loop_cc")()
    assert_no_worse_than_stock(ours, sent, 4, 8, 0.35, Channel(15, -0.01), bursts=bursts)


@pytest.mark.parametrize("sps", [2, 3, 6])
def test_it_takes_the_carrier_and_not_a_sideband_at_the_symbol_rate(rng, sps):
    for offset in np.linspace(-0.05, 0.05, 10):
        shaped = transmit(
            rng, random_symbols(rng, 1500, "8psk"), sps, 0.35, Channel(25, offset), start_time=0
        )
        result = costasqpsk.recover(matched(shaped, sps, 0.35), modulation="8psk", traces=True)
        assert np.mean(result.frequency[-500:]) * sps == pytest.approx(offset, abs=0.01)


@pytest.mark.parametrize("modulation", PSK.values())
@pytest.mark.parametrize("sps", [4, 16, 40])
def test_filtered_noise_is_no_lock(rng, modulation, sps):
    """A loop can follow such noise, which then looks like a carrier."""
    samples = matched(noise(rng, 40_000), sps, 0.35)
    samples /= samples.std()
    for loop_bw, level in [(None, None), (0.01, "agc"), (0.0628, "none")]:
        for part in (samples, *samples.reshape(40, -1)):
            result = costasqpsk.recover(part, loop_bw=loop_bw, level=level, modulation=modulation)
            assert result.lock_changes == []


def test_the_output_does_not_depend_on_the_chunks(rng):
    shaped = transmit(rng, random_symbols(rng, 2000), 7.3, 0.35, Channel(12, 0.02))
    samples = matched(shaped, 7.3, 0.35)
    whole, cut = (flow(costasqpsk.costas_loop_cc(None, 4), samples, chunk=n) for n in (None, 37))
    np.testing.assert_array_equal(whole.symbols, cut.symbols)
    assert whole.locks == cut.locks != []


@pytest.mark.parametrize("offset", [0.02, -0.5])
def test_a_filters_first_ringing_does_not_lead_to_a_lock_on_a_sideband(rng, offset):
    """The sidebands stand for carriers pi / 2 rad/symbol to each side of the true one."""
    ratio, found = 192 / 72, []
    taps = firdes.root_raised_cosine(1, ratio, 1, 0.6, 361)
    for _ in range(150):
        channel = Channel(15, offset, phase=rng.uniform(0, 7))
        samples = transmit(rng, random_symbols(rng, 2500), ratio, 0.6, channel)
        result = costasqpsk.recover(signal.lfilter(taps, 1, samples))
        found += [result.final_frequency * ratio] * result.locked
    assert len(found) > 140
    assert found == pytest.approx([offset] * len(found), abs=0.05)


@pytest.mark.parametrize(("order", "sps"), [(4, 8), (8, 4), (8, 3)])
def test_a_lock_on_a_sideband_is_given_up_for_the_carrier(rng, order, sps):
    """A preamble that steps round the constellation is a tone just where the data's sideband is."""
    found, offset = [], -0.6 * np.pi / order
    for _ in range(20):
        sent = random_symbols(rng, 5000, PSK[order])
        sent[:100] = sent[0] * np.exp(2j * np.pi / order * np.arange(100))
        samples = transmit(rng, sent, sps, 0.6, Channel(22, offset, phase=rng.uniform(0, 7)))
        result = costasqpsk.recover(matched(samples, sps, 0.6), modulation=PSK[order])
        found += [result.final_frequency * sps] * result.locked
    assert found == pytest.approx([offset] * 20, abs=0.05)


@pytest.mark.parametrize("echo", [0.45j, -0.45j])
@pytest.mark.parametrize("sps", [1, 4])
def test_an_echo_that_tilts_the_spectrum_does_not_end_a_lock(rng, echo, sps):
    sent = random_symbols(rng, 8000, "bpsk")
    channel = Channel(20, 0.2)
    samples = transmit(rng, sent, sps, 0.5, channel) if sps > 1 else channel.apply(rng, sent)
    samples = samples + echo * np.roll(samples, (sps + 1) // 2)
    result = costasqpsk.recover(samples, modulation="bpsk")
    assert [locked for _, locked in result.lock_changes] == [True]
    assert result.final_frequency * sps == pytest.approx(0.2, abs=0.05)
