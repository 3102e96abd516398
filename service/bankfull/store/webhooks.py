"""Webhooks. Each has a place in the event log: what lies beyond it is its outbox."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.errors import NotFoundError
from bankfull.store import events
from bankfull.store.database import Transaction
from bankfull.store.tables import column, keyed_table, time

_table = keyed_table(
    "webhooks",
    column("id", sa.Text, unique=True),
    column("spec", sa.Text),
    column("secret", sa.Text),
    column("enabled", sa.Boolean),
    time("created_at"),
    column("place", sa.Integer),
    column("failures", sa.Integer),
    time("retry_at", nullable=True),
    time("attempted_at", nullable=True),
    time("delivered_at", nullable=True),
    column("problem", sa.Text, nullable=True),
)
_log = events.table.c


class Webhook(NamedTuple):
    id: str
    spec: str
    secret: str
    enabled: bool
    created_at: int
    place: int
    """The key of the last event that it is done with."""
    failures: int = 0
    retry_at: int | None = None
    attempted_at: int | None = None
    delivered_at: int | None = None
    problem: str | None = None


class Interest(NamedTuple):
    kinds: tuple[str, ...]
    catchments: tuple[str, ...] | None


_ALL = sa.select(*(_table.c[name] for name in Webhook._fields))


def add(tx: Transaction, webhook: Webhook) -> None:
    tx.execute(_table.insert().values(webhook._asdict()))


def find(tx: Transaction, id: str, *, lock: bool = False) -> Webhook | None:
    query = _ALL.where(_table.c.id == id)
    row = tx.execute(query.with_for_update() if lock else query).first()
    return None if row is None else Webhook(*row)


def get(tx: Transaction, id: str, *, lock: bool = False) -> Webhook:
    if (found := find(tx, id, lock=lock)) is None:
        raise NotFoundError(f"There is no webhook {id!r}.")
    return found


def page(tx: Transaction, after: str | None, limit: int) -> list[Webhook]:
    query = _ALL.where(_table.c.id > (after or "")).order_by(_table.c.id).limit(limit)
    return [Webhook(*row) for row in tx.execute(query)]


def change(tx: Transaction, id: str, **values: Any) -> None:
    tx.execute(_table.update().where(_table.c.id == id).values(values))


def advance(tx: Transaction, id: str, place: int) -> None:
    """Never backwards, where an operator has skipped ahead meanwhile."""
    tx.execute(_table.update().where(_table.c.id == id, _table.c.place < place).values(place=place))


def delete(tx: Transaction, id: str) -> None:
    tx.execute(_table.delete().where(_table.c.id == id))


def behind(tx: Transaction) -> list[Webhook]:
    """Those that are enabled and have not looked at every warning's message."""
    last = sa.select(_log.key).where(_log.kind != events.FORECASTS).order_by(_log.key.desc()).limit(1)
    unseen = _table.c.place < last.scalar_subquery()
    return [Webhook(*row) for row in tx.execute(_ALL.where(_table.c.enabled, unseen))]


def next_message(tx: Transaction, place: int, interest: Interest) -> tuple[int, str] | None:
    """Its key and document."""
    query = sa.select(_log.key, _log.document).where(*_waiting(place, interest))
    row = tx.execute(query.order_by(_log.key).limit(1)).first()
    return None if row is None else (row.key, row.document)


def count_waiting(tx: Transaction, place: int, interest: Interest) -> int:
    return tx.scalar(sa.select(sa.func.count(_log.key)).where(*_waiting(place, interest))) or 0


def _waiting(place: int, interest: Interest) -> list[sa.ColumnElement[bool]]:
    wanted = [_log.key > place, _log.kind.in_(interest.kinds)]
    return wanted if interest.catchments is None else [*wanted, _log.catchment.in_(interest.catchments)]
