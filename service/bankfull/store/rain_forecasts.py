"""The archive of rain forecasts, on each catchment's steps."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, upsert
from bankfull_models.forecast import RainForecast

_table = tables.rain_forecasts


class StoredRainForecast(NamedTuple):
    forecast: RainForecast
    source: str
    received_at: int


def add(tx: Transaction, key: int, stored: StoredRainForecast) -> bool:
    """False where the catchment already has one with this issue time."""
    forecast = stored.forecast
    insert = upsert(tx, _table).values(
        catchment_key=key,
        issued_at=forecast.issued_at,
        received_at=stored.received_at,
        source=stored.source,
        start=forecast.start,
        members=len(forecast.rain_mm),
        rain_mm=forecast.rain_mm.astype("<f8").tobytes(),
    )
    return tx.scalar(insert.on_conflict_do_nothing().returning(_table.c.start)) is not None


def newest(tx: Transaction, keys: Collection[int], known_by: int) -> dict[int, StoredRainForecast]:
    """For each catchment that has one, the last that was issued by `known_by`."""
    other, owner = _table.alias(), tables.catchments
    last = sa.select(sa.func.max(other.c.issued_at)).where(
        other.c.catchment_key == owner.c.key, other.c.issued_at <= known_by
    )
    which = sa.and_(_table.c.catchment_key == owner.c.key, _table.c.issued_at == last.scalar_subquery())
    rows = tx.execute(sa.select(_table).join_from(owner, _table, which).where(owner.c.key.in_(keys)))
    return {row.catchment_key: _from_row(row) for row in rows}


def page(tx: Transaction, key: int, before: int, limit: int) -> list[StoredRainForecast]:
    """Newest first."""
    query = sa.select(_table).where(_table.c.catchment_key == key, _table.c.issued_at < before)
    return [_from_row(row) for row in tx.execute(query.order_by(_table.c.issued_at.desc()).limit(limit))]


def discard(tx: Transaction, key: int) -> None:
    tx.execute(_table.delete().where(_table.c.catchment_key == key))


def _from_row(row: Any) -> StoredRainForecast:
    rain_mm = np.frombuffer(row.rain_mm, "<f8").reshape(row.members, -1).copy()
    forecast = RainForecast(issued_at=row.issued_at, start=row.start, rain_mm=rain_mm)
    return StoredRainForecast(forecast, row.source, row.received_at)
