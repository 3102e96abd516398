"""Feeds: where each has got to, how its last poll went, and when its next is due."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.errors import NotFoundError
from bankfull.store import tables
from bankfull.store.database import Transaction
from bankfull.store.tables import column, owner, time

FAILURES_THAT_COUNT = 2
"""A poll that fails is repeated within a minute or so, and one failure is no cause for doubt."""

_catchments = tables.catchments
_table = tables.keyed_table(
    "feeds",
    owner(index=True),
    column("service", sa.Text),
    column("source", sa.Text),
    column("label", sa.Text),
    column("column_name", sa.Text, nullable=True),
    column("every_seconds", sa.Integer),
    time("covered_until", nullable=True),
    time("newest_reading_at", nullable=True),
    time("next_poll_at", nullable=True),
    time("polled_at", nullable=True),
    time("succeeded_at", nullable=True),
    time("failed_at", nullable=True),
    column("error", sa.Text, nullable=True),
    column("failures", sa.Integer, default=0),
    column("notes", sa.Text, default="[]"),
)
_SELECT = sa.select(_table, _catchments.c.id).join(_catchments).order_by(_table.c.key)

TROUBLE = (
    sa.select(
        sa.func.aggregate_strings("A feed is failing (" + _table.c.label + "). " + _table.c.error, "\n")
    )
    .where(_table.c.catchment_key == _catchments.c.key, _table.c.failures >= FAILURES_THAT_COUNT)
    .correlate(_catchments)
    .scalar_subquery()
)
"""For a query of catchments: a line about each of one's failing feeds, or null."""


class StoredFeed(NamedTuple):
    key: int
    catchment_key: int
    service: str
    source: str
    label: str
    column_name: str | None
    every_seconds: int
    covered_until: int | None
    """Readings have been asked for up to here; before the first poll, where they should start."""
    newest_reading_at: int | None
    next_poll_at: int | None
    """None while its river is being added, when workers leave it alone."""
    polled_at: int | None
    succeeded_at: int | None
    failed_at: int | None
    error: str | None
    failures: int
    notes: str
    catchment: str


def add(tx: Transaction, **values: Any) -> StoredFeed:
    return get(tx, tx.execute(_table.insert().values(values).returning(_table.c.key)).scalar_one())


def get(tx: Transaction, key: int) -> StoredFeed:
    if (row := tx.execute(_SELECT.where(_table.c.key == key)).first()) is None:
        raise NotFoundError(f"There is no feed {key}.")
    return StoredFeed(*row)


def page(
    tx: Transaction, catchment_key: int | None, after: int = 0, limit: int | None = None
) -> list[StoredFeed]:
    query = _SELECT.where(_table.c.key > after).limit(limit)
    if catchment_key is not None:
        query = query.where(_table.c.catchment_key == catchment_key)
    return [StoredFeed(*row) for row in tx.execute(query)]


def update(tx: Transaction, key: int, **changes: Any) -> bool:
    """False where the feed has been removed."""
    return tx.execute(_table.update().where(_table.c.key == key).values(changes)).rowcount > 0


def delete(tx: Transaction, key: int) -> None:
    tx.execute(_table.delete().where(_table.c.key == key))


def counts(tx: Transaction) -> dict[tuple[str, str], int]:
    """By service, and by whether the last poll failed: `failing` or `working`."""
    query = sa.select(_table.c.service, sa.func.count(), sa.func.count().filter(_table.c.failures > 0))
    found: dict[tuple[str, str], int] = {}
    for service, every, failing in tx.execute(query.group_by(_table.c.service)):
        found |= {(service, "failing"): failing, (service, "working"): every - failing}
    return found


def _is_due(now: int) -> sa.ColumnElement[bool]:
    clock_went_back = sa.and_(_table.c.polled_at > now + 300, _table.c.next_poll_at.is_not(None))
    return sa.or_(_table.c.next_poll_at <= now, clock_went_back)


def due(tx: Transaction, service: str, now: int, limit: int) -> list[int]:
    """Longest overdue first."""
    query = sa.select(_table.c.key).where(_table.c.service == service, _is_due(now))
    return list(tx.scalars(query.order_by(_table.c.next_poll_at).limit(limit)))


def claim(tx: Transaction, key: int, now: int, until: int) -> StoredFeed | None:
    """Take a feed that is still due. It is due again at `until`, should the taker die."""
    taking = (
        _table.update().where(_table.c.key == key, _is_due(now)).values(polled_at=now, next_poll_at=until)
    )
    return get(tx, key) if tx.execute(taking).rowcount else None
