"""Expectation-maximisation of the smoother's model, with readings missing."""

from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.patching.smoother import Dynamics, Smoothed, smooth

LEAST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Fit:
    dynamics: Dynamics
    log_likelihoods: tuple[float, ...]
    """Before each M step."""


def regress(moments: Floats, gauges: int, *, diagonal: bool = False) -> tuple[Floats, Floats]:
    """The F, c and Q that best explain each window's `moments`."""
    now, cross, past = (
        moments[:, :gauges, :gauges],
        moments[:, :gauges, gauges:],
        moments[:, gauges:, gauges:],
    )
    transition = cross @ np.linalg.pinv(past, rcond=1e-13, hermitian=True)
    noise = (now - transition @ cross.transpose(0, 2, 1)) / moments[:, -1:, -1:]
    if diagonal:
        return transition, np.maximum(noise, LEAST_VARIANCE) * np.eye(gauges)
    # Gauges that copy one another would make Q singular.
    sizes, axes = np.linalg.eigh(noise)
    return transition, (axes * np.maximum(sizes, LEAST_VARIANCE)[:, None]) @ axes.transpose(0, 2, 1)


def maximise(readings: Floats, smoothed: Smoothed, *, diagonal: bool = False) -> Dynamics:
    """The M step. A missing reading says nothing of σ², so it is left out of that sum."""
    transition, noise = regress(smoothed.moments, readings.shape[1], diagonal=diagonal)
    variance = float(np.nanmean((readings - smoothed.mean) ** 2 + smoothed.standard_error**2))
    return Dynamics(
        transition=transition, process_noise=noise, reading_variance=max(variance, LEAST_VARIANCE)
    )


def first_guess(readings: Floats, lags: int, *, diagonal: bool = False) -> Dynamics:
    """Least squares on the stretches without gaps or, where those are too few, on interpolated readings."""
    steps, gauges = readings.shape

    def lagged(values: Floats) -> Floats:
        pasts = [values[lags - lag : steps - lag] for lag in range(lags + 1)]
        return np.column_stack([*pasts, np.ones(steps - lags)])

    rows = lagged(readings)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < 10 * rows.shape[1]:
        index = np.arange(steps)
        lines = [np.interp(index, index[~np.isnan(gauge)], gauge[~np.isnan(gauge)]) for gauge in readings.T]
        rows = lagged(np.column_stack(lines))
    transition, noise = regress((rows.T @ rows)[None], gauges, diagonal=diagonal)
    variance = max(0.2 * float(np.diagonal(noise[0]).min()), LEAST_VARIANCE)
    return Dynamics(transition=transition, process_noise=noise, reading_variance=variance)


def fit(
    readings: Floats, lags: int = 1, *, diagonal: bool = False, iterations: int = 25, tolerance: float = 1e-3
) -> Fit:
    """Iterate until the log-likelihood gains less than `tolerance` a reading. Q is free or `diagonal`."""
    dynamics = first_guess(readings, lags, diagonal=diagonal)
    enough = tolerance * np.count_nonzero(~np.isnan(readings))
    likelihoods: list[float] = []
    for _ in range(iterations):
        smoothed = smooth(readings, dynamics)
        dynamics = maximise(readings, smoothed, diagonal=diagonal)
        likelihoods.append(smoothed.log_likelihood)
        if len(likelihoods) > 1 and likelihoods[-1] - likelihoods[-2] < enough:
            break
    return Fit(dynamics, tuple(likelihoods))
