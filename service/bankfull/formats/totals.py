"""Rain as the total of each step, from running counters and from rates."""

import math

import numpy as np

from bankfull.formats.notes import Notes, quote
from bankfull.times import HOUR, iso
from bankfull_models.arrays import Codes, Floats, Ints
from bankfull_models.quantities import Quality

_JITTER_MM, _JITTER_SHARE = 0.15, 0.02
"""A weighing gauge drifts down by this much, through noise and evaporation, without being reset."""
_HEAVY_MM_IN_AN_HOUR = 50.0


def regular_step(times: Ints) -> int | None:
    """The step that most readings are apart by, if there is one."""
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) and counts.max() > counts.sum() / 2 else None


def looks_like_counter(values: Floats, *, surely: bool) -> bool:
    """Rain falls off about as often as it picks up; a counter climbs, rests above zero and seldom falls.

    So does the start of one storm, which must never be refused: to be sure takes many more rises.
    """
    known = values[~np.isnan(values)]
    changes = np.diff(known)[known[:-1] + known[1:] > 0]
    rises, falls, rests = (changes > 0).sum(), (changes < 0).sum(), (changes == 0).sum()
    enough = 6 if not surely else 40 if falls else 16
    return bool(rises >= max(enough, 4 * falls) and rests >= len(changes) / (4 if falls else 10))


def looks_like_totals(values: Floats) -> bool:
    """Showers tail off in large falls that stop short of zero, which a counter's resets seldom do."""
    known = values[~np.isnan(values)]
    partial_falls = ((known[1:] < 0.8 * known[:-1]) & (known[1:] > 0)).sum()
    rests = ((known[1:] == known[:-1]) & (known[1:] > 0)).sum()
    return bool(partial_falls >= max(5, (np.diff(known) > 0).sum() / 4, rests / 4))


class RainCounter:
    """Differences one counter, piece after piece."""

    def __init__(self, header: str, notes: Notes) -> None:
        self._header, self._notes = header, notes
        self._step: int | None = None
        self._time = 0
        self._mark = math.nan
        """The highest reading since the last reset."""
        self._before_reset = math.inf
        """Its value before that reset, until the counter next moves."""
        self._interrupted = False
        notes.add(f"{quote(header)} is a running counter, and was turned into totals for each step.")

    def totals(self, times: Ints, counts: Floats, quality: Codes) -> Floats:
        """Marks in `quality` the totals that span a reset."""
        self._step = regular_step(times) or self._step
        totals = np.full(len(counts), np.nan)
        usable = (counts >= 0) & (quality != Quality.SUSPECT)
        for row, (time, count) in enumerate(zip(times.tolist(), counts.tolist(), strict=True)):
            if not usable[row]:
                self._interrupted = True
                continue
            total, reset = self._advance(time, count)
            gap = self._interrupted or (self._step is not None and time - self._time > 1.5 * self._step)
            if gap and total > 0:
                self._note("rose across a gap, so when that rain fell is unknown; it was left out.", time)
            else:
                totals[row] = total
            if reset:
                quality[row] = max(quality[row], Quality.ESTIMATED)
            self._time, self._interrupted = time, False
        return totals.round(9)

    def _advance(self, time: int, count: float) -> tuple[float, bool]:
        mark = self._mark
        if count == mark:
            return 0.0, False
        if math.isnan(mark):
            self._mark = count
            return (0.0 if count == 0 else math.nan), False
        heavy = _HEAVY_MM_IN_AN_HOUR * math.sqrt(max(time - self._time, HOUR / 4) / HOUR)
        if count > mark:
            # A reading that dropped out and came back was no reset, and its return is no cloudburst.
            returned = count / (1 - _JITTER_SHARE) >= self._before_reset > mark + heavy / 2
            total = max(0.0, count - self._before_reset) if returned else count - mark
            self._mark, self._before_reset = count, math.inf
            return total, False
        if count > 0 and mark - count <= max(_JITTER_MM, _JITTER_SHARE * mark):
            self._note("slipped back a little, which was taken as drift and not as a reset.", time)
            return 0.0, False
        self._note("was reset.", time)
        self._mark, self._before_reset = count, mark
        return (count if count <= heavy else math.nan), True

    def _note(self, what: str, time: int) -> None:
        self._notes.add(f"the counter {quote(self._header)} {what}", f"At {iso(time)}")
