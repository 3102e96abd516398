"""Choosing the issue times to fit on, and the blocks to hold out."""

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.rainfall.tape import FLOW, RAIN, SEEN, UNMEASURED

FOLDS = 4


def sample_issues(tape: Floats, first: int, reach: int, count: int) -> tuple[Ints, Floats]:
    """About `count` rows, mostly around storms, and how many rows each stands for."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

    seen = tape[:, SEEN] > 0
    flow = np.interp(np.arange(len(tape)), np.flatnonzero(seen), tape[seen, FLOW])
    window = reach + reach // 2 + 1
    shift = -(reach // 4)
    moved = maximum_filter1d(flow, window, origin=shift) - minimum_filter1d(flow, window, origin=shift)
    rain = np.maximum(uniform_filter1d(tape[:, RAIN], window, origin=shift), 0)
    interest = moved / max(moved.mean(), 1e-12) + 0.3 * rain / max(rain.mean(), 1e-12) + 0.25

    rained_known = seen & (tape[:, UNMEASURED] < 0.5)
    usable = rained_known if rained_known.sum() > 0.2 * seen.sum() else seen
    rows = np.flatnonzero(usable[first:-1]) + first
    chance = np.ones(len(rows))
    if len(rows) > count:
        chance = interest[rows]
        for _ in range(8):
            chance = np.minimum(chance * count / chance.sum(), 1.0)
    chosen = np.diff(np.floor(np.cumsum(chance) + 1e-9), prepend=0) > 0
    return rows[chosen], 1 / chance[chosen]


def outcomes(tape: Floats, rows: Ints, leads: Ints) -> Floats:
    """The flow at each lead from each row; NaN where it was not seen."""
    flow = np.append(np.where(tape[:, SEEN] > 0, tape[:, FLOW], np.nan), np.nan)
    later: Floats = flow[np.minimum(rows[:, None] + leads, len(tape))]
    return later


def folds_of(rows: Ints) -> Ints:
    """Deal unbroken blocks of the sampled rows to the folds, so that each fold has some storms."""
    return (np.arange(len(rows)) * FOLDS * 5 // len(rows)) % FOLDS


def ladder(longest: int, ratio: float) -> Ints:
    """Leads from one step to `longest`, each about `ratio` times the last."""
    rungs = int(np.ceil(np.log(longest) / np.log(ratio))) + 1
    return np.unique(np.round(np.geomspace(1, longest, rungs)).astype(np.int64))


def rain_after(tape: Floats, rows: Ints, steps: int) -> Floats:
    """The rain that followed each row; the last step's again beyond the tape."""
    rain_mm: Floats = tape[np.minimum(rows[:, None] + np.arange(1, steps + 1), len(tape) - 1), RAIN]
    return rain_mm


def fitting_leads(step_hours: float, horizon_steps: int) -> Ints:
    """The leads whose errors are minimised: from a step to a day, or to five steps if that is longer."""
    return ladder(min(max(round(24 / step_hours), 5), 96, max(horizon_steps, 5)), 2.3)
