"""Series: gauges in their own right."""

from collections.abc import Collection
from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.errors import NotFoundError
from bankfull.store import tables
from bankfull.store.database import Transaction, upsert
from bankfull_models.quantities import Quantity

_table = tables.series


class Series(NamedTuple):
    key: int
    id: str
    name: str
    quantity: Quantity
    interval_seconds: int | None
    revision: int
    """Counts the batches that changed it."""
    first_time: int | None
    last_time: int | None
    longest_span: int
    straddles: int
    """The longest step whose boundary lies inside some total's span, or zero."""


def from_row(row: Any) -> Series:
    return Series(row[0], row[1], row[2], Quantity(row[3]), *row[4:])


def create(
    tx: Transaction, id: str, name: str, quantity: Quantity, interval_seconds: int | None = None
) -> bool:
    """False where the id is taken."""
    values = {"id": id, "name": name, "quantity": quantity.value, "interval_seconds": interval_seconds}
    insert = upsert(tx, _table).values(values).on_conflict_do_nothing().returning(_table.c.key)
    return tx.scalar(insert) is not None


def find(tx: Transaction, id: str, *, lock: bool = False) -> Series | None:
    query = sa.select(_table).where(_table.c.id == id)
    row = tx.execute(query.with_for_update(key_share=True) if lock else query).first()
    return None if row is None else from_row(row)


def get(tx: Transaction, id: str, *, lock: bool = False) -> Series:
    if (found := find(tx, id, lock=lock)) is None:
        raise NotFoundError(f"There is no series {id!r}.")
    return found


def page(tx: Transaction, after: str | None, limit: int) -> list[Series]:
    query = sa.select(_table).where(_table.c.id > (after or "")).order_by(_table.c.id).limit(limit)
    return [from_row(row) for row in tx.execute(query)]


def starting_with(tx: Transaction, prefix: str) -> list[Series]:
    """Locked. Not by LIKE, which ignores case on SQLite."""
    query = (
        sa.select(_table).where(sa.func.substr(_table.c.id, 1, len(prefix)) == prefix).order_by(_table.c.id)
    )
    return [from_row(row) for row in tx.execute(query.with_for_update(key_share=True))]


def save(tx: Transaction, series: Series) -> None:
    values = {
        name: value for name, value in series._asdict().items() if name not in ("key", "id", "quantity")
    }
    tx.execute(_table.update().where(_table.c.key == series.key).values(values))


def users(tx: Transaction, key: int) -> list[str]:
    """Ids of the catchments that have this gauge."""
    links = tables.catchment_gauges
    query = sa.select(tables.catchments.c.id).join(links).where(links.c.series_key == key)
    return sorted(tx.scalars(query))


def delete(tx: Transaction, keys: Collection[int]) -> None:
    tx.execute(_table.delete().where(_table.c.key.in_(keys)))
    tx.execute(tables.readings.delete().where(tables.readings.c.series_key.in_(keys)))
