"""Locks between processes that end with their holder, and so need no clock and no time-out."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import filelock
import sqlalchemy as sa

from bankfull.store.database import Database, Transaction, is_postgres


@contextmanager
def exclusive(database: Database, name: str, *, wait: bool = False) -> Iterator[bool]:
    """Hold the named lock for the block; yields whether it was free (or, with `wait`, became so)."""
    take = _advisory_lock if database.is_postgres else _file_lock
    with take(database, _number(name), wait) as held:
        yield held


def serialise(tx: Transaction, name: str) -> None:
    """Let one writing transaction at a time past this point. SQLite never has two."""
    if is_postgres(tx):
        tx.execute(sa.select(sa.func.pg_advisory_xact_lock(_number(name))))


def _number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) >> 1


@contextmanager
def _advisory_lock(database: Database, number: int, wait: bool) -> Iterator[bool]:
    with database.connect(for_lock=True) as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        take = sa.func.pg_advisory_lock if wait else sa.func.pg_try_advisory_lock
        held = connection.scalar(sa.select(take(number))) is not False
        try:
            yield held
        finally:
            if held:
                with suppress(sa.exc.OperationalError):  # a lost connection has released it already
                    connection.execute(sa.select(sa.func.pg_advisory_unlock(number)))


@contextmanager
def _file_lock(database: Database, number: int, wait: bool) -> Iterator[bool]:
    lock = filelock.FileLock(f"{database.path}-locks/{number:x}")
    try:
        lock.acquire(blocking=wait)
    except filelock.Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()
