"""Stretching the bounds until each side is missed as often as it should be.

Widths are logarithms of the stretch, with the last two axes (ordinary and high flow, lower and upper side).
A flood learns apart from dry weather, whose many hours would otherwise decide both.
"""

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.bounds.network import LEVELS, MEDIAN
from bankfull_models.forecast import QUANTILES

MISS_RATE = QUANTILES[0]
FLOOD_CAUTION = 0.1
"""In high flow the aim is for this share fewer misses: the next flood is less like the past than a fit suggests."""
LIMITS = (-0.9, 1.6)


@kernel
def stretch(quantiles: Floats, widths: Floats, high: Floats) -> None:
    """Stretch each row about its median, in place. `high` is how far each row is in high flow, 0 to 1."""
    for row in range(len(quantiles)):
        median = quantiles[row, MEDIAN]
        lower = np.exp(widths[row, 0, 0] + high[row] * (widths[row, 1, 0] - widths[row, 0, 0]))
        upper = np.exp(widths[row, 0, 1] + high[row] * (widths[row, 1, 1] - widths[row, 0, 1]))
        for level in range(LEVELS):
            quantiles[row, level] = median + (quantiles[row, level] - median) * (
                upper if level > MEDIAN else lower
            )


@kernel
def adapt(widths: Floats, quantiles: Floats, outcomes: Floats, high: Floats, rate: float) -> Floats:
    """The widths at first and after each issue in turn, widened by a miss and narrowed a little by a hit.

    `widths` has shape (leads, 2, 2), the unstretched `quantiles` (issues, leads, QUANTILES), `outcomes`
    (issues, leads) with NaN for unknown, and `high` (issues). The caller must use an entry only once
    its outcomes are known.
    """
    history = np.empty((len(outcomes) + 1, len(widths), 2, 2))
    for lead in range(len(widths)):
        for side in range(2):
            ordinary, flood = widths[lead, 0, side], widths[lead, 1, side]
            history[0, lead, 0, side], history[0, lead, 1, side] = ordinary, flood
            for issue in range(len(outcomes)):
                median = quantiles[issue, lead, MEDIAN]
                room = abs(quantiles[issue, lead, -side] - median)
                error = (outcomes[issue, lead] - median) * (2 * side - 1)
                if np.isfinite(error):
                    missed = error > room * np.exp(ordinary + high[issue] * (flood - ordinary))
                    step = rate * (missed - MISS_RATE * (1 - FLOOD_CAUTION * high[issue]))
                    ordinary = min(max(ordinary + step * (1 - high[issue]), LIMITS[0]), LIMITS[1])
                    flood = min(max(flood + 2 * step * high[issue], LIMITS[0]), LIMITS[1])
                history[issue + 1, lead, 0, side], history[issue + 1, lead, 1, side] = ordinary, flood
    return history


def settle(
    quantiles: Floats, outcomes: Floats, high: Floats, counts: Floats, groups: Ints, size: int
) -> Floats:
    """First widths for `size` groups (leads, say) from held-out rows that stand for `counts` issues each."""
    widths = np.zeros((size, 2, 2))
    median = quantiles[:, MEDIAN]
    needed = (outcomes - median)[:, None] / (quantiles[:, [0, -1]] - median[:, None])
    for group in np.unique(groups):
        rows = groups == group
        for regime, share in enumerate((1 - high[rows], high[rows])):
            weights = counts[rows] * share + 1e-9
            # Few rows prove little, so their verdict counts for less.
            evidence = share.sum() / (share.sum() + 30)
            found = np.quantile(
                needed[rows],
                1 - MISS_RATE * (1 - FLOOD_CAUTION * regime),
                axis=0,
                weights=weights,
                method="inverted_cdf",
            )
            widths[group, regime] = evidence * np.log(np.clip(found, *np.exp(LIMITS)))
    return widths


def in_high_flow(flow: Floats, high_flow: float) -> Floats:
    """From 0 for a dry river, through a half at `high_flow`, towards 1."""
    ratio = np.maximum(flow, 0.0) / high_flow
    share: Floats = 1 - 1 / (1 + ratio * ratio * ratio * ratio)
    return share
