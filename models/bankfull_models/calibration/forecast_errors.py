"""The cost that models are fitted to: errors at several leads, each relative to persistence's."""

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.calibration.sampling import folds_of, outcomes, rain_after, sample_issues
from bankfull_models.rainfall.tape import FLOW

ISSUES = 2000
TEMPER = 0.35
"""Errors are divided by the flow to this power, lest one flood decide everything."""


class ForecastErrors:
    """Weighted errors at the sampled issues, with the rain known. Persistence's squares add up to one."""

    def __init__(self, tape: Floats, first: int, leads: Ints) -> None:
        self.leads = leads
        self.rows, counts = sample_issues(tape, first, int(leads[-1]), ISSUES)
        self.rain_mm = rain_after(tape, self.rows, int(leads[-1]))
        self.folds = np.repeat(folds_of(self.rows), len(leads))
        later, now = outcomes(tape, self.rows, leads), tape[self.rows, FLOW][:, None]
        self.later = np.where(np.isfinite(later), later, now)
        size = np.maximum(self.later, 0) + np.maximum(now, 0) + 1
        weights = np.isfinite(later) * np.sqrt(counts)[:, None] * size**-TEMPER
        persistence = ((weights * (self.later - now)) ** 2).sum(axis=0)
        self.weights = weights / np.sqrt(np.maximum(persistence, 1e-9) * len(leads))

    def of(self, forecasts: Floats) -> Floats:
        errors: Floats = ((forecasts - self.later) * self.weights).ravel()
        return errors
