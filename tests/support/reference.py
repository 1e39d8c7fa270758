"""The paper's loops in plain double precision, with the corrections of docs/theory.md."""

import cmath
import math

import numpy as np

BIAS = math.sqrt(2 - math.sqrt(2)) / 2
FOLDING_LOCK = 2 * math.asin(BIAS / 2)


def classical(z):
    return math.copysign(1, z.real) * z.imag - math.copysign(1, z.imag) * z.real


def fourth_power(z):
    return -(z**4).imag * math.sqrt(2) / 4


def folding(z):
    z *= cmath.exp(1j * FOLDING_LOCK)
    distance = math.hypot(abs(z.real) - math.sqrt(0.5), abs(z.imag) - math.sqrt(0.5))
    return (distance - BIAS) * math.sqrt(2) / math.cos(FOLDING_LOCK / 2)


DETECTORS = {"classical": classical, "fourth-power": fourth_power, "folding": folding}


def gains(loop_bw, damping=0.7071):
    denominator = 1 + 2 * damping * loop_bw + loop_bw**2
    return 4 * damping * loop_bw / denominator, 4 * loop_bw**2 / denominator


def run(samples, loop, loop_bw, level):
    """The derotated samples. For level "agc" they must already have unit RMS."""
    alpha, beta = gains(loop_bw)
    phase = frequency = 0.0
    output = []
    for sample in samples.tolist():
        z = sample * cmath.exp(-1j * phase)
        output.append(z)
        error = DETECTORS[loop](z / abs(z) if level == "limiter" else z)
        if level == "none":
            error = min(1, max(-1, error))
        frequency += beta * error
        phase += frequency + alpha * error
    return np.array(output)


def linear_response(phases, loop_bw):
    """The oscillator's phase after each sample, for a detector that is sqrt(2) times the error."""
    alpha, beta = gains(loop_bw)
    phase = frequency = 0.0
    output = []
    for wanted in phases:
        error = math.sqrt(2) * (wanted - phase)
        frequency += beta * error
        phase += frequency + alpha * error
        output.append(phase)
    return np.array(output)
