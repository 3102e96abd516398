"""Stopping a process at a chosen write, inside its transaction, by a trigger that does not return."""

import uuid
from contextlib import contextmanager
from pathlib import Path

from tests.processes import wait_for

_SPILL_BYTES = 20_000_000


@contextmanager
def stalling(database, event, condition="true"):
    """`event` is such as "INSERT ON forecasts". Yields a function that returns once a writer is caught.

    On SQLite the writer must be killed within the block. On PostgreSQL it may also be left to go on.
    """
    trap = _postgres_trap if database.is_postgres else _sqlite_trap
    with trap(database, event, condition) as is_caught:
        yield lambda: wait_for(is_caught, what=f"a write: {event}")


@contextmanager
def _postgres_trap(database, event, condition):
    """The trigger waits for as long as there is a row in its table, so it outlasts a restart."""
    name = f"stall_{uuid.uuid4().hex}"
    with database.write() as tx:
        tx.exec_driver_sql(f"CREATE TABLE {name} AS SELECT 1")
        tx.exec_driver_sql(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"WHILE EXISTS (SELECT FROM {name}) LOOP PERFORM pg_sleep(0.05); END LOOP; RETURN NULL; END $$"
        )
        tx.exec_driver_sql(
            f"CREATE TRIGGER {name} AFTER {event} FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION {name}()"
        )

    def is_caught():
        asleep = (
            "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
        )
        with database.read() as tx:
            return tx.exec_driver_sql(asleep).first()

    yield is_caught
    with database.write() as tx:
        tx.exec_driver_sql(f"DELETE FROM {name}")


@contextmanager
def _sqlite_trap(database, event, condition):
    """The trigger first overflows the page cache, so the log shows it, and holds uncommitted pages."""
    log = Path(f"{database.path}-wal")
    with database.write() as tx:
        tx.exec_driver_sql("CREATE TABLE spill (bytes BLOB)")
        tx.exec_driver_sql(
            "CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
        )
        tx.exec_driver_sql(
            f"CREATE TRIGGER stall AFTER {event} WHEN {condition} BEGIN "
            f"INSERT INTO spill VALUES (zeroblob({2 * _SPILL_BYTES})); SELECT count(*) FROM endless; END"
        )
    with database.connect() as connection:
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    yield lambda: log.stat().st_size > _SPILL_BYTES
    with database.write() as tx:
        for statement in ("DROP TRIGGER stall", "DROP VIEW endless", "DROP TABLE spill"):
            tx.exec_driver_sql(statement)
        assert tx.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
