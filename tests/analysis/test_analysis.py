"""Curves, models and ranges. The tables were found by integration and Monte Carlo elsewhere."""

import math

import numpy as np
import pytest
from gnuradio.costasqpsk import analysis, recover
from gnuradio.costasqpsk.analysis import LoopFilter, PhaseModel
from scipy.optimize import brentq
from support import reference
from support.transmitter import Channel, noise, random_symbols

TAUS = (0.0633, 0.0225)
LOCK_IN = {
    25: (12.71, 13.22, 11.74, 11.50, 12.41, 11.60, 180.9, 177.1),
    250: (66.76, 68.09, 61.22, 60.52, 65.57, 60.79, 925.4, 2078),
    2500: (494.7, 503.5, 476.0, 474.4, 490.5, 475.0, 7378, math.nan),
}
PENALTIES = {
    3: (6.3, 7.0, math.inf, 6.9),
    6: (2.4, 4.1, math.inf, 2.8),
    10: (0.15, 1.8, 2.1, 0.6),
    15: (0, 0.6, 0.4, 0.1),
}


@pytest.mark.parametrize("gain", LOCK_IN)
def test_lock_in_table(gain):
    cases = [
        ("classical", "both"),
        ("fourth-power", "both"),
        ("folding", "up"),
        ("folding", "down"),
        ("sawtooth", "both"),
        ("triangle", "both"),
    ]
    found = [analysis.lock_in_range(loop, gain, *TAUS, direction) for loop, direction in cases]
    found += [analysis.lock_in_as_printed(loop, gain, *TAUS) for loop in ("classical", "folding")]
    assert found == pytest.approx(LOCK_IN[gain], rel=2e-3, nan_ok=True)
    assert analysis.lock_in_range("folding", gain, *TAUS) == min(found[2:4])


@pytest.mark.parametrize(("shape", "boundary"), [("sawtooth", math.pi), ("triangle", math.pi / 2)])
@pytest.mark.parametrize("share", [1e-4, 0.3, 1, 3, 1e3])
def test_closed_forms_equal_the_integration(shape, boundary, share):
    """At a share of 1 the lock point turns from a focus into a node."""
    gain = share * boundary * TAUS[0] / TAUS[1] ** 2
    assert analysis.lock_in_closed_form(shape, gain, *TAUS) == pytest.approx(
        analysis.lock_in_range(shape, gain, *TAUS), rel=1e-4
    )


@pytest.mark.parametrize("esn0_db", PENALTIES)
def test_noise_table(esn0_db):
    cases = [("classical", False), ("fourth-power", False), ("folding", False), ("folding", True)]
    assert [
        analysis.noise_penalty_db(loop, esn0_db, limiter) for loop, limiter in cases
    ] == pytest.approx(PENALTIES[esn0_db], abs=0.3)


@pytest.mark.parametrize(
    ("esn0_db", "limiter", "degrees"),
    [
        (15, False, 20.7),
        (10, False, 16.5),
        (8, False, 10.2),
        (6, True, 21.9),
        (3, True, 20.9),
        (0, True, 18.8),
    ],
)
def test_noise_moves_the_folding_lock_point(esn0_db, limiter, degrees):
    crossing = brentq(
        lambda theta: analysis.detector_curve("folding", theta, esn0_db, limiter), 0, 0.7, xtol=1e-4
    )
    assert math.degrees(crossing) == pytest.approx(degrees, abs=0.6)


def test_noisy_curves_against_monte_carlo(rng, loop):
    scale = {"classical": 1, "fourth-power": 4 / math.sqrt(2), "folding": 0.9815 / math.sqrt(2)}[
        loop
    ]
    turn = np.exp(-1j * reference.FOLDING_LOCK) if loop == "folding" else 1
    samples = (np.exp(1j * (0.2 + np.pi / 4)) + noise(rng, 100_000, 0.1)) * turn
    mean = np.mean([reference.DETECTORS[loop](z) for z in samples.tolist()]) * scale
    assert analysis.detector_curve(loop, 0.2, 10) == pytest.approx(mean, abs=0.01)


def test_the_paper_s_bounds_on_its_approximations():
    theta = np.linspace(-np.pi / 4, np.pi / 4, 1001)
    sawtooth = analysis.detector_curve("classical", theta) - analysis.detector_curve(
        "sawtooth", theta
    )
    triangle = analysis.detector_curve("folding", theta) / 0.38268 - analysis.detector_curve(
        "triangle", np.abs(theta) - np.pi / 8
    )
    assert (np.abs(sawtooth).max(), np.abs(triangle).max()) == pytest.approx(
        (0.042, 0.020), abs=1e-3
    )


@pytest.mark.parametrize(("share", "slips"), [(0.99, False), (1.01, True)])
def test_trajectories_slip_just_beyond_the_lock_in_range(loop, share, slips):
    model = PhaseModel(loop, 250, LoopFilter.pi(*TAUS))
    step = share * analysis.lock_in_range(loop, 250, *TAUS)
    assert any(model.step_response(-sign * step, sign * step, 1).slips for sign in (1, -1)) == slips


