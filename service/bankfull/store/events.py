"""The log of what happened: warnings' history, the webhooks' outbox and the event stream, all in one.

Writers take turns, so keys become visible in rising order and a reader's place is a single number.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.store import locks, warnings
from bankfull.store.database import Transaction
from bankfull.store.tables import column, keyed_table

FORECASTS = "forecasts"
RECENT = 2000
"""Events that announce forecasts are kept only among this many of the latest."""

table = keyed_table(
    "events",
    column("kind", sa.Text),
    column("change", sa.Text, nullable=True),
    column("catchment", sa.Text, nullable=True),
    column("warning_id", sa.Text, nullable=True),
    column("sender", sa.Text, nullable=True),
    column("document", sa.Text),
    sa.Index("ix_events_warning", "warning_id", "key"),
)


class Event(NamedTuple):
    kind: str
    """A warning's kind, or FORECASTS."""
    document: str
    change: str | None = None
    catchment: str | None = None
    warning_id: str | None = None
    sender: str | None = None
    """In whose name it went out."""


_EVENT = [table.c[name] for name in Event._fields]


def append(tx: Transaction, events: Sequence[Event]) -> None:
    """Call late in a transaction: other writers of events wait for its end."""
    if events:
        locks.serialise(tx, "events")
        tx.execute(table.insert(), [event._asdict() for event in events])
        edge = sa.select(sa.func.max(table.c.key) - RECENT).correlate(None).scalar_subquery()
        tx.execute(table.delete().where(table.c.warning_id.is_(None), table.c.key <= edge))


def newest(tx: Transaction) -> int:
    return tx.scalar(sa.select(sa.func.max(table.c.key))) or 0


def after(tx: Transaction, key: int, limit: int) -> list[tuple[int, Event]]:
    query = sa.select(table.c.key, *_EVENT).where(table.c.key > key).order_by(table.c.key).limit(limit)
    return [(key, Event(*rest)) for key, *rest in tx.execute(query)]


def of_warning(tx: Transaction, id: str) -> list[Event]:
    """Oldest first."""
    query = sa.select(*_EVENT).where(table.c.warning_id == id).order_by(table.c.key)
    return [Event(*row) for row in tx.execute(query)]


def last_words(tx: Transaction, kind: str, cleared_since: int, but_not: str) -> list[Event]:
    """The last event, other than the change `but_not`, of each active or lately cleared warning; newest first."""
    of, own = warnings.table.c, table.alias()
    last = sa.select(sa.func.max(own.c.key)).where(own.c.warning_id == of.id, own.c.change != but_not)
    keys = sa.select(last.scalar_subquery()).where(
        of.kind == kind, sa.or_(of.cleared_at.is_(None), of.cleared_at >= cleared_since)
    )
    query = sa.select(*_EVENT).where(table.c.key.in_(keys)).order_by(table.c.key.desc())
    return [Event(*row) for row in tx.execute(query)]
