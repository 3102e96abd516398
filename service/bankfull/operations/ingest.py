"""Taking in readings. A batch is stored whole or not at all, and sending it again changes nothing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from bankfull.errors import InvalidInputError, NotFoundError, TooLargeError
from bankfull.fields import Given, Moment, Shown
from bankfull.formats.collector import NoReadingsError
from bankfull.formats.reader import stream_file
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull.operations.appending import Batch, ahead_of_clock
from bankfull.operations.catchments import MOST_GAUGES
from bankfull.operations.inputs import ROLES
from bankfull.operations.service import Service
from bankfull.store import audit, catchments, locks, readings, series
from bankfull.store.catchments import Catchment, Link
from bankfull.store.database import Transaction
from bankfull.times import iso
from bankfull_models.preparation.gauges import Role, Ruling
from bankfull_models.quantities import Quantity

Source = Path | BinaryIO


class Receipt(Shown):
    """What a batch changed, in readings. Once it is given, they are on disk."""

    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    missing: int = 0
    """Cells without a value, which are not stored."""
    series: tuple[str, ...]
    notes: tuple[str, ...]
    """What was assumed, converted or left out."""


class NewRuling(Given):
    """An operator's word on the readings from `start` to `end` inclusive, or on the one at `start`."""

    start: Moment
    end: Moment | None = None
    ruling: Literal["accept", "reject", "none"]
    """`none` hands the readings back to the checks."""


def into_catchment(service: Service, id: str, source: Source, options: ReadOptions) -> Receipt:
    with service.database.read() as tx:
        catchments.get(tx, id)
    tables = _parsed(source, options)
    with service.database.write() as tx:
        return store_tables(tx, id, tables, service.now())


def store_tables(tx: Transaction, id: str, tables: Iterable[Table], now: int) -> Receipt:
    """Store each column in one of the catchment's gauges, adding those that it lacks."""
    locks.serialise(tx, f"catchment {id}")
    catchment, batch = catchments.get(tx, id), Batch(tx, now)
    homes: dict[str, str] = {}
    notes: list[str] = []
    table = None
    for table in tables:
        for column in sorted(table.columns, key=lambda column: column.name):
            if column.name not in homes:
                home = _home(tx, catchment, column, notes)
                if home is None and np.isnan(column.values).all():
                    batch.counts["missing"] += len(column.values)  # an empty column makes no gauge
                    continue
                homes[column.name] = home or _add_gauge(tx, catchment, column, table, notes)
                if list(homes.values()).count(homes[column.name]) > 1:
                    raise InvalidInputError(
                        f"{column.name} and another column are both for {homes[column.name]}."
                    )
                catchment = catchments.get(tx, id)
            batch.append(homes[column.name], column)
    return _receipt(batch, [*(table.notes if table else ()), *notes])


def into_series(service: Service, id: str, source: Source, options: ReadOptions) -> Receipt:
    """From a file with one column of the series' quantity, or one called `value`."""
    with service.database.read() as tx:
        quantity = series.get(tx, id).quantity
    tables = _parsed(source, options, quantity)
    with service.database.write() as tx:
        batch, notes = Batch(tx, service.now()), []
        for table in tables:
            fitting = [column for column in table.columns if column.quantity == quantity]
            if len(fitting) != 1:
                names = ", ".join(column.header or column.name for column in table.columns)
                raise InvalidInputError(
                    f"Series {id!r} takes one column of {quantity}, but the file has {names}. "
                    "The option column=HEADER=skip leaves one out."
                )
            batch.append(id, fitting[0])
            others = [column.name for column in table.columns if column.quantity != quantity]
            notes = [*table.notes, *(f"Left out {name}: this series holds {quantity}." for name in others)]
        return _receipt(batch, notes)


def rule(service: Service, id: str, given: NewRuling, by: str) -> Receipt:
    """A ruling is a new revision of the same value, so the filter rewinds as for any correction."""
    ruling, end = Ruling[given.ruling.upper()], given.start if given.end is None else given.end
    with service.database.write() as tx:
        batch = Batch(tx, service.now())
        key = batch.open(id).key
        rows = readings.between(tx, [key], given.start, end)[key]
        if not len(rows):
            raise NotFoundError(f"Series {id!r} has no reading from {iso(given.start)} to {iso(end)}.")
        changed = rows[rows["ruling"] != ruling]
        changed["ruling"] = ruling
        batch.write(id, changed)
        batch.counts.update(corrected=len(changed), unchanged=len(rows) - len(changed))
        audit.record(tx, service.now(), by, "reading.rule", id, **given.model_dump(mode="json"))
        return _receipt(batch, ())


