"""Trial gaps: the record's own gaps, cut again where the readings are known, to measure the errors."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bankfull_models.arrays import Bools, Floats, Ints

LEAST_TRIALS = 30
TRIALS_HELD = 0.91
"""A little over 90%, because the band is fitted to the very trials that size it."""
NORMAL_Q95 = 1.645


def runs(mask: Bools) -> list[tuple[int, int]]:
    """The first index and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(first), int(stop)) for first, stop in edges.reshape(-1, 2)]


def trial_gaps(missing: Bools, seed: int) -> Bools:
    """Copies of the real gaps, over a quarter of the steps at most.

    A copy takes out the same gauges as its original, so a shared outage is tried as one.
    """
    steps = len(missing)
    longest = max(steps // 24, 1)
    shapes = [
        missing[first : min(stop, first + longest)] for gauge in missing.T for first, stop in runs(gauge)
    ]
    order = np.random.default_rng(seed).permutation(len(shapes))
    trials = np.zeros_like(missing)
    at, count = 6 + seed % 4 * (len(shapes[order[0]]) + 2), 0
    while at + len(shape := shapes[order[count % len(shapes)]]) < steps:
        trials[at : at + len(shape)] = shape
        at, count = at + 4 * len(shape) + 7, count + 1
    trials &= ~missing
    trials &= 2 * trials.sum(axis=0) < (~missing).sum(axis=0)
    return trials


def signs_of_error(estimate: Floats, standard_error: Floats, disagreement: Floats, misfit: Floats) -> Floats:
    """What foretells a large error, as logarithms shaped (steps, gauges, signs).

    The smoother's standard error knows the gap's length and the season, but not that a storm is passing.
    `misfit` is the regression's error at the readings, and NaN in the gaps.
    """
    change = np.abs(np.gradient(estimate, axis=0))
    change /= change.mean(axis=0) + 1e-12
    known, misfit = ~np.isnan(misfit), np.abs(misfit)
    usual = np.nanmean(misfit, axis=0) + 1e-6
    nearby = gaussian_filter1d(np.where(known, misfit, 0.01 * usual), 30.0, axis=0)
    nearby /= gaussian_filter1d(np.where(known, 1.0, 0.01), 30.0, axis=0)
    signs = [
        standard_error + 1e-6,
        gaussian_filter1d(change, 3.0, axis=0) + 0.05,
        estimate - estimate.min(axis=0) + 0.3,
        gaussian_filter1d(np.abs(disagreement), 3.0, axis=0) + 0.2 * standard_error + 1e-6,
        nearby + 0.05 * usual,
    ]
    return np.log(np.stack(signs, axis=-1))


def half_width(signs: Floats, trial_signs: Floats, trial_errors: Floats, trial_gauges: Ints) -> Floats:
    """Half the 90% band: a power law in the `signs`, sized to hold nine in ten of the trials' errors."""
    if len(trial_errors) < LEAST_TRIALS:
        fallback: Floats = 2 * NORMAL_Q95 * np.exp(signs[..., 0])
        return fallback
    # Shrunk towards the standard error alone, which is all that a few trials can justify.
    relative = np.abs(trial_errors) / np.exp(trial_signs[:, 0])
    size = np.log(relative + 0.2 * relative.mean() + 1e-9)
    centred = trial_signs - trial_signs.mean(axis=0)
    powers = np.linalg.solve(centred.T @ centred + 20 * np.eye(centred.shape[1]), centred.T @ size)
    powers[0] += 1
    powers = np.maximum(powers, 0.0)
    scores = np.abs(trial_errors) / np.exp(trial_signs @ powers)
    pooled = np.quantile(scores, TRIALS_HELD)
    multiples = np.full(signs.shape[1], pooled)
    for gauge in np.unique(trial_gauges):
        own = scores[trial_gauges == gauge]
        multiples[gauge] += (np.quantile(own, TRIALS_HELD) - pooled) * len(own) / (len(own) + 500)
    width: Floats = multiples * np.exp(signs @ powers)
    return width
