"""When each part of the worker last showed that it was alive."""

import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction, upsert

_table = tables.heartbeats

SCHEDULER = "scheduler"
CYCLE = "cycle"


class Heartbeat(NamedTuple):
    time: int
    details: dict[str, Any]


def beat(tx: Transaction, name: str, time: int, **details: Any) -> None:
    values = {"time": time, "details": json.dumps(details)}
    insert = upsert(tx, _table).values(name=name, **values)
    tx.execute(insert.on_conflict_do_update(index_elements=[_table.c.name], set_=values))


def last(tx: Transaction, name: str) -> Heartbeat | None:
    row = tx.execute(sa.select(_table).where(_table.c.name == name)).first()
    return None if row is None else Heartbeat(row.time, json.loads(row.details))
