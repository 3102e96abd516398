"""Young's (2002) filter: a power law feeding parallel stores, with state, gain and variance adaption."""

import math
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.filter.adaption import adapt_gain, adapt_variance
from bankfull_models.filter.kalman import correct, pour, predicted_variance
from bankfull_models.inlining import inlined
from bankfull_models.rainfall.tape import FLOW, RAIN, SEEN, UNMEASURED


class ParallelStores(NamedTuple):
    """Equation 6.1, decomposed. Times are in steps, and flows in units of their mean."""

    scale: float
    gamma: float
    """Effective rain is scale · y^gamma · rain, with y the flow a step before the rain."""
    ceiling: float
    """y is held below this, since a power law that reads its own forecast can run away."""
    delay: int
    direct_gain: float
    """Of the instantaneous path. Beside one, the stores act a step later."""
    quick_gain: float
    slow_gain: float
    """Zero: there is one store."""
    quick_steps: float
    slow_steps: float
    quick_noise_ratio: float
    slow_noise_ratio: float
    gain_noise_ratio: float
    """Zero: no gain adaption."""
    variance_rate: float
    """Zero: no variance adaption."""
    log_variance: float
    """Of the gauge's noise, before any adaption."""
    state_adaption: float
    rain_spread_mm: float


# Columns of a trace, which has a row for each row of the tape.
QUICK, SLOW, QUICK_VARIANCE, COVARIANCE, SLOW_VARIANCE, GAIN, GAIN_SPREAD, LOG_VARIANCE = range(8)
BEST_FLOW, STARTED, INNOVATION, RUNOFF, TRACED = range(8, 13)
"""RUNOFF is the effective rain that a millimetre makes in the row's step."""

RUNOFF_ERROR = 1.0
"""Of a step's effective rain, as a share of it."""

LEAST_FLOW = 1e-3
"""Lets rain start a dry river."""


def fresh_memory(p: ParallelStores) -> Floats:
    """The last rows of a trace, as many as the delay needs."""
    memory = np.zeros((p.delay + 2, TRACED))
    memory[:, [QUICK, QUICK_VARIANCE, GAIN, BEST_FLOW]] = 1.0
    memory[:, LOG_VARIANCE], memory[:, RUNOFF] = p.log_variance, p.scale
    return memory.ravel()


@inlined
def _runoff(p: ParallelStores, flow: float) -> float:
    return p.scale * math.pow(min(max(flow, LEAST_FLOW), p.ceiling), p.gamma)


@inlined
def _recession(p: ParallelStores) -> tuple[float, float, float, float]:
    """Each store's pole, and then what it takes of the effective rain."""
    quick, slow = math.exp(-1 / p.quick_steps), math.exp(-1 / p.slow_steps)
    return quick, slow, p.quick_gain * (1 - quick), p.slow_gain * (1 - slow)


