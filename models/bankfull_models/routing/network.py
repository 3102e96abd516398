"""The gauges of a river watched together, so that one that is out is estimated from the rest.

This is the forward half of the patching smoother: no estimate uses a later reading.
"""

from dataclasses import replace

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.inlining import inlined
from bankfull_models.patching.em import LEAST_VARIANCE, first_guess
from bankfull_models.patching.smoother import INITIAL_VARIANCE, Dynamics, filter_forward

LAGS = 4
STORE_STEPS = (3.0, 8.0, 24.0, 100.0)

# What is known of each gauge at a step: its last heights, newest first; slower and slower means of its
# height; the standard error of the newest; the steps since it read; and what it is sending to the target.
HEIGHT, MEAN = 0, LAGS
UNSURE, SILENCE, SENT = range(MEAN + len(STORE_STEPS), MEAN + len(STORE_STEPS) + 3)
TRACED = SENT + 1

_ROWS_AT_ONCE = 2000


@kernel
def _rooted(heights: Floats) -> Floats:
    """The square root, which evens out errors, carried on as a straight line below low water."""
    roots = heights.copy()
    for row in range(len(heights)):
        for gauge in range(heights.shape[1]):
            if heights[row, gauge] > 0:
                roots[row, gauge] = np.sqrt(heights[row, gauge] + 0.25) - 0.5
    return roots


@inlined
def _unrooted(root: float) -> float:
    return root * (1.0 + max(root, 0.0))


def fit_network(heights: Floats) -> Dynamics:
    """Readings are taken as exact, so that a gauge that is working is never second-guessed."""
    roots = _rooted(heights)
    lags = min(max(len(roots) // (40 * roots.shape[1]), 1), LAGS)
    guess = first_guess(roots, lags).damped()
    unused = np.zeros((1, roots.shape[1], roots.shape[1] * (LAGS - lags)))
    transition = np.concatenate([guess.transition[..., :-1], unused, guess.transition[..., -1:]], axis=2)
    return replace(guess, transition=transition, reading_variance=0.01 * LEAST_VARIANCE)


def fresh_belief(gauges: int) -> Floats:
    """The filter's mean in the first row, and its covariance below. A river's recent heights are alike."""
    alike = np.kron(np.ones((LAGS, LAGS)), 0.1 * INITIAL_VARIANCE * np.eye(gauges))
    return np.vstack([np.full(gauges * LAGS, 0.5), alike + 1e-6 * np.eye(gauges * LAGS)])


def fresh_trace(gauges: int) -> Floats:
    row = np.ones((gauges, TRACED))
    row[:, SILENCE] = 1e9
    return row


def watch(dynamics: Dynamics, belief: Floats, heights: Floats, trace: Floats) -> None:
    """Filter `heights` into `trace`, whose first row is the step before them. Updates `belief`."""
    rows, states = min(len(heights), _ROWS_AT_ONCE), belief.shape[1]
    mean, covariance = np.empty((rows + 1, states)), np.empty((rows + 1, states, states))
    window = np.zeros(rows, dtype=np.int64)
    for first in range(0, len(heights), _ROWS_AT_ONCE):
        piece = heights[first : first + _ROWS_AT_ONCE]
        mean[0], covariance[0] = belief[0], belief[1:]
        filter_forward(
            _rooted(piece), dynamics.reading_variance, *dynamics.matrices, window, mean, covariance
        )
        _record(piece, mean, covariance, trace[first:])
        belief[0], belief[1:] = mean[len(piece)], covariance[len(piece)]


@kernel
def _record(heights: Floats, mean: Floats, covariance: Floats, trace: Floats) -> None:
    gauges = heights.shape[1]
    for row in range(1, len(heights) + 1):
        for gauge in range(gauges):
            for lag in range(LAGS):
                trace[row, gauge, HEIGHT + lag] = _unrooted(mean[row, lag * gauges + gauge])
            silence = trace[row - 1, gauge, SILENCE]
            # A gauge that comes back shows its estimates to have been out: that is no rise of the river.
            revision = trace[row, gauge, HEIGHT + 1] - trace[row - 1, gauge, HEIGHT]
            for index in range(len(STORE_STEPS)):
                steps = STORE_STEPS[index]
                before = trace[row - 1, gauge, MEAN + index] + revision * silence / (silence + steps)
                trace[row, gauge, MEAN + index] = before + (trace[row, gauge, HEIGHT] - before) / steps
            if np.isnan(heights[row - 1, gauge]):
                slope = 1.0 + 2.0 * max(mean[row, gauge], 0.0)
                trace[row, gauge, UNSURE] = slope * np.sqrt(max(covariance[row, gauge, gauge], 0.0))
                trace[row, gauge, SILENCE] = silence + 1.0
            else:
                trace[row, gauge, HEIGHT] = heights[row - 1, gauge]
                trace[row, gauge, UNSURE] = trace[row, gauge, SILENCE] = 0.0
