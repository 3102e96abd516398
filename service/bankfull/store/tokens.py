"""Access tokens. Only their digests are kept."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction

_table = tables.tokens


class StoredToken(NamedTuple):
    id: str
    name: str
    role: str
    created_at: int
    expires_at: int | None
    revoked_at: int | None = None


_SELECT: sa.Select[*tuple[Any, ...]] = sa.select(*(_table.c[name] for name in StoredToken._fields))


def add(tx: Transaction, token: StoredToken, digest: str) -> None:
    tx.execute(_table.insert().values(digest=digest, **token._asdict()))


def by_digest(tx: Transaction, digest: str) -> StoredToken | None:
    row = tx.execute(_SELECT.where(_table.c.digest == digest)).first()
    return None if row is None else StoredToken(*row)


def every(tx: Transaction) -> list[StoredToken]:
    return [StoredToken(*row) for row in tx.execute(_SELECT.order_by(_table.c.key))]


def revoke(tx: Transaction, id: str, now: int) -> bool:
    """False where there is no such token."""
    update = _table.update().where(_table.c.id == id)
    return tx.execute(update.values(revoked_at=sa.func.coalesce(_table.c.revoked_at, now))).rowcount > 0