@kernel
def run_filter(p: ParallelStores, tape: Floats, first: int, trace: Floats) -> None:
    """Filter the tape from row `first` on, into a trace whose earlier rows hold the memory."""
    states, covariance, link, gauge = np.empty(2), np.empty((2, 2)), np.empty(2), np.ones(2)
    before = trace[first - 1]
    states[0], states[1] = before[QUICK], before[SLOW]
    covariance[0, 0], covariance[1, 1] = before[QUICK_VARIANCE], before[SLOW_VARIANCE]
    covariance[0, 1] = covariance[1, 0] = before[COVARIANCE]
    gain, spread, log_variance = before[GAIN], before[GAIN_SPREAD], before[LOG_VARIANCE]
    best, started = before[BEST_FLOW], before[STARTED]
    quick_pole, slow_pole, quick_inflow, slow_inflow = _recession(p)
    lag = p.delay + (p.direct_gain > 0)

    for row in range(first, len(tape)):
        trace[row, RUNOFF] = _runoff(p, best)
        noise = math.exp(log_variance)
        effective = trace[row - lag, RUNOFF] * tape[row - lag, RAIN]
        doubt = tape[row - lag, UNMEASURED] * (trace[row - lag, RUNOFF] * p.rain_spread_mm) ** 2
        if not tape[row, SEEN]:
            # With no innovations to adapt to, the variance would not notice a storm.
            doubt += (RUNOFF_ERROR * effective) ** 2
        states[0] = quick_pole * states[0] + quick_inflow * effective
        states[1] = slow_pole * states[1] + slow_inflow * effective
        pour(covariance, 0, quick_pole, 0, 0.0)
        pour(covariance, 1, slow_pole, 1, 0.0)
        covariance[0, 0] += p.quick_noise_ratio * noise + quick_inflow**2 * doubt
        covariance[1, 1] += p.slow_noise_ratio * noise + slow_inflow**2 * doubt
        covariance[0, 1] += quick_inflow * slow_inflow * doubt
        covariance[1, 0] = covariance[0, 1]

        direct = p.direct_gain * trace[row - p.delay, RUNOFF] * tape[row - p.delay, RAIN]
        predicted, innovation = direct + states[0] + states[1], 0.0
        best = gain * predicted
        if tape[row, SEEN]:
            observed = tape[row, FLOW]
            variance = predicted_variance(covariance, gauge, link) + noise
            if started:
                innovation = (observed - best) / math.sqrt(variance)
                if p.gain_noise_ratio:
                    gain, spread = adapt_gain(gain, spread, predicted, observed, p.gain_noise_ratio)
                if p.variance_rate:
                    log_variance = adapt_variance(log_variance, innovation**2 * noise, p.variance_rate, 1e-9)
            if p.state_adaption or not started:
                correct(states, covariance, link, observed - predicted, variance)
            best, started = observed if p.state_adaption else gain * predicted, 1.0

        trace[row, QUICK], trace[row, SLOW] = states[0], states[1]
        trace[row, QUICK_VARIANCE], trace[row, SLOW_VARIANCE] = covariance[0, 0], covariance[1, 1]
        trace[row, COVARIANCE], trace[row, LOG_VARIANCE] = covariance[0, 1], log_variance
        trace[row, GAIN], trace[row, GAIN_SPREAD] = gain, spread
        trace[row, BEST_FLOW], trace[row, STARTED], trace[row, INNOVATION] = best, started, innovation


@kernel
def project(
    p: ParallelStores, tape: Floats, trace: Floats, rows: Ints, rain_mm: Floats
) -> tuple[Floats, Floats, Floats]:
    """Run on from each of `rows` under its row of `rain_mm`: the flow, its slow part and its variance."""
    steps = rain_mm.shape[1]
    flows, slows, variances = np.empty(rain_mm.shape), np.empty(rain_mm.shape), np.empty(rain_mm.shape)
    quick_pole, slow_pole, quick_inflow, slow_inflow = _recession(p)
    lag = p.delay + (p.direct_gain > 0)
    effective, doubt = np.empty(lag + steps), np.zeros(lag + steps)
    for issue in range(len(rows)):
        row = rows[issue]
        for back in range(lag):
            runoff = trace[row - back, RUNOFF]
            effective[lag - 1 - back] = runoff * tape[row - back, RAIN]
            doubt[lag - 1 - back] = tape[row - back, UNMEASURED] * (runoff * p.rain_spread_mm) ** 2
        quick, slow, gain, flow = trace[row, QUICK], trace[row, SLOW], trace[row, GAIN], trace[row, BEST_FLOW]
        quick_variance, slow_variance = trace[row, QUICK_VARIANCE], trace[row, SLOW_VARIANCE]
        covariance, noise = trace[row, COVARIANCE], math.exp(trace[row, LOG_VARIANCE])
        for step in range(steps):
            effective[lag + step] = rain_mm[issue, step] * _runoff(p, flow) if rain_mm[issue, step] else 0.0
            quick = quick_pole * quick + quick_inflow * effective[step]
            slow = slow_pole * slow + slow_inflow * effective[step]
            flow = gain * (p.direct_gain * effective[lag + step - p.delay] + quick + slow)
            quick_variance *= quick_pole**2
            quick_variance += p.quick_noise_ratio * noise + quick_inflow**2 * doubt[step]
            slow_variance *= slow_pole**2
            slow_variance += p.slow_noise_ratio * noise + slow_inflow**2 * doubt[step]
            covariance = quick_pole * slow_pole * covariance + quick_inflow * slow_inflow * doubt[step]
            flows[issue, step], slows[issue, step] = flow, gain * slow
            variances[issue, step] = quick_variance + slow_variance + 2 * covariance + noise
    return flows, slows, variances
