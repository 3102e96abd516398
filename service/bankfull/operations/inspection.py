"""How a file is understood, before anything is stored or fitted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.fields import Instant, Shown
from bankfull.formats.clean_csv import table_columns, write_csv
from bankfull.formats.reader import read_file
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull.operations.records import choose_columns, infer_step, period_of, to_gauge
from bankfull_models.errors import DataError
from bankfull_models.preparation.gauges import Flag, Role
from bankfull_models.preparation.prepare import prepare
from bankfull_models.quantities import Quality, Quantity

_MOST_LISTED = 10
_RIVER = (Quantity.FLOW, Quantity.LEVEL)


class Gap(Shown):
    start: Instant
    """The first step without a value."""
    end: Instant
    """The last step without a value."""
    steps: int


class SuspectReading(Shown):
    time: Instant
    value: float
    check: str
    reason: str


class InspectedColumn(Shown):
    name: str
    header: str
    """What the file calls it."""
    unit: str
    source_unit: str
    readings: int
    """Rows that have a value."""
    missing: int
    """Steps without one, whether the row is blank or absent."""
    first: Instant | None
    last: Instant | None
    step_seconds: int | None
    """The commonest time between rows."""
    lowest: float | None
    mean: float | None
    highest: float | None
    source_quality: dict[str, int]
    """How many readings the source calls provisional, estimated or suspect."""
    gaps: int
    longest_gaps: tuple[Gap, ...]
    suspect: int
    """Readings that the quality checks would leave out."""
    first_suspect: tuple[SuspectReading, ...]


class Inspection(Shown):
    format: str
    columns: tuple[InspectedColumn, ...]
    notes: tuple[str, ...]
    """What was assumed, converted or left out."""


def inspect_file(source: Path | BinaryIO, options: ReadOptions, *, out: Path | None = None) -> Inspection:
    """Describe a file, and write it in our clean form to `out`."""
    if isinstance(source, Path) and out and out.exists() and out.samefile(source):
        raise InvalidInputError("--out is the file being read, which would lose what was ignored in it.")
    table = read_file(source, options)
    flags: defaultdict[str, list[Flag]] = defaultdict(list)
    notes = list(table.notes)
    for chosen, judged in _checks(table):
        try:
            for flag in _flags(chosen):
                if flag.gauge in judged:
                    flags[flag.gauge].append(flag)
        except (InvalidInputError, DataError) as error:
            notes.append(f"Not checked for suspect values: {error}")
    if out:
        write_csv(out, table_columns(table))
    columns = tuple(_describe(column, flags[column.name]) for column in table.columns)
    return Inspection(format=table.format, columns=columns, notes=tuple(dict.fromkeys(notes)))


def _checks(table: Table) -> Iterator[tuple[list[tuple[Column, Role]], set[str]]]:
    """Each river is checked beside the weather that a forecast would use, and the weather all together."""
    filled = [column for column in table.columns if not np.isnan(column.values).all()]
    weather = [(c, Role[c.quantity.name]) for c in filled if c.quantity not in _RIVER]
    if weather:
        yield weather, {column.name for column, _ in weather}
    for column in filled:
        if column.quantity in _RIVER:
            yield choose_columns(filled, target=column.name), {column.name}


def _flags(chosen: list[tuple[Column, Role]]) -> Sequence[Flag]:
    lead, role = chosen[0]
    step = infer_step(lead.times, lead.name)
    start, stop = period_of([column for column, _ in chosen], step)
    return prepare(
        [to_gauge(*each) for each in chosen],
        start=start,
        stop=stop,
        step_seconds=step,
        quantity=lead.quantity if role is Role.TARGET else Quantity.FLOW,
        area_km2=None,
    ).flags


def _describe(column: Column, flags: list[Flag]) -> InspectedColumn:
    held = ~np.isnan(column.values)
    times, values = column.times[held], column.values[held]
    steps, counts = np.unique(np.diff(column.times), return_counts=True)
    step = int(steps[counts.argmax()]) if len(steps) else None
    edges = np.concatenate([column.times[:1] - (step or 1), times, column.times[-1:] + (step or 1)])
    absent = np.maximum(np.rint(np.diff(edges) / (step or 1)).astype(np.int64) - 1, 0)
    longest = [gap for gap in np.argsort(-absent, kind="stable")[:_MOST_LISTED] if absent[gap]]
    verdicts = np.bincount(column.quality[held], minlength=len(Quality))
    return InspectedColumn(
        name=column.name,
        header=column.header,
        unit=column.quantity.unit,
        source_unit=column.source_unit,
        readings=len(values),
        missing=int(absent.sum()),
        first=int(times[0]) if len(times) else None,
        last=int(times[-1]) if len(times) else None,
        step_seconds=step,
        lowest=float(values.min()) if len(values) else None,
        mean=float(values.mean()) if len(values) else None,
        highest=float(values.max()) if len(values) else None,
        source_quality={
            each.name.lower(): int(verdicts[each]) for each in Quality if each and verdicts[each]
        },
        gaps=np.count_nonzero(absent),
        longest_gaps=tuple(
            Gap(
                start=int(edges[gap]) + (step or 1),
                end=int(edges[gap + 1]) - (step or 1),
                steps=int(absent[gap]),
            )
            for gap in longest
        ),
        suspect=len(flags),
        first_suspect=tuple(
            SuspectReading(
                time=flag.time,
                value=float(column.values[np.searchsorted(column.times, flag.time)]),
                check=flag.check,
                reason=flag.reason,
            )
            for flag in flags[:_MOST_LISTED]
        ),
    )
