"""Issued forecasts, which never change. Issuing a time again with another result adds a revision."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.errors import UnknownCatchmentError
from bankfull.store import feeds, tables
from bankfull.store.database import Transaction, bulk_insert
from bankfull.store.heartbeats import SCHEDULER
from bankfull.store.partitions import make_room

_table, _catchments, _heartbeats = tables.forecasts, tables.catchments, tables.heartbeats


class StoredForecast(NamedTuple):
    catchment_key: int
    issued_at: int
    revision: int
    fingerprint: str
    details: str
    steps: bytes


class Standing(NamedTuple):
    """What a forecast's status is judged by when it is read."""

    catchment: str
    wait_seconds: int | None
    active_model: int | None
    latest_issue: int | None
    problem: str | None
    scheduler_seen_at: int | None
    feed_trouble: str | None = None


_STANDING = (
    _catchments.c.id,
    _catchments.c.wait_seconds,
    _catchments.c.active_model,
    _catchments.c.latest_issue,
    _catchments.c.problem,
    sa.select(_heartbeats.c.time).where(_heartbeats.c.name == SCHEDULER).scalar_subquery(),
    feeds.TROUBLE,
)
_LATEST = (
    sa.select(*_STANDING, _table)
    .outerjoin_from(
        _catchments,
        _table,
        sa.and_(
            _table.c.catchment_key == _catchments.c.key, _table.c.issued_at == _catchments.c.latest_issue
        ),
    )
    .order_by(_table.c.revision)
)
_LATEST_BY_ID = _LATEST.where(_catchments.c.id.in_(sa.bindparam("ids", expanding=True)))


def add(tx: Transaction, issued: list[StoredForecast]) -> None:
    make_room(tx, _table, [forecast.issued_at for forecast in issued])
    bulk_insert(tx, _table, [tuple(forecast) for forecast in issued])


def newest_revisions(tx: Transaction, keys: Collection[int], issued_at: int) -> dict[int, tuple[int, str]]:
    """For each catchment with a forecast at this time, its last revision and fingerprint."""
    query = sa.select(_table.c.catchment_key, _table.c.revision, _table.c.fingerprint)
    query = query.where(_table.c.catchment_key.in_(keys), _table.c.issued_at == issued_at)
    return {key: (revision, mark) for key, revision, mark in tx.execute(query.order_by(_table.c.revision))}


def issued_at(tx: Transaction, keys: Collection[int], time: int) -> dict[int, StoredForecast]:
    """The last revision for each catchment that has one."""
    if not keys:
        return {}
    query = sa.select(_table).where(_table.c.catchment_key.in_(keys), _table.c.issued_at == time)
    return {row[0]: StoredForecast(*row) for row in tx.execute(query.order_by(_table.c.revision))}


def latest(tx: Transaction, id: str) -> tuple[Standing, StoredForecast | None]:
    if (found := latest_by_id(tx, [id]).get(id)) is None:
        raise UnknownCatchmentError(id)
    return found


def latest_by_id(tx: Transaction, ids: Collection[str]) -> dict[str, tuple[Standing, StoredForecast | None]]:
    """In one statement: this is what dashboards poll."""
    return {row[0]: _split(row) for row in tx.execute(_LATEST_BY_ID, {"ids": list(ids)}).all()}


def latest_of(tx: Transaction, keys: Collection[int]) -> dict[str, tuple[Standing, StoredForecast | None]]:
    """By catchment id."""
    return {row[0]: _split(row) for row in tx.execute(_LATEST.where(_catchments.c.key.in_(keys)))}


def _split(row: sa.Row[*tuple[object, ...]]) -> tuple[Standing, StoredForecast | None]:
    standing, forecast = row[: len(_STANDING)], row[len(_STANDING) :]
    return Standing._make(standing), None if forecast[0] is None else StoredForecast._make(forecast)


def archive(
    tx: Transaction, key: int, first: int, last: int, before: tuple[int, int] | None, limit: int
) -> list[StoredForecast]:
    """Newest first; `before` is an issue time and revision."""
    query = sa.select(_table).where(_table.c.catchment_key == key, _table.c.issued_at.between(first, last))
    if before is not None:
        query = query.where(sa.tuple_(_table.c.issued_at, _table.c.revision) < before)
    query = query.order_by(_table.c.issued_at.desc(), _table.c.revision.desc()).limit(limit)
    return [StoredForecast(*row) for row in tx.execute(query)]


def first_issues(tx: Transaction, key: int, first: int, last: int, limit: int) -> Iterator[StoredForecast]:
    """Each time's first revision, which had no benefit of hindsight; oldest first."""
    query = sa.select(_table).where(
        _table.c.catchment_key == key, _table.c.issued_at.between(first, last), _table.c.revision == 1
    )
    return (StoredForecast(*row) for row in tx.execute(query.order_by(_table.c.issued_at).limit(limit)))
