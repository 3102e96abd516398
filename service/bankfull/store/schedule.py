"""Which catchments are due a forecast, and how their last attempt went."""

from collections.abc import Collection, Mapping

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction

_table = tables.catchments


def due(tx: Transaction, now: int, wait_seconds: int) -> list[int]:
    """Keys of the calibrated catchments whose current step the scheduler has not dealt with.

    The test is for another step, not a later one, so that a clock that was set back stalls nothing.
    """
    ready = sa.literal(now, sa.BigInteger) - sa.func.coalesce(_table.c.wait_seconds, wait_seconds)
    current = ready - ready % _table.c.step_seconds
    query = sa.select(_table.c.key).where(
        _table.c.active_model.is_not(None), _table.c.scheduled_step.is_distinct_from(current)
    )
    return list(tx.scalars(query.order_by(_table.c.key)))


def mark_done(tx: Transaction, keys: Collection[int], step: int) -> None:
    tx.execute(_table.update().where(_table.c.key.in_(keys)).values(scheduled_step=step))


def mark_issued(tx: Transaction, keys: Collection[int], issued_at: int, *, replay: bool) -> None:
    """A live forecast becomes the latest; a replay only where there is none later."""
    update = _table.update().where(_table.c.key.in_(keys)).values(latest_issue=issued_at)
    if replay:
        tx.execute(update.where(sa.or_(_table.c.latest_issue.is_(None), _table.c.latest_issue < issued_at)))
    else:
        tx.execute(update.values(problem=None))


def mark_problems(tx: Transaction, problems: Mapping[int, str]) -> None:
    if problems:
        update = _table.update().where(_table.c.key == sa.bindparam("which"))
        tx.execute(update, [{"which": key, "problem": problem} for key, problem in problems.items()])


def reopen_downstream(tx: Transaction, keys: Collection[int], issued_at: int) -> None:
    """Have the scheduler go over those that were forecast for this step before these, upstream, were."""
    links = tables.catchment_upstream.c
    below = sa.select(links.catchment_key).where(links.upstream_key.in_(keys))
    early = _table.update().where(_table.c.key.in_(below), _table.c.latest_issue == issued_at)
    tx.execute(early.values(scheduled_step=None))


def lag(tx: Transaction, now: int, wait_seconds: int) -> int:
    """For how many seconds the most overdue catchment has been due."""
    due_at = (
        _table.c.scheduled_step
        + _table.c.step_seconds
        + sa.func.coalesce(_table.c.wait_seconds, wait_seconds)
    )
    earliest = tx.scalar(sa.select(sa.func.min(due_at)))
    return 0 if earliest is None else max(now - int(earliest), 0)
