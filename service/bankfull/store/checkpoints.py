"""Saved filter states. They are derived: any of them can be rebuilt from the readings."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, bulk_insert

_table = tables.checkpoints


class Checkpoint(NamedTuple):
    catchment_key: int
    time: int
    signature: str
    """Of the model and gauges that made it; it is of no use to others."""
    seen: str
    memory: bytes
    state: bytes


def index(tx: Transaction, keys: Collection[int]) -> dict[int, dict[int, str]]:
    """For each catchment, the signature of the checkpoint at each time."""
    query = sa.select(_table.c.catchment_key, _table.c.time, _table.c.signature)
    found: dict[int, dict[int, str]] = {key: {} for key in keys}
    for key, time, signature in tx.execute(query.where(_table.c.catchment_key.in_(keys))):
        found[key][time] = signature
    return found


def load(tx: Transaction, times: Mapping[int, int]) -> dict[int, Checkpoint]:
    """Each catchment's checkpoint at the time given for it."""
    selections = (sa.select(_table).where(which) for which in _by_time(times.items()))
    return {row[0]: Checkpoint(*row) for query in selections for row in tx.execute(query)}


def replace(tx: Transaction, outdated: Iterable[tuple[int, int]], new: list[Checkpoint]) -> None:
    """`outdated` holds catchment keys with times."""
    for which in _by_time({*outdated, *((point.catchment_key, point.time) for point in new)}):
        tx.execute(_table.delete().where(which))
    bulk_insert(tx, _table, [tuple(point) for point in new])


def discard_from(tx: Transaction, keys: Collection[int], time: int) -> None:
    tx.execute(_table.delete().where(_table.c.catchment_key.in_(keys), _table.c.time >= time))


def _by_time(pairs: Iterable[tuple[int, int]]) -> list[sa.ColumnElement[bool]]:
    keys = defaultdict(list)
    for key, time in pairs:
        keys[time].append(key)
    return [sa.and_(_table.c.time == time, _table.c.catchment_key.in_(keys[time])) for time in keys]
