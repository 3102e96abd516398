"""Where every format hands in its series, so that all are named, converted and checked alike."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from types import TracebackType
from typing import Self

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.choices import Choices
from bankfull.formats.grid import Cells
from bankfull.formats.headers import Meaning, role_of
from bankfull.formats.notes import Notes, flag, listing, printable, quote
from bankfull.formats.numbers import NumberReader
from bankfull.formats.repeated_hour import RepeatedHours
from bankfull.formats.series import Series, name_gauges
from bankfull.formats.spool import READING, Readings, Spool
from bankfull.formats.stamps import Stamps, TimeReader
from bankfull.formats.table import ReadOptions, Table
from bankfull.formats.units import UNITS, find_unit
from bankfull.formats.zones import find_zone
from bankfull.times import iso
from bankfull_models.arrays import Codes, Floats, Ints
from bankfull_models.quantities import Quantity


class NoReadingsError(InvalidInputError):
    """The file is sound, but holds no river or weather readings."""


class Collector:
    def __init__(self, options: ReadOptions, value_is: Quantity | None = None) -> None:
        self.options = options
        self._value_is = value_is
        self.notes = Notes()
        self.choices = Choices(options)
        self.zone = find_zone(options.timezone) if options.timezone else None
        self.format = ""
        self.row_word = "Line"
        self._declared: dict[tuple[str, ...], Series | None] = {}
        self._series: list[Series] = []
        self._filled: set[int] = set()
        self._has_values = False
        self._ignored: list[str] = []
        self._unitless: list[tuple[str, Quantity, str, bool]] = []
        self._spool = Spool(self._settle)
        self._repeated_hours = RepeatedHours(self.notes, self.place)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._spool.close()

    def place(self, line: int) -> str:
        return f"{self.row_word} {line}"

    def declare(self, header: str, meaning: Meaning, *aliases: str, typed: bool = False) -> Series | None:
        """The series that goes by these names, or None if it is left out.

        A `typed` header is a person's and not an agency's: it may hide a counter, and without a unit the
        file is refused rather than read in part.
        """
        names = (header, *aliases)
        if names not in self._declared:
            limits.check(len(self._declared) + 1, limits.COLUMNS, "series")
            self._declared[names] = self._new_series(printable(header), meaning, names, typed)
        return self._declared[names]

    def _new_series(self, header: str, meaning: Meaning, names: Sequence[str], typed: bool) -> Series | None:
        role = self.choices.role(*names)
        if self._value_is and role_of(header) == "value":
            meaning = replace(meaning, quantity=self._value_is, unit=meaning.unit or self._value_is.unit)
        meaning = self.choices.apply(meaning, *names)
        quantity = meaning.quantity
        if role == "skip" or quantity is None:
            self._ignored.append(header)
            return None
        unit = find_unit(quantity, meaning.unit)
        if unit is None:
            if role or self.choices.get("unit", *names):
                raise InvalidInputError(_no_unit(header, quantity, meaning.unit))
            self._unitless.append((header, quantity, meaning.unit, typed))
            return None
        if meaning.counter and (not quantity.is_total or unit.per_seconds):
            raise InvalidInputError(f"Column {quote(header)} is in {unit.name}, so cannot be a rain counter.")
        if unit.name != quantity.unit:
            self.notes.add(f"{quote(header)} was converted from {unit.name} to {quantity.unit}.")
        certain = bool(not typed or role or self.choices.get("cumulative", *names))
        series = Series(
            number=len(self._series),
            header=header,
            meaning=meaning,
            quantity=quantity,
            unit=unit,
            certain=certain,
        )
        self._series.append(series)
        return series

    def check_units(self) -> None:
        """Refuse a typed file that would lose all of its rain, flow or level for want of a unit."""
        spare = {Quantity.TEMPERATURE, Quantity.EVAPORATION, *(series.quantity for series in self._series)}
        if needed := [entry for entry in self._unitless if entry[3] and entry[1] not in spare]:
            others = f" The same goes for {listing(entry[0] for entry in needed[1:])}." if needed[1:] else ""
            raise InvalidInputError(_no_unit(*needed[0][:3]) + others)

    def add(self, series: Series, stamps: Stamps, values: Floats, quality: Codes | int, lines: Ints) -> None:
        readings = np.empty(len(values), READING)
        readings["time"], readings["value"], readings["line"] = stamps.seconds, values, lines
        readings["series"], readings["quality"] = series.number, quality
        known, skipped = ~np.isnan(values), stamps.again < 0
        if (skipped & known).any():
            raise InvalidInputError(
                f"{self.place(lines[(skipped & known).argmax()])}: the clocks went forward past this time, "
                "so it did not exist in that zone. If the logger keeps standard time all year, give its "
                "fixed offset, such as --timezone UTC+1."
            )
        if skipped.any():
            readings = readings[~skipped]
        self._has_values |= bool(known.any())
        if len(readings):
            self._filled.add(series.number)
            self._spool.add(self._repeated_hours.hold_back(readings, stamps.again[~skipped]))

    def add_cells(
        self,
        series: Series,
        times: Cells,
        values: Cells,
        quality: Codes | int,
        *,
        lines: Sequence[int] | None = None,
        zone: tzinfo | None = None,
        missing: tuple[float, ...] = (),
    ) -> None:
        """Add readings as a program writes them: the year first, and a decimal point."""
        numbers = np.arange(1, len(times) + 1) if lines is None else np.array(lines, dtype=np.int64)

        def place(row: int) -> str:
            return f"{self.place(numbers[row])} of {quote(series.header)}"

        stamps = TimeReader(
            notes=self.notes, zone=zone or self.zone, date_order=self.options.date_order
        ).read(times, place)
        self.add(
            series, stamps, NumberReader(self.notes, missing=missing).read(values, place), quality, numbers
        )

    def tables(self, *, may_be_empty: bool = False) -> Iterator[Table]:
        """All that was added, in order of time. Every piece has every column, if only an empty one."""
        self.choices.check_all_used(names[0] for names in self._declared)
        self.check_units()
        every = [series for series in self._series if series.number in self._filled]
        if not self._has_values and not may_be_empty:
            raise self.nothing_to_read()
        name_gauges(every)
        for header, quantity, unit, _ in self._unitless:
            self.notes.add(f"Left out: {_no_unit(header, quantity, unit)}")
        if self._ignored:
            self.notes.add(f"Ignored {listing(self._ignored)}; --column HEADER=NAME reads one.")
        for readings in self._repeated_hours.release():
            self._spool.add(readings)
        for window in self._spool.windows() if every else [np.empty(0, READING)]:
            window = window.take(np.argsort(window["series"], kind="stable"))
            starts = np.searchsorted(window["series"], np.arange(len(self._series) + 1))
            columns = tuple(
                each.column(window[starts[each.number] : starts[each.number + 1]], self.notes)
                for each in every
            )
            yield Table(format=self.format, columns=columns, notes=tuple(self.notes))

    def nothing_to_read(self) -> InvalidInputError:
        if self._series:
            return NoReadingsError(
                f"The file has no readings: there is no value for {listing(s.header for s in self._series)}."
            )
        if self._unitless:
            return InvalidInputError(_no_unit(*self._unitless[0][:3]))
        if not self._ignored:
            return NoReadingsError(f"The file is {self.format}, but has no readings.")
        likeliest = next((name for name in self._ignored if role_of(name) == "value"), self._ignored[-1])
        return NoReadingsError(
            "The file holds no river or weather series that can be recognised (rain, flow, level, air "
            f"temperature or evaporation), only {listing(self._ignored)}. If one is among them, name it and "
            f"its unit, as in {flag('column', likeliest, 'flow_m3s')}."
        )

    def _settle(self, readings: Readings) -> Readings:
        """Keep one reading for each series and time; a value outranks a missing one."""
        fresh = np.append(True, (np.diff(readings["time"]) != 0) | (np.diff(readings["series"]) != 0))
        if fresh.all():
            return readings
        moment = np.cumsum(fresh) - 1
        lines = readings["line"].astype(np.int64) * (-1 if self.options.duplicates == "last" else 1)
        readings = readings[np.lexsort((lines, np.isnan(readings["value"]), moment))]
        kept: Readings = readings[fresh]
        clashes = (readings["value"] != kept["value"][moment]) & ~np.isnan(readings["value"])
        if clashes.any():
            other, one = readings[clashes.argmax()], kept[moment[clashes.argmax()]]
            if self.options.duplicates is None:
                raise InvalidInputError(
                    f"{self.row_word}s {one['line']} and {other['line']} give "
                    f"{quote(self._series[one['series']].header)} two values for {iso(one['time'])}: "
                    f"{one['value']:.12g} and {other['value']:.12g}. If the clocks went back then, give "
                    "--timezone; otherwise correct the file, or give --duplicates first or --duplicates last."
                )
            sentence = f"a time had different values, and the {self.options.duplicates} was kept."
            self.notes.add(sentence, self.place(other["line"]), int(clashes.sum()))
        if (repeats := ~fresh & ~clashes).any():
            place = self.place(readings["line"][repeats.argmax()])
            self.notes.add(
                "a repeated reading, or a blank beside one, was dropped.", place, int(repeats.sum())
            )
        return kept


def _no_unit(header: str, quantity: Quantity, unit: str) -> str:
    problem = (
        f"is in {quote(unit)}, which is not a unit of {quantity.name.lower()}" if unit else "states no unit"
    )
    names = [each.name for each in UNITS[quantity]]
    return (
        f"Column {quote(header)} {problem}. Give {flag('unit', header, names[0])} "
        f"(or {', '.join(names[1:])}), or leave it out with {flag('column', header, 'skip')}."
    )
