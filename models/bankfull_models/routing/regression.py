"""The regression for each lead, which turns the state of the gauges into a change of height.

Gauges on one river are nearly collinear and their differences carry the signal, so the linear terms are
barely penalised, unlike those of `calibration.ridge`.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bankfull_models.arrays import Bools, Floats, Ints, kernel

FOLDS, BLOCKS = 5, 20
STRENGTHS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
SCEPTICISM_ROWS = 300
"""A record this long is half believed: its blocks share a season, so even held out they flatter."""
RISKY_MULTIPLES = (1.0, 10.0, 100.0, 1e4)


def regress(predictors: Floats, wanted: Floats, weight: Floats, risky: Bools) -> tuple[Floats, Floats]:
    """The coefficients, and each row's prediction by a fit that did not see its block.

    NaN in `wanted` leaves a row out. `risky` terms are held back further, the more so in a short record,
    where they would learn a single storm.
    """
    rows = np.flatnonzero(np.isfinite(wanted))
    if len(rows) < BLOCKS:
        return np.zeros(predictors.shape[1]), np.zeros(len(wanted))
    starts = [0, *(int(block[0]) for block in np.array_split(rows, BLOCKS)[1:]), len(wanted)]
    blocks = [slice(*ends) for ends in itertools.pairwise(starts)]
    root = np.sqrt(np.where(np.isfinite(wanted), weight, 0.0))
    grams = np.zeros((FOLDS, predictors.shape[1], predictors.shape[1]))
    moments = np.zeros((FOLDS, predictors.shape[1]))
    for number, block in enumerate(blocks):
        weighted = predictors[block] * root[block, None]
        grams[number % FOLDS] += weighted.T @ weighted
        moments[number % FOLDS] += weighted.T @ np.nan_to_num(wanted[block] * root[block])
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    # Sizes about the mean, or a height would be held back as hard as its own datum is high.
    sample = predictors[rows[:: max(len(rows) // 5000, 1)]]
    sizes = (sample.var(axis=0) + 1e-3 * np.square(sample).mean(axis=0) + 1e-12) * float(root @ root)
    squares = np.square(wanted[rows])
    telling = float(squares.sum() ** 2 / (squares @ squares + 1e-30)) + 1  # Rows that carry the variance.
    least = np.where(risky, 4e6 / len(rows) ** 2 + 200 / telling**1.5, 10 / len(rows) + 3 / telling**1.5)

    def held_out(strength: float, multiple: float) -> tuple[float, Floats, Floats]:
        penalty = np.diag(sizes * (least + strength * np.where(risky, multiple, 1.0)))
        fits = np.linalg.solve(gram - grams + penalty, (moment - moments)[..., None])[..., 0]
        return float(np.sum(fits * ((grams @ fits[..., None])[..., 0] - 2 * moments))), fits, penalty

    _, fits, penalty = min(
        itertools.starmap(held_out, itertools.product(STRENGTHS, RISKY_MULTIPLES)),
        key=lambda trial: trial[0],
    )
    unseen = np.concatenate([predictors[block] @ fits[number % FOLDS] for number, block in enumerate(blocks)])
    credence = len(rows) / (len(rows) + SCEPTICISM_ROWS)
    return credence * np.linalg.solve(gram + penalty, moment), credence * unseen


def by_lead(knots: Ints, values: Floats) -> Floats:
    """Rows given at the leads `knots`, interpolated to every lead up to the last; row 0 is lead 1."""
    leads = np.arange(1, knots[-1] + 1)
    return np.column_stack([np.interp(leads, knots, column) for column in values.T])


@dataclass(frozen=True)
class Regression:
    """Coefficients at some leads: of the predictors, then of coasting, the rain model and coming rain."""

    knots: Ints
    weights: Floats

    @cached_property
    def table(self) -> Floats:
        return by_lead(self.knots, self.weights)

    def change(self, predictors: Floats, guides: Floats, leads: Ints) -> Floats:
        """Shape (issues, leads), from `guides` shaped (issues, leads, 3)."""
        return _change(self.table, predictors, guides, leads)


@kernel
def _change(table: Floats, predictors: Floats, guides: Floats, leads: Ints) -> Floats:
    """Plain loops, so that an issue gets the same arithmetic however many there are."""
    change, shared = np.empty((len(predictors), len(leads))), predictors.shape[1]
    for issue in range(len(predictors)):
        for at in range(len(leads)):
            row, total = leads[at] - 1, 0.0
            for term in range(shared):
                total += table[row, term] * predictors[issue, term]
            for guide in range(guides.shape[2]):
                total += table[row, shared + guide] * guides[issue, at, guide]
            change[issue, at] = total
    return change