def _parsed(source: Source, options: ReadOptions, value_is: Quantity | None = None) -> Iterator[Table]:
    """The reader does its work before its first piece, so take that before locking anything."""
    pieces = stream_file(source, options, value_is=value_is)
    try:
        return chain(list(islice(pieces, 1)), pieces)
    except NoReadingsError:
        # A logger with nothing to report is no fault, though a file with nothing in it is.
        if (
            isinstance(source, Path)
            or source.seek(0)
            or not source.read(64).lstrip().startswith((b"[", b"{"))
        ):
            raise
        return iter(())


def _receipt(batch: Batch, notes: Sequence[str]) -> Receipt:
    batch.close()
    early = filter(None, (ahead_of_clock(gauge, batch.now) for gauge in batch.series.values()))
    return Receipt(**batch.counts, series=tuple(sorted(batch.series)), notes=(*notes, *early))


def _home(tx: Transaction, catchment: Catchment, column: Column, notes: list[str]) -> str | None:
    """The gauge that is named for the column or, for a plain column, the only one that it can mean."""
    own_id = f"{catchment.id}.{column.name}"
    alike = [link for link in catchment.links if link.series.quantity == column.quantity]
    for link in alike:
        if link.series.id in (own_id, column.gauge):
            return link.series.id
    if (own := series.find(tx, own_id)) and own.quantity == column.quantity and own.last_time is not None:
        notes.append(
            f"{column.name} is stored in {own_id}, which is not among the gauges and so is not used."
        )
        return own_id
    fitting = [] if column.gauge else [link.series for link in alike if link.role != Role.UPSTREAM]
    if not fitting:
        return None
    if len(fitting) > 1 or len(series.users(tx, fitting[0].key)) > 1:
        raise InvalidInputError(
            f"{column.name} could overwrite {' or '.join(gauge.id for gauge in fitting)}. Send those readings to "
            f"/v1/series/ID/readings, or name their gauge, as in {column.name}_GAUGE."
        )
    notes.append(f"{column.name} is stored in {fitting[0].id}.")
    return fitting[0].id


def _add_gauge(tx: Transaction, catchment: Catchment, column: Column, table: Table, notes: list[str]) -> str:
    if len(catchment.links) >= MOST_GAUGES:
        raise TooLargeError(f"{column.name}: a catchment has at most {MOST_GAUGES} gauges.")
    id, role = f"{catchment.id}.{column.name}"[:200], _role(catchment, column, table)
    series.create(tx, id, f"{catchment.spec.name}, {column.name}", column.quantity)
    gauge = series.get(tx, id)
    if gauge.quantity != column.quantity:
        raise InvalidInputError(f"{column.name} would go to the series {id!r}, which holds {gauge.quantity}.")
    catchments.link(tx, catchment.key, [Link(gauge, role)])
    if column.gauge or catchment.active_model is not None:
        unused = "; recalibrate to make full use of it" if catchment.active_model is not None else ""
        notes.append(f"Added {id} as a gauge with the role {role}{unused}.")
    return id


def _role(catchment: Catchment, column: Column, table: Table) -> Role:
    role = ROLES[column.quantity][0]
    if role != Role.TARGET or not column.gauge:
        return role
    targets = [link.series.quantity for link in catchment.links if link.role == Role.TARGET]
    gauges = {other.gauge for other in table.columns if Role.TARGET in ROLES[other.quantity]}
    own_name = catchment.id.lower().replace("-", "_")
    if column.gauge == own_name:
        plain = any(other.name == column.quantity for other in table.columns)
        return Role.UPSTREAM if plain or column.quantity in targets else Role.TARGET
    if targets or gauges & {"", own_name}:
        return Role.UPSTREAM
    if len(gauges) == 1:
        return Role.TARGET
    raise InvalidInputError(
        f"The file has several river gauges ({', '.join(sorted(gauges))}). Say which one {catchment.id!r} "
        f"forecasts, with the option column={column.header or column.name}={column.quantity}; "
        "the others become its upstream gauges."
    )
