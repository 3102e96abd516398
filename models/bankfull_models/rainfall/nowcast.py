"""The rain to expect when there is no rain forecast. Zero is a poor guess in mid-storm."""

from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.rainfall.tape import RAIN, UNMEASURED

WINDOW_STEPS = (1, 2, 4, 8)
TERMS = len(WINDOW_STEPS) + 1


@kernel
def _recent(tape: Floats, rows: Ints, heavy_mm: float) -> Floats:
    """One, and the mean rain of each window, levelling off since the heaviest bursts are the briefest."""
    terms = np.ones((len(rows), TERMS))
    for issue in range(len(rows)):
        for term, window in enumerate(WINDOW_STEPS):
            mean = 0.0
            for back in range(window):
                mean += tape[rows[issue] - back, RAIN] / window
            terms[issue, term + 1] = mean * heavy_mm / (mean + heavy_mm)
    return terms


@kernel
def _expect(weights: Floats, heavy_mm: float, tape: Floats, rows: Ints, steps: int) -> Floats:
    terms = _recent(tape, rows, heavy_mm)
    rain_mm = np.zeros((len(rows), steps))
    for issue in range(len(rows)):
        for step in range(steps):
            for term in range(TERMS):
                rain_mm[issue, step] += weights[step, term] * terms[issue, term]
    return rain_mm


@dataclass(frozen=True)
class Nowcast:
    weights: Floats
    """Of recent rain, for each step ahead. None is negative."""
    heavy_mm: float

    def expect(self, tape: Floats, rows: Ints, steps: int) -> Floats:
        return _expect(self.weights, self.heavy_mm, tape, rows, steps)


def fit_nowcast(tape: Floats, first: int, steps: int) -> Nowcast:
    from scipy.optimize import nnls

    measured = tape[:, UNMEASURED] == 0
    wet = tape[measured & (tape[:, RAIN] > 0), RAIN]
    rows = np.flatnonzero(measured[first : len(tape) - steps]) + first
    if not len(wet) or len(rows) < 2 * TERMS:
        return Nowcast(np.tile([tape[:, RAIN].mean()] + [0.0] * (TERMS - 1), (steps, 1)), 1.0)
    heavy_mm = 2 * float(wet @ wet / wet.sum())
    terms = _recent(tape, rows, heavy_mm)
    gram = terms.T @ terms
    root = np.linalg.cholesky(gram + np.diag(0.01 * np.diag(gram) + 1e-9))
    rain_mm = np.ascontiguousarray(tape[:, RAIN])
    moments = np.array([terms.T @ rain_mm[rows + step + 1] for step in range(steps)])
    return Nowcast(np.array([nnls(root.T, np.linalg.solve(root, each))[0] for each in moments]), heavy_mm)
