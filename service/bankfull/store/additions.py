"""What was chosen for each river that was added in one go, so that an interrupted addition can go on."""

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, upsert

_table = sa.Table(
    "additions", tables.metadata, tables.owner(primary_key=True), tables.column("plan", sa.Text)
)


def find(tx: Transaction, catchment_key: int) -> str | None:
    plan: str | None = tx.scalar(sa.select(_table.c.plan).where(_table.c.catchment_key == catchment_key))
    return plan


def save(tx: Transaction, catchment_key: int, plan: str) -> None:
    insert = upsert(tx, _table).values(catchment_key=catchment_key, plan=plan)
    tx.execute(insert.on_conflict_do_update(index_elements=["catchment_key"], set_={"plan": plan}))
