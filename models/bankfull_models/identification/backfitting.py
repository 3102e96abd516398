"""Several time-variable or state-dependent parameters at once (Young 2001, eqs A2.6 and A2.7)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.identification.smoothing import Smoothed, smooth_parameter

_PASSES_WITH_LIKELIHOOD = 3
_MOST_PASSES = 30


@dataclass(frozen=True)
class Term:
    """parameter(states) · regressor."""

    regressor: Floats
    states: Floats
    integrated: bool = True
    """A smooth curve; otherwise a random walk, which suits drift in time."""


def backfit(output: Floats, terms: Sequence[Term], spread: Floats | None = None) -> list[Smoothed]:
    """Smooth each parameter in turn against what the others leave, until none changes.

    `spread` is proportional to the noise's standard deviation at each sample.
    """
    weights = np.ones(len(output)) if spread is None else 1 / spread
    output, regressors = output * weights, np.array([term.regressor * weights for term in terms])
    parts = np.linalg.lstsq(regressors.T, output)[0][:, None] * regressors
    found: dict[int, Smoothed] = {}
    for attempt in range(_MOST_PASSES):
        before = parts.copy()
        for i, term in enumerate(terms):
            ratio = None if attempt < _PASSES_WITH_LIKELIHOOD else found[i].noise_variance_ratio
            partial = output - parts.sum(axis=0) + parts[i]
            found[i] = smooth_parameter(
                partial, regressors[i], term.states, integrated=term.integrated, ratio=ratio
            )
            parts[i] = found[i].at(term.states) * regressors[i]
        if np.sum((parts - before) ** 2) <= 1e-6 * np.sum((output - parts.sum(axis=0)) ** 2):
            break
    return list(found.values())
