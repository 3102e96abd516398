"""The durable queue of jobs."""

import uuid
from collections.abc import Collection
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from bankfull.errors import NotFoundError
from bankfull.store import tables
from bankfull.store.database import Transaction

_table = tables.jobs

Status = Literal["queued", "running", "succeeded", "failed"]
_UNFINISHED = _table.c.status.in_(("queued", "running"))


class StoredJob(NamedTuple):
    key: int
    id: str
    kind: str
    catchment: str | None
    request: str
    requested_by: str
    status: Status
    attempts: int
    progress: float
    stage: str | None
    result: str | None
    reason: str | None
    created_at: int
    finished_at: int | None


def add(tx: Transaction, kind: str, catchment: str | None, request: str, by: str, now: int) -> StoredJob:
    insert = _table.insert().values(
        id=uuid.uuid4().hex,
        kind=kind,
        catchment=catchment,
        request=request,
        requested_by=by,
        status="queued",
        created_at=now,
    )
    return StoredJob(*tx.execute(insert.returning(*_table.c)).one())


def get(tx: Transaction, id: str) -> StoredJob:
    row = tx.execute(sa.select(_table).where(_table.c.id == id)).first()
    if row is None:
        raise NotFoundError(f"There is no job {id!r}.")
    return StoredJob(*row)


def page(tx: Transaction, catchment: str | None, before: str | None, limit: int) -> list[StoredJob]:
    """Newest first; `before` is a job's id."""
    query = sa.select(_table).order_by(_table.c.key.desc()).limit(limit)
    if catchment is not None:
        query = query.where(_table.c.catchment == catchment)
    if before is not None:
        query = query.where(_table.c.key < get(tx, before).key)
    return [StoredJob(*row) for row in tx.execute(query)]


def queued_twin(tx: Transaction, kind: str, catchment: str | None, request: str) -> StoredJob | None:
    query = sa.select(_table).where(
        _table.c.status == "queued",
        _table.c.kind == kind,
        _table.c.catchment == catchment,
        _table.c.request == request,
    )
    row = tx.execute(query).first()
    return None if row is None else StoredJob(*row)


def unfinished(tx: Transaction, kinds: Collection[str], limit: int) -> list[StoredJob]:
    """Oldest first."""
    query = sa.select(_table).where(_UNFINISHED, _table.c.kind.in_(kinds)).order_by(_table.c.key)
    return [StoredJob(*row) for row in tx.execute(query.limit(limit))]


def count_unfinished(tx: Transaction) -> dict[str, int]:
    query = sa.select(_table.c.status, sa.func.count()).where(_UNFINISHED).group_by(_table.c.status)
    return {"queued": 0, "running": 0} | dict(tx.execute(query).all())


def start(tx: Transaction, id: str) -> StoredJob | None:
    """Count an attempt; None where the job has finished meanwhile."""
    update = _table.update().where(_table.c.id == id, _UNFINISHED)
    update = update.values(status="running", attempts=_table.c.attempts + 1)
    row = tx.execute(update.returning(*_table.c)).first()
    return None if row is None else StoredJob(*row)


def update(tx: Transaction, id: str, **changes: Any) -> bool:
    """False where the job has finished already; a finished job never changes."""
    return tx.execute(_table.update().where(_table.c.id == id, _UNFINISHED).values(changes)).rowcount > 0
