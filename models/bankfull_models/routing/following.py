"""The routed flow in the adaptive filter: target = base + gain · routed + offset + ripple.

The three states drift back to rest, so that a gauge that is out returns to the transfer function.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from bankfull_models.arrays import Bools, Floats, kernel
from bankfull_models.filter.adaption import GAIN_LIMITS, adapt_variance
from bankfull_models.filter.kalman import correct, pour, predicted_variance
from bankfull_models.model import Settings
from bankfull_models.routing.network import HEIGHT, SENT
from bankfull_models.routing.reach import DELAY, release

GAIN, OFFSET, RIPPLE, ROUTED, EXPECTED, INNOVATION, LOG_VARIANCE, MISSED = range(8)
FOLLOWED = 8
STATES = 3
LOW_WATER = 0.2


class Drift(NamedTuple):
    """How the transfer function's error behaves. Noises are relative to the ripple's."""

    base: float
    state_adaption: float
    variance_rate: float
    usual_log_variance: float
    ripple_steps: float
    offset_steps: float
    gain_steps: float
    offset_noise: float
    gain_noise: float
    """Zero: no gain adaption."""


@kernel
def send(reaches: Floats, past: Floats, trace: Floats) -> Floats:
    """Fill in what each upstream gauge sends; the sum for each row of `trace` after its first.

    `past` is shaped (upstream gauges, steps), and its last steps are those rows.
    """
    routed = np.zeros(len(trace) - 1)
    kept = past.shape[1] - len(trace)
    for row in range(1, len(trace)):
        for gauge in range(len(reaches)):
            past[gauge, kept + row] = trace[row, gauge + 1, HEIGHT]
            then = kept + row - int(reaches[gauge, DELAY])
            sent = release(
                reaches, gauge, trace[row - 1, gauge + 1, SENT], past[gauge, then], past[gauge, then - 1]
            )
            trace[row, gauge + 1, SENT] = sent
            routed[row - 1] += sent
        trace[row, 0, SENT] = routed[row - 1]
    return routed


def fresh_row(drift: Drift) -> Floats:
    row = np.zeros(FOLLOWED)
    row[[GAIN, LOG_VARIANCE, MISSED]] = 1.0, drift.usual_log_variance, 1.0
    return row


def fresh_covariance() -> Floats:
    return np.diag([0.0, 0.0, 1e4])


@kernel
def follow(drift: Drift, covariance: Floats, routed: Floats, target: Floats, followed: Floats) -> None:
    """Filter into `followed`, whose first row is the step before. Updates `covariance`."""
    states, link, gauge = np.empty(STATES), np.empty(STATES), np.ones(STATES)
    keep_gain = drift.gain_steps / (1.0 + drift.gain_steps)
    keep_offset = drift.offset_steps / (1.0 + drift.offset_steps)
    keep_ripple = drift.state_adaption * drift.ripple_steps / (1.0 + drift.ripple_steps)
    for row in range(1, len(followed)):
        flow, reading = routed[row - 1], target[row - 1]
        states[GAIN] = 1.0 + keep_gain * (followed[row - 1, GAIN] - 1.0)
        states[OFFSET] = keep_offset * followed[row - 1, OFFSET]
        states[RIPPLE] = keep_ripple * followed[row - 1, RIPPLE]
        pour(covariance, GAIN, keep_gain, GAIN, 0.0)
        pour(covariance, OFFSET, keep_offset, OFFSET, 0.0)
        pour(covariance, RIPPLE, keep_ripple, RIPPLE, 0.0)
        size = (abs(flow) + LOW_WATER) ** 2
        covariance[GAIN, GAIN] += drift.gain_noise**2
        covariance[OFFSET, OFFSET] += drift.state_adaption * drift.offset_noise**2
        covariance[RIPPLE, RIPPLE] += size + (5.0 * (flow - followed[row - 1, ROUTED])) ** 2
        gauge[GAIN] = flow
        expected = drift.base + states[GAIN] * flow + states[OFFSET] + states[RIPPLE]
        innovation, log_variance = 0.0, followed[row - 1, LOG_VARIANCE]
        if not math.isnan(reading):
            innovation = reading - expected
            correct(states, covariance, link, innovation, predicted_variance(covariance, gauge, link) + 1e-9)
            if followed[row - 1, MISSED]:
                innovation = 0.0  # What built up over a gap is no one step's error.
            else:
                log_variance = adapt_variance(log_variance, innovation**2 / size, drift.variance_rate, 1e-8)
        followed[row, GAIN] = min(max(states[GAIN], GAIN_LIMITS[0]), GAIN_LIMITS[1])
        followed[row, OFFSET], followed[row, RIPPLE] = states[OFFSET], drift.state_adaption * states[RIPPLE]
        followed[row, ROUTED], followed[row, EXPECTED] = flow, expected
        followed[row, INNOVATION], followed[row, LOG_VARIANCE] = (
            drift.state_adaption * innovation,
            log_variance,
        )
        followed[row, MISSED] = 1.0 if math.isnan(reading) else 0.0


def fit_drift(base: float, routed: Floats, target: Floats, hidden: Bools, settings: Settings) -> Drift:
    """The drift that best carries the target through the `hidden` steps."""
    followed = np.empty((len(target) + 1, FOLLOWED))
    scored = hidden & np.isfinite(target)
    shown = np.where(hidden, np.nan, target)
    guess = np.log([8.0, 300.0, 100.0, 0.1, 0.1])

    def drift_of(logs: Floats, log_variance: float = -7.0) -> Drift:
        ripple, offset, gain, offset_noise, gain_noise = np.exp(np.clip(logs, -6, 8)).tolist()
        switches = float(settings.state_adaption), 0.1 * settings.variance_adaption
        return Drift(
            base,
            *switches,
            log_variance,
            ripple,
            offset,
            gain,
            offset_noise,
            gain_noise * settings.gain_adaption,
        )

    def cost(logs: Floats) -> float:
        drift = drift_of(logs)
        followed[0] = fresh_row(drift)
        follow(drift, fresh_covariance(), routed, shown, followed)
        squares = float(np.square(followed[1:, EXPECTED] - target)[scored].sum())
        return math.log(squares + 1e-12) + 0.002 * float(np.square(logs - guess).sum())

    simplex = guess + np.vstack([np.zeros(len(guess)), 1.5 * np.eye(len(guess))])
    best = scipy.optimize.minimize(
        cost, guess, method="Nelder-Mead", options={"maxfev": 100, "initial_simplex": simplex}
    ).x
    cost(best)
    relative = followed[1:, INNOVATION] / (np.abs(routed) + LOW_WATER)
    return drift_of(best, math.log(np.square(relative[np.isfinite(shown)]).mean() + 1e-8))
