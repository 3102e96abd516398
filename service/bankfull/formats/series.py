"""One gauge of a file: its name, and its readings in our unit."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.headers import Meaning, slug
from bankfull.formats.notes import Notes, flag, listing, quote
from bankfull.formats.spool import Readings
from bankfull.formats.table import Column
from bankfull.formats.totals import RainCounter, looks_like_counter, looks_like_totals, regular_step
from bankfull.formats.units import Unit
from bankfull.times import duration
from bankfull_models.arrays import Floats, Ints
from bankfull_models.quantities import Quantity

_LONGEST_GAUGE = 60


@dataclass(kw_only=True)
class Series:
    number: int
    header: str
    meaning: Meaning
    quantity: Quantity
    unit: Unit
    certain: bool
    """Whether the user or the format says if this is a counter, so that its looks do not matter."""
    gauge: str = ""
    _counter: RainCounter | None = None
    _step: int | None = None

    def column(self, readings: Readings, notes: Notes) -> Column:
        """The next piece. Pieces must come in order of time."""
        times, quality = readings["time"].copy(), readings["quality"].copy()
        values = (readings["value"] + self.unit.shift) * self.unit.scale
        if self.unit.per_seconds and len(times):
            values *= self._rate_step(times, notes) / self.unit.per_seconds
        if self.unit.scale != 1 or self.unit.shift or self.unit.per_seconds:
            with np.errstate(over="ignore"):  # Drop the binary dust of the conversion.
                values = np.where(np.abs(values) < 1e3, values.round(12), values)
        if self.quantity == Quantity.RAIN and not self.certain:
            self._check_looks(values, notes)
        if self.meaning.counter:
            self._counter = self._counter or RainCounter(self.header, notes)
            values = self._counter.totals(times, values, quality)
        return Column(
            quantity=self.quantity,
            gauge=self.gauge,
            times=times,
            values=values,
            quality=quality,
            header=self.header,
            source_unit=self.unit.name,
        )

    def _rate_step(self, times: Ints, notes: Notes) -> int:
        step = regular_step(times) if len(times) > 2 else self._step or regular_step(times)
        if step is None or self._step not in (None, step) or (np.diff(times) < step).any():
            raise InvalidInputError(
                f"Column {quote(self.header)} is a rate in {self.unit.name}, but has no one regular step "
                "to turn it into totals by. If the values are totals already, give "
                f"{flag('unit', self.header, 'mm')}."
            )
        notes.add(f"{quote(self.header)} is a rate, and was turned into totals over {duration(step)}.")
        self._step = step
        return step

    def _check_looks(self, values: Floats, notes: Notes) -> None:
        if self.meaning.counter and looks_like_totals(values):
            doubt = "is named as a running counter, but rises and falls like totals for each step"
        elif not self.meaning.counter and looks_like_counter(values, surely=True):
            doubt = "climbs like a running counter"
        else:
            if not self.meaning.counter and looks_like_counter(values, surely=False):
                notes.add(
                    f"{quote(self.header)} climbs rather like a running counter; if it is one, give --cumulative."
                )
            return
        raise InvalidInputError(
            f"Column {quote(self.header)} {doubt}. Give {flag('cumulative', self.header)} if it is "
            f"cumulative, or {flag('column', self.header, 'rain_mm')} if each value is its own step's rain."
        )


def _label(text: str) -> str:
    """A name in another script has no slug, so gets a code that is the same in every file."""
    return slug(text) or (f"{zlib.crc32(text.encode(errors='replace')):08x}" if text.strip() else "")


def name_gauges(every: Sequence[Series]) -> None:
    """Give each the shortest name that tells it from the others of its quantity."""

    def extend(labels: list[str], always: list[bool]) -> None:
        sharing = Counter((series.quantity, series.gauge) for series in every)
        for series, label, needed in zip(every, labels, always, strict=True):
            if needed or sharing[series.quantity, series.gauge] > 1:
                series.gauge = "_".join(filter(None, [series.gauge, label]))[:_LONGEST_GAUGE]

    sites = [_label(series.meaning.site) for series in every]
    if len(set(sites) - {""}) > 1:
        extend(sites, [True] * len(every))
    extend([series.meaning.gauge for series in every], [series.meaning.named for series in every])
    extend([_label(series.meaning.serial) for series in every], [False] * len(every))
    for (quantity, gauge), count in Counter((series.quantity, series.gauge) for series in every).items():
        if count > 1:
            alike = [each.header for each in every if (each.quantity, each.gauge) == (quantity, gauge)]
            raise InvalidInputError(
                f"{count} columns ({listing(alike)}) would all be {quantity}{'_' * bool(gauge)}{gauge}. "
                f"Name them apart with --column HEADER={quantity}_NAME, or leave one out with "
                "--column HEADER=skip; a column's number may stand for its header."
            )
