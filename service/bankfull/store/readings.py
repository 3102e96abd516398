"""Readings: appended, never overwritten. The highest revision at a time is the one in force."""

from collections.abc import Collection

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from bankfull.store import tables
from bankfull.store.database import Transaction, bulk_insert
from bankfull.store.partitions import make_room
from bankfull_models.arrays import Ints

_table = tables.readings

READING = np.dtype(
    [
        ("series_key", np.int64),
        ("time", np.int64),
        ("revision", np.int64),
        ("value", np.float64),
        ("span", np.int64),
        ("quality", np.uint8),
        ("ruling", np.uint8),
        ("received_at", np.int64),
    ]
)
Readings = NDArray[np.void]
"""An array of `READING`, in rising time."""

NONE: Readings = np.empty(0, READING)

_ORDER = (_table.c.series_key, _table.c.time, _table.c.revision)
_WINDOW = (
    sa.select(_table)
    .where(_table.c.series_key.in_(sa.bindparam("keys", expanding=True)))
    .where(_table.c.time.between(sa.bindparam("first"), sa.bindparam("last")))
    .order_by(*_ORDER)
)


def append(tx: Transaction, rows: Readings) -> None:
    make_room(tx, _table, rows["time"])
    bulk_insert(tx, _table, rows.tolist())


def between(tx: Transaction, keys: Collection[int], first: int, last: int) -> dict[int, Readings]:
    """The readings in force from `first` to `last` inclusive, for each series."""
    rows = _in_force(_array(tx.execute(_WINDOW, {"keys": list(keys), "first": first, "last": last})))
    starts, stops = (np.searchsorted(rows["series_key"], list(keys), side) for side in ("left", "right"))
    return {key: rows[start:stop] for key, start, stop in zip(keys, starts, stops, strict=True)}


def at_times(tx: Transaction, key: int, times: Ints) -> Readings:
    """The readings in force from the first of `times` to the last, or at least those at `times`.

    A few corrections scattered over decades must not load the decades.
    """
    first, last = int(times[0]), int(times[-1])
    limit = 4 * len(times) + 10_000
    rows = _array(tx.execute(_WINDOW.limit(limit), {"keys": [key], "first": first, "last": last}))
    if len(rows) < limit:
        return _in_force(rows)
    query = sa.select(_table).where(_table.c.series_key == key).order_by(*_ORDER)
    pieces = np.array_split(times, len(times) // 5000 + 1)
    found = [_array(tx.execute(query.where(_table.c.time.in_(piece.tolist())))) for piece in pieces]
    return _in_force(np.concatenate(found))


def times_before(tx: Transaction, key: int, time: int, count: int, earliest: int) -> Ints:
    query = sa.select(_table.c.time).where(
        _table.c.series_key == key, _table.c.time.between(earliest, time - 1)
    )
    found = tx.scalars(query.distinct().order_by(_table.c.time.desc()).limit(count))
    return np.array(sorted(found), np.int64)


def page_end(tx: Transaction, keys: Collection[int], first: int, last: int, count: int) -> int:
    """A time up to which no series has more than `count` readings from `first` on."""
    times = (
        sa.select(_table.c.time).where(_table.c.time.between(first, last)).distinct().order_by(_table.c.time)
    )
    ends = (tx.scalar(times.where(_table.c.series_key == key).offset(count - 1).limit(1)) for key in keys)
    return min((end for end in ends if end is not None), default=last)


def all_revisions(tx: Transaction, key: int, first: int, last: int) -> Readings:
    return _array(tx.execute(_WINDOW, {"keys": [key], "first": first, "last": last}))


def _array(result: sa.CursorResult[*tuple[object, ...]]) -> Readings:
    # The driver's plain tuples, a block at a time: several times faster and smaller than row objects.
    with result:
        blocks = [np.array(block, READING) for block in iter(lambda: result.cursor.fetchmany(50_000), [])]
    return np.concatenate(blocks) if blocks else NONE


def _in_force(rows: Readings) -> Readings:
    last = np.ones(len(rows), np.bool_)
    last[:-1] = (rows["time"][1:] != rows["time"][:-1]) | (rows["series_key"][1:] != rows["series_key"][:-1])
    return rows[last]
