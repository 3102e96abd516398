"""Appending one batch of readings inside a transaction, and rewinding the filters that it outdates."""

from collections import Counter

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.table import Column
from bankfull.store import catchments, checkpoints, readings, series
from bankfull.store.database import Transaction
from bankfull.store.readings import READING, Readings
from bankfull.store.series import Series
from bankfull.times import DAY, MINUTE, STEPS, iso
from bankfull_models.arrays import Ints
from bankfull_models.preparation.spans import GAPS_CONSULTED, infer_spans

FUTURE_SECONDS = DAY
"""How far ahead of the clock a reading may be dated."""
CLOCK_SLACK_SECONDS = 5 * MINUTE
"""A logger's clock may be this far ahead of ours without comment."""


def ahead_of_clock(gauge: Series, now: int) -> str | None:
    """Local time sent as UTC would make a rising river look calm, so it is never passed over in silence."""
    if gauge.last_time is None or gauge.last_time <= now + CLOCK_SLACK_SECONDS:
        return None
    return f"{gauge.id} has readings dated in the future. If its clock or time zone is wrong, so is the forecast."


class Batch:
    """Call `append` for each column or piece of one, then `close`, then commit."""

    def __init__(self, tx: Transaction, now: int) -> None:
        self.tx, self.now = tx, now
        self.counts: Counter[str] = Counter()
        self.series: dict[str, Series] = {}
        self._earliest_change: dict[str, int] = {}

    def open(self, id: str) -> Series:
        """Lock the series until the transaction ends."""
        if id not in self.series:
            self.series[id] = series.get(self.tx, id, lock=True)
        return self.series[id]

    def append(self, id: str, column: Column) -> None:
        """Store what is new or different. A row without a value changes nothing."""
        gauge, known = self.open(id), ~np.isnan(column.values)
        self.counts["missing"] += int((~known).sum())
        if not known.any():
            return
        rows = np.zeros(known.sum(), READING)
        rows["time"], rows["value"], rows["quality"] = (
            column.times[known],
            column.values[known],
            column.quality[known],
        )
        place = column.header or column.name
        if (last := int(rows["time"][-1])) > self.now + FUTURE_SECONDS:
            raise InvalidInputError(
                f"{place}: {iso(last)} is over a day in the future; check the date and zone."
            )
        stored = readings.NONE
        if gauge.last_time is not None and gauge.last_time >= column.times[0]:
            stored = readings.at_times(self.tx, gauge.key, column.times)
        if gauge.quantity.is_total:
            rows["span"] = gauge.interval_seconds or self._spans(gauge, column.times, stored["time"])[known]
        self.write(id, self._changes(rows, stored))

    def write(self, id: str, rows: Readings) -> None:
        """Add `rows` as the series' next revision."""
        if not len(rows):
            return
        gauge = self.open(id)
        revision = gauge.revision + (id not in self._earliest_change)
        rows["series_key"], rows["revision"], rows["received_at"] = gauge.key, revision, self.now
        readings.append(self.tx, rows)
        times, spans = rows["time"], rows["span"]
        first, last = int(times[0]), int(times[-1])
        crossed = [step for step in STEPS.values() if ((times - 1) // step > (times - spans) // step).any()]
        self._earliest_change[id] = min(first, self._earliest_change.get(id, first))
        self.series[id] = gauge._replace(
            revision=revision,
            first_time=first if gauge.first_time is None else min(first, gauge.first_time),
            last_time=last if gauge.last_time is None else max(last, gauge.last_time),
            longest_span=max(gauge.longest_span, int(spans.max())),
            straddles=max([gauge.straddles, *crossed]),
        )

    def close(self) -> None:
        """Discard the filter states that the changes have outdated, and have such forecasts issued again."""
        readers = {
            id: catchments.reading_series(self.tx, self.series[id].key) for id in self._earliest_change
        }
        if readers:
            catchments.lock(self.tx, {key for keys in readers.values() for key in keys})
        for id, time in self._earliest_change.items():
            gauge = self.series[id]
            since = time - max(gauge.longest_span - 1, 0)
            series.save(self.tx, gauge)
            catchments.note_change(self.tx, readers[id], since)
            checkpoints.discard_from(self.tx, readers[id], since)

    def _spans(self, gauge: Series, times: Ints, stored_times: Ints) -> Ints:
        first = int(times[0])
        before = readings.times_before(
            self.tx, gauge.key, first, GAPS_CONSULTED, first - 2 * GAPS_CONSULTED * DAY
        )
        around = np.union1d(np.concatenate([before, stored_times]), times)
        return infer_spans(around)[np.searchsorted(around, times)]

    def _changes(self, rows: Readings, stored: Readings) -> Readings:
        _, ours, theirs = np.intersect1d(
            rows["time"], stored["time"], assume_unique=True, return_indices=True
        )
        old = stored[theirs]
        same_value = rows["value"][ours] == old["value"]
        same = same_value & (rows["quality"][ours] == old["quality"])
        rows["span"][ours] = old["span"]
        rows["ruling"][ours[same_value]] = old["ruling"][same_value]
        self.counts.update(
            added=len(rows) - len(ours), corrected=int((~same).sum()), unchanged=int(same.sum())
        )
        return np.delete(rows, ours[same])
