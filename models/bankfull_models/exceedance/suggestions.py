"""Thresholds to start from, where nobody knows the heights at which a river does harm."""

import math
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.record import Record

LEAST_DAYS = 60
DAYS_BETWEEN_PEAKS = 7
_DAY, _YEAR = 86400, 365.25 * 86400


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    name: str
    value: float
    """In the target's unit."""
    rank: int
    """From 1, the least severe, to 3."""
    basis: str


def suggest_thresholds(record: Record) -> tuple[Suggestion, ...]:
    """Up to three rising thresholds. They say how rare a height is, and nothing of what it floods."""
    seen = record.target[np.isfinite(record.target)]
    seconds = len(seen) * record.step_seconds
    if seconds < LEAST_DAYS * _DAY or np.ptp(seen) == 0:
        return ()
    years, usual = seconds / _YEAR, float(np.median(seen))
    span = f"{years:.0f} years" if years >= 2 else f"{seconds / _DAY:.0f} days"
    peaks = _independent_peaks(record)
    candidates = []
    if len(peaks) > (often := max(round(4 * years), 2)):
        candidates.append(
            (1, "High", peaks[often], f"Passed by {often} separate peaks in {span} of readings.")
        )
    if years >= 2 and len(peaks) > (yearly := round(years)):
        basis = f"Passed by {yearly} separate peaks in {span} of readings: about once a year."
        candidates.append((2, "Yearly flood", peaks[yearly], basis))
    candidates.append((3, "Highest on record", peaks[0], f"The highest in {span} of readings."))
    # Three figures of the rise above the usual, so that a high datum does not round the rise away.
    suggestions: list[Suggestion] = []
    for rank, name, height, basis in candidates:
        if height > usual:
            value = round(float(height), 2 - math.floor(math.log10(height - usual)))
            if not suggestions or value > suggestions[-1].value:
                suggestions.append(Suggestion(name=name, value=value, rank=rank, basis=basis))
    return tuple(suggestions)


def _independent_peaks(record: Record) -> Floats:
    """Heights that are the highest for a week on either side, highest first."""
    from scipy.ndimage import maximum_filter1d

    apart = max(DAYS_BETWEEN_PEAKS * _DAY // record.step_seconds, 1)
    values = np.where(np.isfinite(record.target), record.target, -np.inf)
    tops = np.flatnonzero((values == maximum_filter1d(values, 2 * apart + 1)) & np.isfinite(values))
    first_of_ties = np.diff(tops, prepend=-apart - 1) > apart
    return np.sort(values[tops[first_of_ties]])[::-1]
