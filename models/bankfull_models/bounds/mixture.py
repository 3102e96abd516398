"""Combining distributions that are known by their quantiles."""

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.bounds.network import LEVELS, MEDIAN
from bankfull_models.forecast import QUANTILES

NORMAL_SCORES = np.array([-1.6449, -1.2816, -0.6745, 0.0, 0.6745, 1.2816, 1.6449])
"""The standard normal distribution at QUANTILES."""

_KNOTS = np.array([0.0, *QUANTILES, 1.0])


@kernel
def pool(quantiles: Floats, weights: Floats) -> Floats:
    """Quantiles of a mixture: (rows, members, QUANTILES) with weights (rows, members) that add up to one.

    A member is uniform between its quantiles, and each tail is twice as long as the gap next to it.
    """
    rows, members, _ = quantiles.shape
    pooled, knots = np.empty((rows, LEVELS)), np.empty((members, LEVELS + 2))
    for row in range(rows):
        lowest, highest = np.inf, -np.inf
        for member in range(members):
            for level in range(LEVELS):
                knots[member, level + 1] = quantiles[row, member, level]
            knots[member, 0] = 3 * knots[member, 1] - 2 * knots[member, 2]
            knots[member, -1] = 3 * knots[member, -2] - 2 * knots[member, -3]
            lowest, highest = min(lowest, knots[member, 0]), max(highest, knots[member, -1])
        for level in range(LEVELS):
            low, high = lowest, highest
            for _ in range(22):
                middle, below = 0.5 * (low + high), 0.0
                for member in range(members):
                    knot = 0
                    while knot < LEVELS + 2 and knots[member, knot] <= middle:
                        knot += 1
                    share = 1.0 if knot else 0.0
                    if 0 < knot < LEVELS + 2:
                        along = (middle - knots[member, knot - 1]) / (
                            knots[member, knot] - knots[member, knot - 1]
                        )
                        share = _KNOTS[knot - 1] + along * (_KNOTS[knot] - _KNOTS[knot - 1])
                    below += weights[row, member] * share
                low, high = (middle, high) if below < _KNOTS[level + 1] else (low, middle)
            pooled[row, level] = 0.5 * (low + high)
    return pooled


def widen(quantiles: Floats, below: Floats, above: Floats) -> Floats:
    """Add an independent error with these standard deviations on each side of the median."""
    median = quantiles[..., MEDIAN, None]
    added = NORMAL_SCORES * np.where(NORMAL_SCORES < 0, below[..., None], above[..., None])
    widened: Floats = median + np.sign(NORMAL_SCORES) * np.hypot(quantiles - median, added)
    return widened
