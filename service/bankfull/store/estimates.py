"""Estimates for gaps. No filter, calibration or score ever reads them."""

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, bulk_insert

table = sa.Table(
    "estimates",
    tables.metadata,
    tables.owner("series_key", "series", primary_key=True),
    tables.column("step_seconds", sa.Integer, primary_key=True),
    tables.time("time", primary_key=True),
    *(tables.column(name, sa.Double) for name in ("value", "q05", "q95")),
    tables.time("created_at"),
)


class Estimate(NamedTuple):
    time: int
    value: float
    q05: float
    q95: float
    created_at: int


def replace(tx: Transaction, key: int, step: int, first: int, last: int, new: Iterable[Estimate]) -> None:
    tx.execute(table.delete().where(_within(key, step, first, last)))
    bulk_insert(tx, table, [(key, step, *estimate) for estimate in new])


def between(tx: Transaction, key: int, step: int, first: int, last: int, limit: int) -> list[Estimate]:
    query = sa.select(*(table.c[name] for name in Estimate._fields)).where(_within(key, step, first, last))
    return [Estimate(*row) for row in tx.execute(query.order_by(table.c.time).limit(limit))]


def _within(key: int, step: int, first: int, last: int) -> sa.ColumnElement[bool]:
    return sa.and_(table.c.series_key == key, table.c.step_seconds == step, table.c.time.between(first, last))
