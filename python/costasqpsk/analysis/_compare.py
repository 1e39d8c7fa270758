"""The loops side by side in noise, at equal noise bandwidth."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, optimize, special
from tqdm import tqdm

from .._core.checks import in_range, one_of
from .._core.modulation import decide, describe, rotations
from .._simulation.quality import ideal_error_rate
from .._simulation.signals import Channel, random_symbols
from ._conversions import SLOPE, gains, noise_gain
from ._curves import Floats
from ._trials import AS_PRINTED, STOCK, Baseband, Passband, measure_slope

DOMAINS = ("baseband", "passband")
TAIL = 0.025  # the probability beyond each end of a 95 % confidence interval
ACQUISITIONS = 5  # for each run
ACQUISITION_OFFSET = 2.0  # rad/symbol, in noise bandwidths: a little beyond lock-in
PATIENCE = 60  # inverse noise bandwidths allowed for an acquisition


class Estimate(NamedTuple):
    """A value and its 95 % confidence interval."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Comparison:
    """One loop at one Es/N0. All its measurements are NaN if its curve has no lock point."""

    domain: str
    loop: str
    modulation: str
    esn0_db: float
    noise_bandwidth: float
    """One-sided, over the symbol rate."""
    detector_slope: float
    """As measured; the loop's gains are divided by it."""
    ideal_error_rate: float
    error_rate: Estimate = UNKNOWN
    """Of symbols. Slips are undone first, and counted below."""
    jitter_db: Estimate = UNKNOWN
    """Phase variance over the data-aided bound."""
    symbols_per_slip: Estimate = UNKNOWN
    acquisition_symbols: Estimate = UNKNOWN
    """The median, unaided, from a random phase and an offset of two noise bandwidths."""


def compare(
    esn0_db: Sequence[float] | None = None,
    noise_bandwidth: float = 0.005,
    modulation: str = "qpsk",
    domains: Sequence[str] | None = None,
    symbols: int = 50_000,
    runs: int = 6,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> list[Comparison]:
    """Measures each loop over `runs` runs of `symbols` symbols at each Es/N0.

    The stock block takes part for BPSK, QPSK and 8-PSK; the folding loop without its limiter and
    the passband circuits for QPSK only. The result depends on the seed and not on the executor,
    which is by default a pool of threads.
    """
    kind = describe(modulation)
    plain = kind.plain_psk and kind.symmetry == 4
    in_range("noise_bandwidth", noise_bandwidth, 5e-4, 0.05)
    in_range("symbols", symbols, math.ceil(20 / noise_bandwidth), 1e6)
    in_range("runs", runs, 2, 1e4)
    levels = _usual_levels(modulation) if esn0_db is None else esn0_db
    jobs = []
    for domain in domains or (DOMAINS if plain else DOMAINS[:1]):
        if one_of("domain", domain, DOMAINS) == "passband" and not plain:
            raise ValueError(f"the passband circuits cannot serve modulation {modulation}")
        extras = [AS_PRINTED] * plain + [STOCK] * (kind.plain_psk and domain == "baseband")
        for loop in (*kind.loops, *extras):
            for level in levels:
                esn0 = float(in_range("esn0_db", level, -3, 40))
                jobs.append((domain, loop, modulation, esn0, noise_bandwidth, symbols, runs, seed))
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor())
        futures = [pool.submit(_measure, *job) for job in jobs]
        for future in futures:
            stack.callback(future.cancel)
        hidden = None if progress else True
        for future in tqdm(
            as_completed(futures), total=len(jobs), unit="point", leave=False, disable=hidden
        ):
            future.result()
        return [future.result() for future in futures]


def _usual_levels(modulation: str) -> range:
    """Es/N0 in dB, up to where the ideal error rate is a few in a thousand or less."""
    kind = describe(modulation)
    clear = 2 * math.ceil((6.9 - 20 * math.log10(kind.half_spacing)) / 2)
    # A QAM detector has no lock point as far down as one for PSK.
    return (
        range(clear - 10, clear + 1, 2) if kind.constant_modulus else range(clear - 4, clear + 3, 2)
    )


