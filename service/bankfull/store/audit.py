"""Who changed what. An entry is written in the transaction of the change itself."""

import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction

_table = tables.audit


class Entry(NamedTuple):
    key: int
    time: int
    actor: str
    action: str
    subject: str
    details: str


def record(tx: Transaction, time: int, actor: str, action: str, subject: str, /, **details: Any) -> None:
    values = {"time": time, "actor": actor, "action": action, "subject": subject}
    tx.execute(_table.insert().values(details=json.dumps(details), **values))


def page(tx: Transaction, before: int | None, limit: int) -> list[Entry]:
    """Newest first."""
    query = sa.select(_table).order_by(_table.c.key.desc()).limit(limit)
    return [
        Entry(*row) for row in tx.execute(query if before is None else query.where(_table.c.key < before))
    ]
