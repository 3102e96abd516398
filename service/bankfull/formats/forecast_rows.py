"""Rain forecasts as their files give them: a value for each issue, member and time."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO, Self

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import fews, limits
from bankfull.formats.collector import Collector
from bankfull.formats.fews_xml import Events, xml_events
from bankfull.formats.grid import Block, Grid
from bankfull.formats.headers import role_of, slug, understand
from bankfull.formats.heading import find_heading, open_grids
from bankfull.formats.json_text import is_json, load_text, shaped_as
from bankfull.formats.notes import Notes, flag, listing, quote
from bankfull.formats.numbers import NumberReader, Place, find_decimal_mark
from bankfull.formats.reader import read_file
from bankfull.formats.stamps import TimeReader, find_date_order, has_clock
from bankfull.formats.table import ReadOptions, Table
from bankfull.formats.text import Text, first_bytes
from bankfull.formats.units import find_unit
from bankfull.formats.workbook import ZIP_MAGIC
from bankfull.times import DAY
from bankfull_models.arrays import Floats, Ints
from bankfull_models.quantities import Quantity

_NAMES = {
    "issued": "issued_at issued issue_time issue_date init_time forecast_date reference_time",
    "valid": "valid_at valid_time time",
    "day": "valid_day valid_date",
    "member": "member ensemble_member realization",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_LAYOUT = "issued_at,valid_at,rain_mm and, for an ensemble, member"


@dataclass(frozen=True)
class ForecastRows:
    issued_at: Ints
    member: Ints
    valid_at: Ints
    """The end of the period that the value covers."""
    rain_mm: Floats
    span_seconds: int | None = None
    """That period, where the layout fixes it."""

    @classmethod
    def of_table(cls, table: Table, issued_at: int) -> Self:
        rain = [column for column in table.columns if column.quantity == Quantity.RAIN]
        if not rain:
            raise InvalidInputError("The file has no forecasts of rain.")
        member = np.repeat(np.arange(len(rain)), [len(column.times) for column in rain])
        times, values = np.concatenate([c.times for c in rain]), np.concatenate([c.values for c in rain])
        return cls(np.full(len(member), issued_at), member, times, values)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if not parts:
            raise InvalidInputError("The file has no forecasts of rain.")
        fields = ("issued_at", "member", "valid_at", "rain_mm")
        issued, member, valid, rain = (
            np.concatenate([getattr(part, name) for part in parts]) for name in fields
        )
        return cls(issued, member, valid, rain, parts[0].span_seconds)


def read_forecast_rows(
    stream: BinaryIO, step: int, collector: Collector, issued_at: int | None
) -> ForecastRows:
    options, notes = collector.options, collector.notes
    text = None if first_bytes(stream).startswith(ZIP_MAGIC) else Text(stream, options.encoding, notes)
    if text and text.start.startswith("<"):
        with shaped_as("Delft-FEWS PI XML"):
            limits.check(text.size, limits.JSON_BYTES, "bytes of forecasts")
            return _fews_rows(list(xml_events(text)), options, issued_at, notes)
    if text and is_json(text):
        payload = load_text(text)
        if isinstance(payload, dict) and "timeSeries" in payload:
            with shaped_as("Delft-FEWS PI JSON"):
                return _fews_rows(list(fews.json_events(payload)), options, issued_at, notes)
    elif rows := _table_rows(open_grids(stream, options, notes), step, collector):
        return rows
    if issued_at is None:
        raise InvalidInputError(f"The file does not say when its forecasts were issued. Expected {_LAYOUT}.")
    table = read_file(stream, options)
    for note in table.notes:
        notes.add(note)
    return ForecastRows.of_table(table, issued_at)


def _fews_rows(
    parts: list[Events], options: ReadOptions, issued_at: int | None, notes: Notes
) -> ForecastRows:
    by_issue = defaultdict(list)
    for part in parts:
        by_issue[fews.issue_of(part.header)].append(part)
    rows = []
    for issue, members in by_issue.items():
        with Collector(options) as collector:
            times = TimeReader(notes=notes, zone=fews.zone_of(members[0].header, collector))
            when = int(times.read([issue], lambda _: "forecastDate").seconds[0]) if issue else issued_at
            if when is None:
                raise InvalidInputError("A series has no forecastDate, so when it was issued is unknown.")
            collector.row_word = "Reading"
            fews.read_fews(members, collector)
            rows += [ForecastRows.of_table(table, when) for table in collector.tables()]
            if len(sites := {p.header["locationId"] for p in members if _is_rain(p, collector)}) > 1:
                raise InvalidInputError(
                    f"The file forecasts rain for several places ({listing(sites)}); give one."
                )
    return ForecastRows.joined(rows)


def _is_rain(part: Events, collector: Collector) -> bool:
    series = fews.declare_series(part.header, collector)
    return series is not None and series.quantity == Quantity.RAIN


def _table_rows(grids: list[Grid], step: int, collector: Collector) -> ForecastRows | None:
    """None if the table has no column of issue times."""
    notes, options = collector.notes, collector.options
    heading = find_heading(grids, lambda cells: sum(slug(cell) in _ROLES for cell in cells) // 2, notes)
    headers = heading.headers
    columns = {_ROLES.get(slug(header), role_of(header)): column for column, header in enumerate(headers)}
    if "issued" not in columns:
        return None
    meanings = [
        (column, collector.choices.apply(understand(header), header, str(column + 1)))
        for column, header in enumerate(headers)
        if collector.choices.role(header, str(column + 1)) != "skip"
    ]
    collector.choices.check_all_used(headers)
    rains = [(column, meaning) for column, meaning in meanings if meaning.quantity == Quantity.RAIN]
    valid = columns.get("day", columns.get("valid"))
    if valid is None or len(rains) != 1:
        raise InvalidInputError(f"The header has {listing(headers)}. Expected {_LAYOUT}.")
    rain, meaning = rains[0]
    unit = find_unit(Quantity.RAIN, meaning.unit)
    if unit is None or unit.per_seconds or meaning.counter:
        raise InvalidInputError(
            f"Column {quote(headers[rain])} must hold the rain of each period in a known unit, such as "
            f"{flag('unit', headers[rain], 'mm')}."
        )

    def place(block: Block, column: int) -> Place:
        return lambda row: f"{heading.grid.row_word} {block.lines[row]}, column {quote(headers[column])}"

    dates = ((block.columns[valid], place(block, valid)) for block in heading.body(notes))
    reader = partial(TimeReader, notes=notes, date_order=options.date_order or find_date_order(dates, notes))
    decimal = options.decimal or find_decimal_mark(heading.grid, heading.body(notes), [rain], notes)
    by_day = "day" in columns or not has_clock([row[valid] for row in heading.sample])
    issue_times = reader(zone=collector.zone, dates_are_midnights=not by_day)
    valid_times = reader() if by_day else issue_times
    members: dict[str, int] = {}
    parts, size = [], 0
    for block in heading.body(notes):
        block = block.take(np.flatnonzero([any(cells) for cells in zip(*block.columns, strict=True)]))
        limits.check(size := size + len(block.lines), limits.VALUES_IN_MEMORY, "values")
        issued = issue_times.read(block.columns[columns["issued"]], place(block, columns["issued"])).seconds
        ends = valid_times.read(block.columns[valid], place(block, valid)).seconds
        # A daily record labels day D as D 00:00 though it is complete only a day later, so on its clock a
        # forecast is to hand a day before its issue time. On shorter steps day D ends at D+1 00:00.
        if by_day and step == DAY:
            issued = issued - DAY
        elif by_day:
            ends = ends + DAY
        names = block.columns[columns["member"]] if "member" in columns else [""] * len(ends)
        member = np.array([members.setdefault(name.strip(), len(members)) for name in names], dtype=np.int64)
        values = NumberReader(notes, decimal).read(block.columns[rain], place(block, rain), unit) * unit.scale
        parts.append(ForecastRows(issued, member, ends, values, DAY if by_day else None))
    return ForecastRows.joined(parts)
