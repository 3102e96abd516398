"""The Rauch-Tung-Striebel smoother for gauges that follow a vector autoregression.

    x[t] = F (x[t-1], ..., x[t-p]) + c + w,   w ~ N(0, Q)
    y[t] = x[t] + v,                          v ~ N(0, σ²I)

With one lag and no offset this is the model of Amisigo and van de Giesen (2005).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel

INITIAL_VARIANCE = 10.0
"""Of each state, about zero, one step before the record; series are expected to be standardised."""


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """F, c and Q for each of one or more windows of the record, and σ²."""

    transition: Floats
    """Shape (windows, gauges, gauges · lags + 1): F, with c as the last column."""
    process_noise: Floats
    """Shape (windows, gauges, gauges)."""
    reading_variance: float

    @cached_property
    def matrices(self) -> tuple[Floats, Floats, Floats]:
        """F as it acts on the stacked lags, c and Q: the model as the kernels take it."""
        windows, gauges, width = self.transition.shape
        companion = np.tile(np.eye(width - 1, k=-gauges), (windows, 1, 1))
        companion[:, :gauges] = self.transition[:, :, :-1]
        return companion, self.transition[:, :, -1].copy(), self.process_noise.copy()

    def damped(self) -> "Dynamics":
        """Without any mode that would grow without limit through a long gap."""
        _, gauges, width = self.transition.shape
        radius = np.maximum(np.abs(np.linalg.eigvals(self.matrices[0])).max(axis=1), 1.0)
        lag = np.append(np.arange(width - 1) // gauges + 1, 0)
        return replace(self, transition=self.transition / radius[:, None, None] ** lag)


@dataclass(frozen=True, kw_only=True)
class Smoothed:
    """The states given every reading, and the sums that the M step needs."""

    mean: Floats
    standard_error: Floats
    """Shape (steps, gauges), as `mean`."""
    moments: Floats
    """For each window, the sum of E[z z'] with z = (x[t], x[t-1], ..., x[t-p], 1)."""
    log_likelihood: float


def smooth(
    readings: Floats, dynamics: Dynamics, window: Ints | None = None, piece_steps: int = 12_000
) -> Smoothed:
    """Smooth `readings`, shaped (steps, gauges) with NaN for missing.

    `window` says which of the dynamics hold at each step. Covariances are kept for only
    `piece_steps` at a time and recomputed on the way back, which bounds memory and changes no result.
    """
    steps, gauges = readings.shape
    windows, _, width = dynamics.transition.shape
    states = width - 1
    window = np.zeros(steps, dtype=np.int64) if window is None else window
    model = dynamics.matrices
    readings = np.ascontiguousarray(readings)
    held = min(steps, piece_steps) + 1
    x, p = np.empty((held, states)), np.empty((held, states, states))
    starts = [(np.zeros(states), INITIAL_VARIANCE * np.eye(states))]
    pieces = [slice(first, min(first + piece_steps, steps)) for first in range(0, steps, piece_steps)]

    def run_filter(number: int) -> float:
        x[0], p[0] = starts[number]
        piece = pieces[number]
        return filter_forward(readings[piece], dynamics.reading_variance, *model, window[piece], x, p)

    likelihood = 0.0
    for number in range(len(pieces)):
        likelihood += run_filter(number)
        starts.append((x[-1].copy(), p[-1].copy()))

    mean, variance = np.empty((steps, gauges)), np.empty((steps, gauges))
    moments = np.zeros((windows, gauges + width, gauges + width))
    for number, piece in reversed(list(enumerate(pieces))):
        if piece.stop < steps:
            smoothed_end = x[0].copy(), p[0].copy()
            run_filter(number)
            x[-1], p[-1] = smoothed_end
        _smooth_back(*model, window[piece], x, p, moments)
        own = slice(1, piece.stop - piece.start + 1)
        mean[piece], variance[piece] = x[own, :gauges], np.diagonal(p, axis1=1, axis2=2)[own, :gauges]
    return Smoothed(
        mean=mean,
        standard_error=np.sqrt(np.maximum(variance, 0.0)),
        moments=np.triu(moments) + np.triu(moments, 1).transpose(0, 2, 1),
        log_likelihood=likelihood,
    )


@kernel
def _predict(
    companion: Floats,
    offset: Floats,
    noise: Floats,
    mean: Floats,
    covariance: Floats,
    next_mean: Floats,
    next_covariance: Floats,
    cross: Floats,
) -> None:
    """One step ahead; `cross` becomes the covariance of the next state with this one."""
    np.dot(companion, covariance, cross)
    np.dot(cross, companion.T, next_covariance)
    np.dot(companion, mean, next_mean)
    for i in range(len(offset)):
        next_mean[i] += offset[i]
        for j in range(len(offset)):
            next_covariance[i, j] += noise[i, j]
    for i in range(len(mean)):
        for j in range(i):
            next_covariance[i, j] = next_covariance[j, i]


@kernel
def filter_forward(
    readings: Floats,
    reading_variance: float,
    companion: Floats,
    offset: Floats,
    noise: Floats,
    window: Ints,
    mean: Floats,
    covariance: Floats,
) -> float:
    """Fill `mean` and `covariance` on from their first rows, and return the log-likelihood.

    R is diagonal, so readings are taken one at a time and a missing one is passed over.
    """
    states = mean.shape[1]
    cross, column = np.empty((states, states)), np.empty(states)
    likelihood = 0.0
    for t in range(len(readings)):
        w, x, p = window[t], mean[t + 1], covariance[t + 1]
        _predict(companion[w], offset[w], noise[w], mean[t], covariance[t], x, p, cross)
        for gauge in range(readings.shape[1]):
            innovation = readings[t, gauge] - x[gauge]
            if np.isnan(innovation):
                continue
            variance = p[gauge, gauge] + reading_variance
            likelihood -= 0.5 * (np.log(2 * np.pi * variance) + innovation**2 / variance)
            for i in range(states):
                column[i] = p[gauge, i]
            for i in range(states):
                gain = column[i] / variance
                x[i] += gain * innovation
                for j in range(states):
                    p[i, j] -= gain * column[j]
    return likelihood


@kernel
def _solve(matrix: Floats, right: Floats, lower: Floats) -> None:
    """Overwrite `right` with the inverse of a covariance `matrix` times it, by Cholesky's method."""
    size = len(matrix)
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            # The diagonal holds reciprocals.
            lower[i, j] = rest * lower[j, j] if j < i else 1 / np.sqrt(max(rest, 1e-14))
    for i in range(size):
        for k in range(i):
            factor = lower[i, k]
            for j in range(size):
                right[i, j] -= factor * right[k, j]
        for j in range(size):
            right[i, j] *= lower[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            factor = lower[k, i]
            for j in range(size):
                right[i, j] -= factor * right[k, j]
        for j in range(size):
            right[i, j] *= lower[i, i]


@kernel
def _smooth_back(
    companion: Floats,
    offset: Floats,
    noise: Floats,
    window: Ints,
    mean: Floats,
    covariance: Floats,
    moments: Floats,
) -> None:
    """Turn filtered states into smoothed ones, and sum the upper triangle of `moments`."""
    states, gauges = mean.shape[1], offset.shape[1]
    ahead, z = np.empty(states), np.ones(gauges + states + 1)
    spread, gain = np.empty((states, states)), np.empty((states, states))
    work, lag_one = np.empty((states, states)), np.empty((states, states))
    for t in range(len(window) - 1, -1, -1):
        w, x, p, later = window[t], mean[t], covariance[t], covariance[t + 1]
        _predict(companion[w], offset[w], noise[w], x, p, ahead, spread, gain)
        _solve(spread, gain, work)  # The smoother's gain J, transposed.
        for i in range(states):
            for j in range(states):
                x[j] += gain[i, j] * (mean[t + 1, i] - ahead[i])
                spread[i, j] = later[i, j] - spread[i, j]
        np.dot(later, gain, lag_one)  # Cov(x[t+1], x[t]) = P[t+1] J', which needs no recursion.
        np.dot(spread, gain, work)
        np.dot(gain.T, work, spread)
        sums = moments[w]
        for i in range(states):
            z[gauges + i] = x[i]
            for j in range(states):
                p[i, j] += spread[i, j]
                sums[gauges + i, gauges + j] += p[i, j]
        for i in range(gauges):
            z[i] = mean[t + 1, i]
            for j in range(gauges):
                sums[i, j] += later[i, j]
            for j in range(states):
                sums[i, gauges + j] += lag_one[i, j]
        for i in range(len(z)):
            for j in range(len(z)):
                sums[i, j] += z[i] * z[j]
