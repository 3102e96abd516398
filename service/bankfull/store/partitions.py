"""PostgreSQL keeps readings in a partition a year and forecasts in one a month, made when needed."""

from collections.abc import Sequence

import numpy as np
import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, is_postgres
from bankfull.store.locks import serialise
from bankfull_models.arrays import Ints

TIME_COLUMNS = {tables.readings.name: "time", tables.forecasts.name: "issued_at"}
_PERIODS = {tables.readings.name: "datetime64[Y]", tables.forecasts.name: "datetime64[M]"}


def make_room(tx: Transaction, table: sa.Table, times: Ints | Sequence[int]) -> None:
    if not is_postgres(tx):
        return
    for period in np.unique(np.asarray(times, "datetime64[s]").astype(_PERIODS[table.name])):
        name = f"{table.name}_{str(period).replace('-', '_')}"
        if _exists(tx, name):
            continue
        serialise(tx, f"partitions of {table.name}")
        if _exists(tx, name):
            continue
        start, stop = np.array([period, period + 1]).astype("datetime64[s]").astype(np.int64)
        # Creating and then attaching blocks no reader or writer, as PARTITION OF would.
        tx.exec_driver_sql(f"CREATE TABLE {name} (LIKE {table.name} INCLUDING STORAGE)")
        tx.exec_driver_sql(
            f"ALTER TABLE {table.name} ATTACH PARTITION {name} FOR VALUES FROM ({start}) TO ({stop})"
        )


def _exists(tx: Transaction, name: str) -> bool:
    query = sa.text("SELECT 1 FROM pg_class WHERE relname = :name AND pg_table_is_visible(oid)")
    return tx.scalar(query, {"name": name}) is not None
