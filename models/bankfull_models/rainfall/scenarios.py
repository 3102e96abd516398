"""A weather forecast as the rains that might really fall.

Calibration sees no archive of rain forecasts, so their errors are assumed, and alike for every river.
"""

from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Bools, Floats
from bankfull_models.forecast import RAIN_FORECAST_LIFE_HOURS, RainForecast

# Five equally likely errors: standard normal scores for the amount, and a shift in time for each.
_AMOUNTS = np.array([0.0, -1.4, 1.4, 0.53, -0.53])
_SHIFTS = np.array([0.0, -0.5, 0.5, -1.0, 1.0])

AMOUNT_ERROR, AMOUNT_ERROR_PER_DAY, MOST_AMOUNT_ERROR = 0.35, 0.1, 0.9
"""Standard deviation of the logarithm."""
TIMING_ERROR_HOURS = 2.0
FIRST_TRUST, TRUST_DAYS = 0.95, 10.0
"""The chance that a single forecast has the weather right at all, and the time in which that fades by e."""


class Scenarios(NamedTuple):
    rain_mm: Floats
    """Shape (scenarios, steps); zero where nothing is known."""
    known: Bools
    """By step."""
    trust: Floats
    """By step: the weight of the scenarios, against that of forecasting without them."""
    given_mm: Floats
    """The members' mean."""


def is_too_old(rain: RainForecast, time: int) -> bool:
    return time - rain.issued_at > RAIN_FORECAST_LIFE_HOURS * 3600


def scenarios_of(
    rain: RainForecast, exact: bool, time: int, step_seconds: int, steps: int
) -> Scenarios | None:
    """For the `steps` that follow `time`. None if the forecast is too old or says nothing of them."""
    given = np.atleast_2d(rain.rain_mm)
    columns = (time + step_seconds - rain.start) // step_seconds + np.arange(steps)
    inside = (columns >= 0) & (columns < given.shape[1])
    members = np.full((len(given), steps), np.nan)
    members[:, inside] = np.maximum(given[:, columns[inside]], 0.0)
    present = np.isfinite(members)
    known = present.any(axis=0)
    if not known.any() or (not exact and is_too_old(rain, time)):
        return None
    mean = np.where(present, members, 0.0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    members = np.where(present, members, mean)[present.any(axis=1)]
    if exact:
        return Scenarios(members, known, np.ones(steps), mean)

    # Members that disagree already show part of the error. Copies of one forecast show none of it.
    totals = members.sum(axis=1)
    shown = min(float(totals.std() / (totals.mean() + 1e-9)) / AMOUNT_ERROR, 1.0) * (1 - 1 / len(members))
    unshown = 1 - 0.5 * shown
    days = (max(time - rain.issued_at, 0) + step_seconds * (np.arange(steps) + 0.5)) / 86_400
    error = unshown * np.minimum(AMOUNT_ERROR + AMOUNT_ERROR_PER_DAY * days, MOST_AMOUNT_ERROR)
    # Members are taken from driest to wettest, so that their order in the file does not matter.
    members = members[np.argsort(totals, kind="stable")]
    if len(members) < 2 * len(_AMOUNTS):
        members = np.repeat(members, len(_AMOUNTS), axis=0)
    draws = np.arange(len(members)) % len(_AMOUNTS)
    factors = np.exp(_AMOUNTS[draws, None] * error)
    clock = np.arange(steps + 1.0)
    shifts = _SHIFTS[draws] * unshown * TIMING_ERROR_HOURS * 3600 / step_seconds
    fallen = np.column_stack([np.zeros(len(members)), np.cumsum(members, axis=1)])
    shifted = np.array(
        [np.interp(clock + shift, clock, each) for shift, each in zip(shifts, fallen, strict=True)]
    )
    shifted[:, 0] = 0.0
    rain_mm = np.maximum(np.diff(shifted), 0.0) * factors / factors.mean(axis=0)
    return Scenarios(rain_mm, known, 1 - unshown * (1 - FIRST_TRUST * np.exp(-days / TRUST_DAYS)), mean)
