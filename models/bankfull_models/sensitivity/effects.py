"""Measures of a factor's influence on an output (Ratto et al. 2006, section 3).

One design serves them all. A and B are two samples of the unit cube, and for each factor there is a
copy of A with that factor taken from B.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bankfull_models.arrays import Bools, Floats, Ints
from bankfull_models.identification.backfitting import Term, backfit

_RESAMPLES = 100


@dataclass(frozen=True, kw_only=True)
class Effects:
    """A value for each factor."""

    main: Floats
    total: Floats
    main_error: Floats
    total_error: Floats
    """Standard errors, by resampling; they err on the large side for an even sample."""
    elementary: Floats


def crossed(a: Floats, b: Floats) -> Floats:
    """Shaped (factors, runs, factors)."""
    return np.where(np.eye(a.shape[1], dtype=bool)[:, None, :], b, a)


def effects(a: Floats, b: Floats, at_a: Floats, at_b: Floats, at_crossed: Floats) -> Effects:
    """Eq. 3, and eqs 6 and 7 as a mean. The number of runs in a sample is a power of two."""

    def indices(rows: slice | Ints) -> Floats:
        centre = (at_a[rows].mean() + at_b[rows].mean()) / 2
        f_a, f_b, f_ab = (runs[..., None, rows] - centre for runs in (at_a, at_b, at_crossed))
        found = scipy.stats.sobol_indices(func={"f_A": f_a, "f_B": f_b, "f_AB": f_ab}, n=len(a))
        return np.array([found.first_order, found.total_order]).reshape(2, -1)

    resamples = np.random.default_rng(0).integers(len(a), size=(_RESAMPLES, len(a)))
    main, total = indices(slice(None))
    main_error, total_error = np.std([indices(rows) for rows in resamples], axis=0)
    elementary = np.mean(np.abs(at_crossed - at_a) / np.abs(b - a).T, axis=1)
    return Effects(
        main=main, total=total, main_error=main_error, total_error=total_error, elementary=elementary
    )


def regressed_main_effects(points: Floats, outputs: Floats) -> Floats:
    """Main effects from one plain sample, by state-dependent regression on each factor."""
    if not np.ptp(outputs):
        return np.zeros(points.shape[1])
    ones, centred = np.ones(len(outputs)), outputs - outputs.mean()
    curves = backfit(centred, [Term(ones, factor) for factor in points.T])
    return np.asarray(np.array([curve.values.var() for curve in curves]) / centred.var())


def smirnov(points: Floats, behavioural: Bools) -> tuple[Floats, Floats]:
    """For each factor, how far apart the behavioural runs and the rest lie, and the p-value of that."""
    tests = [scipy.stats.ks_2samp(factor[behavioural], factor[~behavioural]) for factor in points.T]
    return np.array([test.statistic for test in tests]), np.array([test.pvalue for test in tests])