@pytest.mark.parametrize(("share", "slips"), [(0.95, False), (1.05, True)])
@pytest.mark.parametrize("loop_bw", [0.0005, 0.005, 0.01])
def test_the_compiled_loops_slip_where_predicted(loop, loop_bw, share, slips):
    step = share * analysis.lock_in_range(loop, *analysis.from_loop_bw(loop, loop_bw))
    count = int(40 / loop_bw)
    turns = []
    for sign in (1, -1):
        frequency = (
            sign
            * step
            * np.concatenate([np.linspace(0, -1, count), -np.ones(count + 13), np.ones(count)])
        )
        symbols = recover(np.exp(1j * (np.cumsum(frequency) + np.pi / 4)), loop, loop_bw).symbols
        turns.append(round(np.angle(symbols[-1] / symbols[2 * count]) / (np.pi / 2)))
    assert any(turns) == slips


def test_separatrices_pass_the_lock_phase_at_the_critical_step(loop):
    model = PhaseModel(loop, 250, LoopFilter.pi(*TAUS))
    stable, saddle = model.equilibria(0)
    assert (stable.stable, saddle.stable) == (True, False)
    path = model.separatrices(0)[0]
    state = np.interp(stable.theta, path.theta[::-1], path.state[0][::-1])
    assert -250 * state / 2 == pytest.approx(
        analysis.lock_in_range(loop, 250, *TAUS, "up"), rel=0.01
    )


def test_a_filter_of_two_states():
    """PI followed by a pole far away acts as PI; with the pole at 1 / tau2 the loop is unstable."""

    def with_pole(pole):
        return PhaseModel(
            "fourth-power",
            250,
            LoopFilter([[0, 0], [pole, -pole]], [1 / TAUS[0], pole * TAUS[1] / TAUS[0]], [0, 1], 0),
        )

    plain = PhaseModel("fourth-power", 250, LoopFilter.pi(*TAUS)).trajectory(100, 0.3)
    assert with_pole(2e4).trajectory(100, 0.3).theta.max() == pytest.approx(
        plain.theta.max(), rel=0.02
    )
    assert not with_pole(0.9 / TAUS[1]).equilibria(0)[0].stable


def test_hold_in_and_pull_in(loop):
    integrating, lead_lag = LoopFilter.pi(*TAUS), LoopFilter.lead_lag(0.0448, 0.0185)
    assert (
        analysis.hold_in_range(loop, 125, integrating)
        == analysis.pull_in_range(loop, 125, integrating)
        == math.inf
    )
    assert analysis.hold_in_range(loop, 125, lead_lag) == pytest.approx(125)
    model = PhaseModel(loop, 125, lead_lag)
    assert (len(model.equilibria(124)), model.equilibria(126)) == (2, [])

    def slips_for_ever(offset):
        """From the filter state that pulls hardest the wrong way."""
        path = model.trajectory(offset, 4, 0.1, lead_lag.rest(-np.sign(offset))[0])
        return abs(path.theta[-1] - np.interp(3, path.time, path.theta)) > 1

    pull_in = analysis.pull_in_range(loop, 125, lead_lag)
    assert not any(slips_for_ever(sign * 0.99 * pull_in) for sign in (1, -1))
    assert any(slips_for_ever(sign * 1.01 * pull_in) for sign in (1, -1))


def test_conversions(loop):
    constants = analysis.from_loop_bw(loop, 0.02, 0.9, 72e3, tau1=0.1)
    assert analysis.to_loop_bw(loop, *constants, 72e3) == pytest.approx((0.02, 0.9))
    impulse = reference.linear_response(np.eye(1, 5000)[0], 0.02)
    assert analysis.noise_bandwidth(0.02, symbol_rate=72e3) == pytest.approx(
        72e3 * np.sum(impulse**2) / 2
    )


def test_figures_hold_curves():
    portrait = analysis.plot_phase_portrait(PhaseModel("classical", 25, LoopFilter.pi(*TAUS)))
    for figure in (analysis.plot_detector_curves(), analysis.plot_lock_in_diagram(), portrait):
        assert all(len(axes.lines) >= 3 for axes in figure.axes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.lock_in_range("best", 1, 1, 1), "loop must be one of"),
        (
            lambda: analysis.lock_in_range("folding", -1, 1, 1),
            "gain must be a finite number above 0",
        ),
        (lambda: LoopFilter([[1, 2]], [1, 2], [1], 0), "A must be n by n"),
        (lambda: analysis.to_loop_bw("classical", 250, *TAUS, 10), "too fast for this symbol rate"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("level", "esn0_db", "locks"), [("agc", 7.5, True), ("agc", 6, False), ("limiter", 3, True)]
)
def test_the_papers_agc_does_not_keep_folding_locked_in_noise(rng, level, esn0_db, locks):
    samples = Channel(esn0_db).apply(rng, random_symbols(rng, 30_000))
    assert recover(samples, "folding", 0.002, level=level).locked == locks
