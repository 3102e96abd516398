"""PostgreSQL keeps readings in a partition a year and forecasts in one a month, made when needed."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, is_postgres
from bankfull.store.locks import serialise
from bankfull_models.arrays import Ints

TIME_COLUMNS = {tables.readings.name: "time", tables.forecasts.name: "issued_at"}
_PERIODS = {tables.readings.name: "datetime64[Y]", tables.forecasts.name: "datetime64[M]"}

_DROP_WAIT = "50ms"
"""Everything that uses the table queues behind a drop that is waiting its turn."""


class Partition(NamedTuple):
    name: str
    start: int
    stop: int


def make_room(tx: Transaction, table: sa.Table, times: Ints | Sequence[int]) -> None:
    if not is_postgres(tx) or not len(times):
        return
    tx.exec_driver_sql(f"LOCK TABLE ONLY {table.name} IN ROW EXCLUSIVE MODE")  # so that none is dropped
    for period in np.unique(np.asarray(times, "datetime64[s]").astype(_PERIODS[table.name])):
        name, start, stop = _partition(table, period)
        if _exists(tx, name):
            continue
        serialise(tx, f"partitions of {table.name}")
        if _exists(tx, name):
            continue
        # Creating and then attaching blocks no reader or writer, as PARTITION OF would.
        tx.exec_driver_sql(f"CREATE TABLE {name} (LIKE {table.name} INCLUDING STORAGE)")
        tx.exec_driver_sql(
            f"ALTER TABLE {table.name} ATTACH PARTITION {name} FOR VALUES FROM ({start}) TO ({stop})"
        )


def ended_by(tx: Transaction, table: sa.Table, time: int) -> list[Partition]:
    if not is_postgres(tx):
        return []
    query = sa.text("SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = to_regclass(:name)")
    names = tx.scalars(query, {"name": table.name})
    periods = (re.fullmatch(rf"{table.name}_(\d{{4}}(?:_\d\d)?)", name) for name in names)
    found = (_partition(table, np.datetime64(period[1].replace("_", "-"))) for period in periods if period)
    return sorted(partition for partition in found if partition.stop <= time)


def drop_unless(tx: Transaction, table: sa.Table, partition: Partition, kept: sa.ColumnElement[bool]) -> bool:
    """Drop the partition, unless one of its rows is `kept` or the table is busy."""
    within = table.c[TIME_COLUMNS[table.name]].between(partition.start, partition.stop - 1)
    try:
        with tx.begin_nested():
            tx.exec_driver_sql(f"SET LOCAL lock_timeout = '{_DROP_WAIT}'")
            tx.exec_driver_sql(f"LOCK TABLE {partition.name} IN SHARE MODE")
            if tx.execute(sa.select(sa.literal(1)).select_from(table).where(within, kept).limit(1)).first():
                return False
            tx.exec_driver_sql(f"DROP TABLE {partition.name}")
    except sa.exc.OperationalError as error:
        if type(error.orig).__name__ != "LockNotAvailable":
            raise
        return False
    return True


def _partition(table: sa.Table, period: np.datetime64) -> Partition:
    start, stop = np.array([period, period + 1]).astype("datetime64[s]").astype(np.int64).tolist()
    return Partition(f"{table.name}_{str(period).replace('-', '_')}", start, stop)


def _exists(tx: Transaction, name: str) -> bool:
    query = sa.text("SELECT 1 FROM pg_class WHERE relname = :name AND pg_table_is_visible(oid)")
    return tx.scalar(query, {"name": name}) is not None
