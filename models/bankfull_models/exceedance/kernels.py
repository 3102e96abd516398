"""A distribution through each lead's quantiles, and trajectories through those distributions.

Between two quantiles the distribution is a piece of a normal one; outside them it has Pareto tails.
`tails` holds the upper scale and shape, then the lower.
"""

import math

import numpy as np
from scipy.special import ndtri

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.exceedance.dependence import TRAJECTORIES, Ranks
from bankfull_models.forecast import QUANTILES

TAIL = QUANTILES[0]
MEDIAN = QUANTILES.index(0.5)
LEAST_SIDE = 0.1
"""A tail's unit is at least this share of the band, so that tied quantiles do not cut it off."""

_KNOTS = ndtri(np.array(QUANTILES))
_LEVELS = (np.arange(TRAJECTORIES) + 0.5) / TRAJECTORIES
_IN_TAIL = int((_LEVELS < TAIL).sum())
_LOG_RARITY = np.log(TAIL / _LEVELS[:_IN_TAIL])
_POSITION = np.interp(ndtri(_LEVELS), _KNOTS, np.arange(len(QUANTILES), dtype=np.float64))
_SEGMENT = np.minimum(_POSITION.astype(np.int64), len(QUANTILES) - 2)
_FRACTION = _POSITION - _SEGMENT


@kernel
def tail_units(quantiles: Floats) -> tuple[float, float]:
    """The lengths by which the upper and the lower tail are scaled."""
    least = LEAST_SIDE * (quantiles[-1] - quantiles[0])
    return max(quantiles[-1] - quantiles[MEDIAN], least), max(quantiles[MEDIAN] - quantiles[0], least)


@kernel
def _beyond(distance: float, scale: float, shape: float) -> float:
    return TAIL * math.pow(1 + shape * distance / scale, -1 / shape) if scale > 0 else 0.0


@kernel
def chance_above(quantiles: Floats, value: float, tails: Floats) -> float:
    if not math.isfinite(quantiles.sum()):
        return math.nan
    upper_unit, lower_unit = tail_units(quantiles)
    if value >= quantiles[-1]:
        return _beyond(value - quantiles[-1], tails[0] * upper_unit, tails[1])
    if value < quantiles[0]:
        return 1 - _beyond(quantiles[0] - value, tails[2] * lower_unit, tails[3])
    above = 1
    while quantiles[above] <= value:
        above += 1
    fraction = (value - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1])
    score = _KNOTS[above - 1] + fraction * (_KNOTS[above] - _KNOTS[above - 1])
    return 0.5 * math.erfc(score / math.sqrt(2))


@kernel
def chances(
    quantiles: Floats, thresholds: Floats, tails: Floats, ranks: Ranks, at_lead: Floats, by_lead: Floats
) -> None:
    """Fill `at_lead` and `by_lead`, of shape (issues, thresholds, leads), from (issues, leads, QUANTILES).

    The chance by a lead is the share of trajectories that have crossed by then, and never below the exact
    chance at any one of those leads, which may be too small for a trajectory to show.
    """
    crossed = np.empty(TRAJECTORIES, dtype=np.int16)
    for issue in range(len(quantiles)):
        for which in range(len(thresholds)):
            crossed[:] = 0
            count, total = 0, 0.0
            for lead in range(quantiles.shape[1]):
                chance = chance_above(quantiles[issue, lead], thresholds[which], tails)
                at_lead[issue, which, lead] = chance
                if math.isnan(chance) or math.isnan(total):
                    total = math.nan
                else:
                    lowest = TRAJECTORIES - int(chance * TRAJECTORIES)
                    if lowest < TRAJECTORIES and count < TRAJECTORIES:
                        count = 0
                        for path in range(TRAJECTORIES):
                            crossed[path] |= ranks[lead, path] >= lowest
                            count += crossed[path]
                    total = max(total, chance, count / TRAJECTORIES)
                by_lead[issue, which, lead] = total


@kernel
def crests(quantiles: Floats, tails: Floats, ranks: Ranks, heights: Floats, leads: Ints) -> None:
    """Fill in each trajectory's highest value, and the index of the first lead at which it has it."""
    upper, lower, values = np.empty(_IN_TAIL), np.empty(_IN_TAIL), np.empty(TRAJECTORIES)
    for rank in range(_IN_TAIL):
        upper[rank] = tails[0] * math.expm1(tails[1] * _LOG_RARITY[rank]) / tails[1]
        lower[rank] = tails[2] * math.expm1(tails[3] * _LOG_RARITY[rank]) / tails[3]
    heights[:] = -math.inf
    leads[:] = 0
    for lead in range(len(quantiles)):
        row = quantiles[lead]
        upper_unit, lower_unit = tail_units(row)
        for rank in range(_IN_TAIL):
            values[rank] = row[0] - lower_unit * lower[rank]
            values[TRAJECTORIES - 1 - rank] = row[-1] + upper_unit * upper[rank]
        for rank in range(_IN_TAIL, TRAJECTORIES - _IN_TAIL):
            below = _SEGMENT[rank]
            values[rank] = row[below] + _FRACTION[rank] * (row[below + 1] - row[below])
        for path in range(TRAJECTORIES):
            value = values[ranks[lead, path]]
            if value > heights[path]:
                heights[path] = value
                leads[path] = lead
