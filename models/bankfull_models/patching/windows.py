"""Two estimates of missing readings, each refitted along the record.

Ratings shift, weed grows and soils wet up, so how gauges relate in one season is a poor guide to another.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.patching.em import first_guess, regress
from bankfull_models.patching.smoother import Dynamics, Smoothed, smooth

REACH_WINDOWS = 1.5
WHOLE_RECORD_WEIGHT = 0.3
STORE_STEPS = (2.0, 8.0, 32.0)
SHIFT_STEPS = (-1, 1, 3)


def _local(moments: Floats) -> Floats:
    """Each window's sums, pooled with those around it and shrunk towards the whole record's."""
    near: Floats = gaussian_filter1d(moments, REACH_WINDOWS, axis=0)
    pooled: Floats = near + WHOLE_RECORD_WEIGHT * moments.mean(axis=0)
    return pooled


def smooth_locally(readings: Floats, dynamics: Dynamics, window: Ints, *, diagonal: bool) -> Smoothed:
    """One more EM step from the whole record's `dynamics`, with an F, c and Q for each window."""
    windows, variance = int(window[-1]) + 1, dynamics.reading_variance
    everywhere = Dynamics(
        transition=np.repeat(dynamics.damped().transition, windows, axis=0),
        process_noise=np.repeat(dynamics.process_noise, windows, axis=0),
        reading_variance=variance,
    )
    moments = _local(smooth(readings, everywhere, window).moments)
    transition, noise = regress(moments, readings.shape[1], diagonal=diagonal)
    local = Dynamics(transition=transition, process_noise=noise, reading_variance=variance)
    return smooth(readings, local.damped(), window)


@kernel
def linear_store(inflow: Floats, residence_steps: float) -> Floats:
    """Each column through a store of unit gain that starts in balance."""
    outflow = inflow.copy()
    for t in range(1, len(inflow)):
        for j in range(inflow.shape[1]):
            outflow[t, j] = outflow[t - 1, j] + (inflow[t, j] - outflow[t - 1, j]) / residence_steps
    return outflow


def delayed_and_stored(neighbours: Floats) -> Floats:
    """Regressors that span travel times and attenuation far longer than the smoother's few lags."""
    index = np.arange(len(neighbours))
    shifted = [neighbours[np.clip(index + shift, 0, index[-1])] for shift in SHIFT_STEPS]
    stored = [linear_store(np.ascontiguousarray(neighbours), steps) for steps in STORE_STEPS]
    return np.column_stack([neighbours, *shifted, *stored])


def regress_locally(readings: Floats, regressors: Floats, window: Ints) -> Floats:
    """One gauge from the `regressors` alone."""
    rows = np.column_stack([regressors, np.ones(len(readings)), readings])
    parts = np.split(rows, np.flatnonzero(np.diff(window)) + 1)
    known = [part[~np.isnan(part[:, -1])] for part in parts]
    sums = _local(np.array([part.T @ part for part in known]))
    ridge = 1e-4 * np.eye(rows.shape[1] - 1)
    weights = np.linalg.solve(sums[:, :-1, :-1] + ridge, sums[:, :-1, -1:])[..., 0]
    index = np.arange(len(readings))
    middles = np.bincount(window, index) / np.bincount(window)
    fitted = np.zeros(len(readings))
    for regressor, weight in zip(rows.T[:-1], weights.T, strict=True):
        fitted += regressor * np.interp(index, middles, weight)
    return fitted


def bridge(residuals: Floats) -> Floats:
    """Carry the residuals at each gap's ends across it, as far as their autocorrelation justifies."""
    size = float(np.nanstd(residuals)) + 1e-9
    residuals = residuals[:, None] / size
    return size * smooth(residuals, first_guess(residuals, lags=2).damped()).mean[:, 0]
