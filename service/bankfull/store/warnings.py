"""Warnings as they stand. A catchment's row is locked before any of its warnings is changed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.errors import NotFoundError
from bankfull.fields import EARLIEST, LATEST
from bankfull.store import feeds, tables
from bankfull.store.database import Transaction, upsert
from bankfull.store.tables import column, keyed_table, time

# No foreign key: a warning's history outlives its catchment.
table = keyed_table(
    "warnings",
    column("id", sa.Text, unique=True),
    column("catchment", sa.Text, index=True),
    column("active_for", sa.Integer, nullable=True),
    column("kind", sa.Text),
    column("severity", sa.Text),
    column("headline", sa.Text),
    column("revision", sa.Integer),
    column("acknowledged", sa.Boolean),
    time("raised_at"),
    time("cleared_at", nullable=True, index=True),
    column("document", sa.Text),
    column("memory", sa.Text),
    sa.UniqueConstraint("active_for", "kind"),
)


class StoredWarning(NamedTuple):
    id: str
    catchment: str
    active_for: int | None
    """The catchment's key, until the warning is cleared."""
    kind: str
    severity: str
    headline: str
    revision: int
    acknowledged: bool
    raised_at: int
    cleared_at: int | None
    document: str
    memory: str


class Standing(NamedTuple):
    """How a warning's catchment is being forecast."""

    step_seconds: int
    wait_seconds: int | None
    latest_issue: int | None
    feed_trouble: str | None


@dataclass(frozen=True)
class Selection:
    active: bool | None = None
    catchment: str | None = None
    kind: str | None = None
    severities: Collection[str] | None = None
    acknowledged: bool | None = None
    period: tuple[int, int] = (EARLIEST, LATEST)
    """In force at some time within it."""


_ALL = sa.select(*(table.c[name] for name in StoredWarning._fields))


def active(tx: Transaction, catchment_keys: Collection[int]) -> list[StoredWarning]:
    return [StoredWarning(*row) for row in tx.execute(_ALL.where(table.c.active_for.in_(catchment_keys)))]


def get(tx: Transaction, id: str) -> StoredWarning:
    if (row := tx.execute(_ALL.where(table.c.id == id)).first()) is None:
        raise NotFoundError(f"There is no warning {id!r}.")
    return StoredWarning(*row)


def save(tx: Transaction, changed: Sequence[StoredWarning]) -> None:
    if changed:
        insert = upsert(tx, table)
        changes = {name: insert.excluded[name] for name in StoredWarning._fields if name != "id"}
        statement = insert.on_conflict_do_update(index_elements=[table.c.id], set_=changes)
        tx.execute(statement, [warning._asdict() for warning in changed])


def page(tx: Transaction, wanted: Selection, after: str | None, limit: int) -> list[StoredWarning]:
    """Newest first; `after` is a warning's id."""
    first, last = wanted.period
    query = _ALL.where(table.c.raised_at <= last, sa.func.coalesce(table.c.cleared_at, LATEST) >= first)
    if wanted.active is not None:
        query = query.where(table.c.cleared_at.is_(None) if wanted.active else table.c.active_for.is_(None))
    if wanted.severities is not None:
        query = query.where(table.c.severity.in_(wanted.severities))
    for name in ("catchment", "kind", "acknowledged"):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(table.c[name] == value)
    if after is not None:
        query = query.where(table.c.key < sa.select(table.c.key).where(table.c.id == after).scalar_subquery())
    return [StoredWarning(*row) for row in tx.execute(query.order_by(table.c.key.desc()).limit(limit))]


def standings(tx: Transaction, catchment_keys: Collection[int]) -> dict[int, Standing]:
    of = tables.catchments.c
    query = sa.select(of.key, of.step_seconds, of.wait_seconds, of.latest_issue, feeds.TROUBLE)
    return {key: Standing(*rest) for key, *rest in tx.execute(query.where(of.key.in_(catchment_keys)))}
