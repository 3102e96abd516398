"""Tables of readings: a column for each gauge, or a row for each reading with labels that say whose it is."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bankfull.formats import ea, usgs
from bankfull.formats.collector import Collector, NoReadingsError
from bankfull.formats.grid import Block, Cells, Grid, groups
from bankfull.formats.headers import (
    Meaning,
    is_time_role,
    quality_subject,
    role_of,
    understand,
    without_brackets,
    words_of,
)
from bankfull.formats.heading import Heading, find_heading
from bankfull.formats.notes import Notes, printable, quote
from bankfull.formats.numbers import NumberReader, Place, find_decimal_mark, is_missing
from bankfull.formats.quality import read_quality
from bankfull.formats.series import Series
from bankfull.formats.stamps import Stamps, TimeReader, find_date_order, has_clock, not_a_time
from bankfull.formats.time_columns import find_table_zone, find_time_columns
from bankfull.formats.units import is_unit
from bankfull_models.arrays import Bools

_LABELS = ("site", "parameter", "unit", "series")
_SUMMARY = re.compile(
    r"\W*(grand |sub)?(totals?|sum|summe|mean|average|avg|min(imum)?|max(imum)?|count)\b|\s*#", re.IGNORECASE
)


def header_score(collector: Collector, cells: list[str]) -> int:
    """A header has a time and something measured."""
    roles = [collector.choices.get("column", cell) or role_of(cell) for cell in cells if cell]
    times = sum(map(is_time_role, roles))
    if not times:
        return 0
    gauges = sum(
        role == "value" or bool(understand(role or cell).quantity)
        for role, cell in zip(roles, filter(None, cells), strict=True)
    )
    return times + gauges if gauges else 0


def read_grids(grids: list[Grid], collector: Collector) -> None:
    read_table(find_heading(grids, partial(header_score, collector), collector.notes), collector)


def read_table(heading: Heading, collector: Collector, missing: tuple[float, ...] = ()) -> None:
    collector.format, collector.row_word = heading.grid.format, heading.grid.row_word
    _TableReader(heading, collector).read(missing)


class _TableReader:
    def __init__(self, heading: Heading, collector: Collector) -> None:
        self.heading, self.collector, self.notes = heading, collector, collector.notes
        self.names = [header or str(number) for number, header in enumerate(heading.headers, 1)]
        chosen = [collector.choices.role(name, str(number)) for number, name in enumerate(self.names, 1)]
        self.roles = [choice or role_of(name) for choice, name in zip(chosen, heading.headers, strict=True)]
        self.time = find_time_columns(heading, self.roles, chosen)
        self.meanings = [understand(name) for name in self.names]
        self.labels = self._find_labels()
        others = [c for c in range(len(self.names)) if c not in (*self.time.used, *self.labels.values())]
        subjects = {c: None if chosen[c] else quality_subject(self.names[c]) for c in others}
        self.gauges = [
            column
            for column in others
            if subjects[column] is None
            and (self.roles[column] in ("value", "gauge") or self.meanings[column].quantity)
            and self.roles[column] != "skip"
        ]
        self.flags: dict[int, list[int]] = {column: [] for column in others}
        """The columns that may hold values, each with its columns of quality flags."""
        self._attach_flags({c: set(subject) for c, subject in subjects.items() if subject is not None})
        self._series: dict[tuple[str, ...], list[tuple[int, Series]]] = {}

    def _sample(self, column: int) -> list[str]:
        return [row[column] for row in self.heading.sample if not is_missing(row[column])]

    def _find_labels(self) -> dict[str, int]:
        long = any(role_of(name) == "value" for name in self.names)
        labels = {
            role: self.roles.index(role)
            for role in _LABELS
            if role in self.roles and (long or role == "site")
        }
        if "site" in labels and any(
            re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in self._sample(labels["site"])
        ):
            del labels["site"]  # "Gauge" may head readings as well as names.
        return labels

    def _attach_flags(self, subjects: dict[int, set[str]]) -> None:
        """Flags belong to the nearest gauge whose header has their other words, looking left first."""
        words = {gauge: set(words_of(self.names[gauge])) for gauge in self.gauges}
        for column, subject in subjects.items():
            if owners := [gauge for gauge in self.gauges if subject <= words[gauge]]:
                before = [gauge for gauge in owners if gauge < column]
                self.flags[before[-1] if before else owners[0]].append(column)
                del self.flags[column]
            self.meanings[column] = Meaning()

    def series(self, labels: tuple[str, ...]) -> list[tuple[int, Series]]:
        """The series of the rows that have these labels, each with its column."""
        if labels not in self._series:
            given = {role: printable(label, 300) for role, label in zip(self.labels, labels, strict=True)}
            found = [(column, self._declare(column, given)) for column in self.flags]
            self._series[labels] = [(column, series) for column, series in found if series]
            self.collector.check_units()
        return self._series[labels]

    def _declare(self, column: int, labels: dict[str, str]) -> Series | None:
        name, site, parameter = self.names[column], labels.get("site", ""), labels.get("parameter", "")
        aliases = (name, without_brackets(name), str(column + 1), f"{site.casefold()} {name}")
        if role_of(name) != "value" or not {"parameter", "unit"} & labels.keys():
            cells = self._sample(column)
            if not (self.heading.headers[column] or self.roles[column] or cells):
                return None
            meaning = replace(self.meanings[column], site=site, serial=self.heading.groups[column])
            if not meaning.unit and cells and not any(re.match(r"\W?\d", cell) for cell in cells):
                meaning = Meaning()  # Remarks on the flow, and the like.
            return self.collector.declare(name, meaning, *aliases, typed=True)
        unit, serial = labels.get("unit", ""), labels.get("series", "")
        if ea.is_measure(parameter):
            self.collector.format = "Environment Agency CSV"
            return ea.declare_measure(self.collector, parameter)
        if re.fullmatch(r"\d{5}", parameter):
            self.collector.format = "USGS CSV"
            return usgs.declare_series(self.collector, site, parameter, unit, serial)
        header = " ".join(filter(None, [parameter or name, f"({unit})" if unit else ""]))
        meaning = replace(understand(header), site=site, serial=serial)
        return self.collector.declare(header, meaning, parameter or name, *aliases, serial, typed=True)

    def _place(self, block: Block, column: int | None = None) -> Place:
        where = "" if column is None else f", column {quote(self.names[column])}"
        return lambda row: self.collector.place(block.lines[row]) + where

    def read(self, missing: tuple[float, ...]) -> None:
        heading, collector, options = self.heading, self.collector, self.collector.options
        survey: Callable[[], Iterator[Block]] = partial(heading.body, Notes())
        first = next(survey(), None)
        if first is None:
            raise NoReadingsError("The file has a header but no readings below it.")
        if not self.labels and not self.series(()):
            collector.choices.check_all_used(self.names)
            raise collector.nothing_to_read()
        valued = [column for column, _ in self.series(())] if not self.labels else self.gauges
        dates = ((self.time.cells(block), self._place(block)) for block in survey())
        times = TimeReader(
            notes=self.notes,
            zone=find_table_zone(heading, self.time, self.roles, collector.zone, self.notes),
            date_order=options.date_order or find_date_order(dates, self.notes),
            dates_are_midnights=has_clock(self.time.cells(first)),
            unix=bool({"unix", "epoch", "unixtime"} & set(words_of(self.names[self.time.date[0]]))),
        )
        decimal = options.decimal or find_decimal_mark(heading.grid, survey(), valued, self.notes)
        numbers = NumberReader(self.notes, decimal, missing)
        for block in heading.body(self.notes):
            cells = self.time.cells(block)
            stamps, spelt = times.read_where_spelt(cells, self._place(block))
            if not spelt.all():
                self._check_undated(block, cells, spelt, valued)
                block, stamps = block.take(np.flatnonzero(spelt)), stamps.take(spelt)
            labels = list(zip(*(block.columns[column] for column in self.labels.values()), strict=True))
            if not self.labels:
                self._add(block, stamps, (), numbers)
            for rows in groups(labels):
                some = block if len(rows) == len(labels) else block.take(rows)
                self._add(some, stamps.take(rows), labels[rows[0]], numbers)

    def _check_undated(self, block: Block, times: Cells, spelt: Bools, valued: list[int]) -> None:
        """Rows without a time are skipped only if they cannot be readings, or a change of header."""
        for row in np.flatnonzero(~spelt).tolist():
            cells = [column[row].strip() for column in block.columns]
            if not any(cells):
                continue
            changed = [cells[c] for c in valued if not self.names[c].startswith(cells[c])]
            telling = any(
                re.search(r"\d", cell) or is_unit(cell) or understand(cell).quantity for cell in changed
            )
            if telling and not _SUMMARY.match(next(filter(None, cells))):
                raise not_a_time(times, row, self._place(block))
            self.notes.add("a row that is not a reading was skipped.", self._place(block)(row))

    def _add(self, block: Block, stamps: Stamps, labels: tuple[str, ...], numbers: NumberReader) -> None:
        measure = next(filter(ea.is_measure, labels), "")
        for column, series in self.series(labels):
            cells = block.columns[column]
            if measure:
                cells = ea.single_values(cells, self.notes)
            values = numbers.read(cells, self._place(block, column), series.unit)
            quality = np.full(len(values), ea.least_quality(measure))
            for flags in self.flags[column]:
                quality = np.maximum(quality, read_quality(block.columns[flags], self.notes))
            self.collector.add(series, stamps, values, quality, block.lines)
