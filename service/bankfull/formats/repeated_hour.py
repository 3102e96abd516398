"""Readings in the hour that a local clock shows twice. Only their order in the file tells them apart."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.grid import groups
from bankfull.formats.notes import Notes
from bankfull.formats.spool import Readings, join
from bankfull.times import DAY
from bankfull_models.arrays import Ints

_IN_ORDER = 0.8
"""The share of steps that must run one way for a file's order to be trusted."""


class RepeatedHours:
    """Holds such readings back until the whole file has been seen."""

    def __init__(self, notes: Notes, place: Callable[[int], str]) -> None:
        self._notes, self._place = notes, place
        self._held: defaultdict[int, list[tuple[Readings, Ints]]] = defaultdict(list)
        self._tally: Counter[str] = Counter()

    def hold_back(self, readings: Readings, again: Ints) -> Readings:
        """Return the others. The readings are of one series, each at the earlier of its two instants."""
        twice = again > 0
        if twice.any():
            self._tally["held"] += int(twice.sum())
            limits.check(self._tally["held"], limits.REPEATED_HOUR_READINGS, "readings in repeated hours")
            self._held[int(readings["series"][0])].append((readings[twice], again[twice]))
            readings = readings[~twice]
        steps = np.diff(readings["time"])
        self._tally.update(forwards=int((steps > 0).sum()), backwards=int((steps < 0).sum()))
        return readings

    def release(self) -> Iterator[Readings]:
        forwards, backwards = self._tally["forwards"], self._tally["backwards"]
        ordered = max(forwards, backwards) >= _IN_ORDER * (forwards + backwards)
        direction = -1 if backwards > forwards else 1
        for parts in self._held.values():
            readings = join([part for part, _ in parts])[::direction]
            again = np.concatenate([part for _, part in parts])[::direction]
            times = np.unique(readings["time"])
            nights = times[np.append(True, np.diff(times) > DAY)]
            for rows in groups(np.searchsorted(nights, readings["time"], side="right").tolist()):
                yield self._one_night(readings[rows], int(again[rows[0]]), ordered)

    def _one_night(self, readings: Readings, again: int, ordered: bool) -> Readings:
        steps_back = np.flatnonzero(np.diff(readings["time"]) < 0)
        if ordered and len(steps_back) == 1:
            readings["time"][steps_back[0] + 1 :] += again
            return readings
        for rows in groups(readings["time"].tolist()):
            values, place = readings["value"][rows], self._place(readings["line"][rows[0]])
            differs = (values != values[0]) & ~(np.isnan(values) & np.isnan(values[0]))
            if differs.any() and not ordered:
                raise InvalidInputError(
                    f"{place}: the clocks went back, so this time came twice, and the rows are too far out "
                    "of order to tell which value was first. Sort the file, or give each time its offset."
                )
            if len(rows) > 1:
                readings["time"][rows[differs] if differs.any() else rows[-1]] += again
            else:
                self._notes.add(
                    "the clocks went back, so this time came twice; its one reading was taken as the first.",
                    place,
                )
        return readings