def _measure(
    domain: str,
    loop: str,
    modulation: str,
    esn0_db: float,
    bandwidth: float,
    symbols: int,
    runs: int,
    seed: int,
) -> Comparison:
    rig = Baseband(loop, modulation) if domain == "baseband" else Passband(loop)
    kind = describe(modulation)
    sector = kind.sector
    # How far the constellation can turn before its outermost points cross a boundary.
    margin = sector / 2 / max(1, kind.grid_side - 1)
    probe = random_symbols(
        np.random.default_rng(seed), 200_000 if domain == "baseband" else 30_000, modulation
    )
    slope = measure_slope(rig, probe, esn0_db, [seed, 1], 0.35 * margin / (math.pi / 4))
    point = (
        domain,
        loop,
        modulation,
        esn0_db,
        bandwidth,
        slope,
        ideal_error_rate(esn0_db, modulation),
    )
    if math.isnan(slope):
        return Comparison(*point)
    loop_bw = optimize.brentq(lambda value: noise_gain(*gains(value)) / 2 - bandwidth, 1e-5, 0.1)
    alpha, beta = (gain * SLOPE / slope for gain in gains(loop_bw))

    def trial(rng: np.random.Generator, count: int, channel: Channel) -> tuple[Floats, Any]:
        """The phase error, and which symbols are wrong once slips are undone."""
        sent = random_symbols(rng, count, modulation)
        received, phase = rig.track(rng, sent, channel, alpha, beta)
        error = channel.carrier(np.arange(count, dtype=float)) - phase
        undone = (
            received * rotations(modulation)[-np.rint(error / sector).astype(int) % kind.symmetry]
        )
        return error, np.abs(decide(undone, modulation) - sent) > kind.half_spacing

    settled = round(5 / bandwidth)
    rates, variances, slips, times = [], [], 0, []
    for run in range(runs):
        rng = np.random.default_rng([seed, 2, run])  # every loop meets the same noise
        error, wrong = (part[settled:] for part in trial(rng, symbols + settled, Channel(esn0_db)))
        rates.append(wrong.mean())
        variances.append(
            float(np.var(_wrapped(error, sector))) / (bandwidth * 10 ** (-esn0_db / 10))
        )
        slips += count_slips(error, sector)
        for _ in range(ACQUISITIONS):
            channel = Channel(
                esn0_db,
                rng.choice([-1, 1]) * ACQUISITION_OFFSET * bandwidth,
                phase=rng.uniform(0, sector),
            )
            error = trial(rng, round(PATIENCE / bandwidth), channel)[0]
            times.append(
                _acquisition_time(
                    error, round(3 / bandwidth), sector / 2 / max(2, kind.grid_side), sector
                )
            )
    jitter = Estimate(*(10 * math.log10(max(value, 1e-9)) for value in _mean(variances)))
    return Comparison(
        *point, _error_rate(rates, symbols), jitter, _spacing(slips, runs * symbols), _median(times)
    )


def _wrapped(error: Floats, sector: float) -> Floats:
    return error - sector * np.rint(error / sector)


def count_slips(error: Floats, sector: float) -> int:
    """Moves from the middle of one lock point's region to the middle of another's."""
    central = error[np.abs(_wrapped(error, sector)) < sector / 8]
    return int(np.abs(np.diff(np.rint(central / sector))).sum())


def _acquisition_time(error: Floats, hold: int, tolerance: float, sector: float) -> float:
    """The first symbol from which the error stays within tolerance for `hold` symbols."""
    worst = ndimage.maximum_filter1d(np.abs(_wrapped(error, sector)), hold, origin=-(hold // 2))[
        :-hold
    ]
    return float(np.argmax(worst < tolerance)) if np.any(worst < tolerance) else math.inf


def _mean(values: Sequence[float]) -> Estimate:
    """By Student's t."""
    mean, freedom = float(np.mean(values)), len(values) - 1
    margin = float(special.stdtrit(freedom, 1 - TAIL) * np.std(values) / freedom**0.5)
    return Estimate(mean, max(0.0, mean - margin), mean + margin)


def _poisson(count: int) -> tuple[float, float]:
    """The interval of a Poisson mean, from the quantiles of the gamma distribution."""
    low = special.gammaincinv(count, TAIL) if count else 0
    return float(low), float(special.gammainccinv(count + 1, TAIL))


def _error_rate(rates: Sequence[float], symbols: int) -> Estimate:
    """The wider of two intervals: errors come in bursts, and few errors have no spread."""
    spread, total = _mean(rates), len(rates) * symbols
    low, high = _poisson(round(spread.value * total))
    return Estimate(spread.value, min(spread.low, low / total), max(spread.high, high / total))


def _spacing(events: int, symbols: int) -> Estimate:
    low, high = _poisson(events)
    return Estimate(*(symbols / count if count else math.inf for count in (events, high, low)))


def _median(values: Sequence[float]) -> Estimate:
    """The number of values below the true median is binomial."""
    ordered, count = sorted(values), len(values)
    rank = max(0, sum(special.bdtr(range(count), count, 0.5) < TAIL) - 1)
    return Estimate(ordered[count // 2], ordered[rank], ordered[-1 - rank])
