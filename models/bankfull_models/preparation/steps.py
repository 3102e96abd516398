"""Readings at any spacing onto regular steps. A step holds what comes after its start, up to its end."""

from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Codes, Floats, Ints, kernel

HOUR, DAY, YEAR = 3600, 86400, 365 * 86400


class Steps(NamedTuple):
    """`size` steps of `seconds` each, the first of which begins at `opening`."""

    opening: int
    seconds: int
    size: int

    @property
    def closing(self) -> int:
        return self.opening + self.size * self.seconds


@kernel
def spread(
    times: Ints,
    spans: Ints,
    totals: Floats,
    verdicts: Codes,
    opening: int,
    seconds: int,
    amounts: Floats,
    covers: Floats,
) -> None:
    """Add each good total to the steps that its span overlaps, in proportion, with the share it covers."""
    for i in range(len(times)):
        if verdicts[i]:
            continue
        begins, ends = times[i] - spans[i] - opening, times[i] - opening
        for k in range(max(begins // seconds, 0), min((ends - 1) // seconds + 1, len(amounts))):
            overlap = min(ends, (k + 1) * seconds) - max(begins, k * seconds)
            amounts[k] += totals[i] * (overlap / spans[i])
            covers[k] += overlap
    for k in range(len(covers)):
        covers[k] /= seconds


@kernel
def sample(
    times: Ints, values: Floats, verdicts: Codes, opening: int, seconds: int, size: int, mean: bool
) -> Floats:
    """The latest good reading of each step, or the mean of them all."""
    stepped = np.empty(size)
    i = 0
    for k in range(size):
        total, latest, count = 0.0, np.nan, 0
        while i < len(times) and times[i] <= opening + (k + 1) * seconds:
            if not verdicts[i] and not np.isnan(values[i]):
                total, latest, count = total + values[i], values[i], count + 1
            i += 1
        stepped[k] = total / count if mean and count > 1 else latest
    return stepped


@kernel
def blend(amounts: Floats, covers: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the gauges (rows) that cover most of each step, and how much they cover."""
    gauges, size = amounts.shape
    blended, cover = np.empty(size), np.empty(size)
    for k in range(size):
        best = 0.0
        for g in range(gauges):
            if weights[g] > 0:
                best = max(best, covers[g, k])
        weight = 0.0
        for g in range(gauges):
            if covers[g, k] == best:
                weight += weights[g]
        total = 0.0
        for g in range(gauges):
            if covers[g, k] == best:
                total += amounts[g, k] * (weights[g] / weight)
        blended[k], cover[k] = total if best > 0 else np.nan, best
    return blended, cover
