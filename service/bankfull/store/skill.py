"""What the skill watch last found for each catchment."""

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction

_table = tables.catchments


def unchecked(tx: Transaction, now: int, seconds: int, limit: int) -> list[tuple[str, int]]:
    """Ids and active models of forecast catchments that have not been checked within `seconds` of now."""
    checked = sa.func.coalesce(_table.c.skill_checked_at, 0)
    query = sa.select(_table.c.id, _table.c.active_model).where(
        _table.c.latest_issue.is_not(None), sa.func.abs(checked - now) >= seconds
    )
    return [(id, version) for id, version in tx.execute(query.order_by(checked).limit(limit))]


def record(
    tx: Transaction, id: str, version: int, now: int, skill: float | None, drift: str | None
) -> int | None:
    """The catchment's key, or None where that model is no longer the active one."""
    update = _table.update().where(_table.c.id == id, _table.c.active_model == version)
    key: int | None = tx.scalar(
        update.values(skill_checked_at=now, recent_skill=skill, drift=drift).returning(_table.c.key)
    )
    return key


def every(tx: Transaction) -> list[tuple[str, float, bool]]:
    """Id, recent skill, and whether it is drifting, of each catchment that could be judged."""
    query = sa.select(_table.c.id, _table.c.recent_skill, _table.c.drift).where(
        _table.c.recent_skill.is_not(None)
    )
    return [(id, skill, drift is not None) for id, skill, drift in tx.execute(query)]
