"""Every row of a database, out and in again, at any revision of the schema."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from bankfull.errors import ConflictError, InvalidInputError, NotFoundError
from bankfull.formats.backup import Block
from bankfull.store import migrate, partitions, tables
from bankfull.store.database import Database, Transaction, bulk_insert, is_outage, is_postgres
from bankfull.store.locks import exclusive

# Rows at a time. A row with a document in it may take 200 KB.
_NUMERIC_ROWS, _DOCUMENT_ROWS = 10_000, 100


@dataclass(frozen=True)
class Snapshot:
    revision: str
    last_keys: dict[str, int]
    """The last number that each numbered table gave out; its row may have been deleted since."""
    blocks: Iterator[Block]


@contextmanager
def take(database: Database) -> Iterator[Snapshot]:
    """The database at one instant, as it is: an older schema is not upgraded. No writer waits for it."""
    if not database.is_postgres and not database.path.is_file():
        raise NotFoundError(f"There is no database at {database.path}. Is BANKFULL_DATABASE_URL set?")
    with exclusive(database, migrate.LOCK, wait=True):
        if (revision := migrate.stored_revision(database)) is None:
            raise NotFoundError(f"{database} holds no Bankfull data. Is BANKFULL_DATABASE_URL right?")
        every = migrate.tables_at(revision)
        with database.read() as tx:
            _lock(tx, every, "ACCESS SHARE")  # a dropped partition would vanish even from a snapshot
            yield Snapshot(revision, _last_keys(tx, every), _blocks(tx, every))


def load(database: Database, snapshot: Snapshot) -> None:
    """Fill an empty database and upgrade it to the present schema, in one transaction."""
    every = {table.name: table for table in migrate.tables_at(snapshot.revision)}
    with exclusive(database, migrate.LOCK, wait=True):
        present = migrate.stored_revision(database)
        database.prepare()
        with database.write() as tx:
            if present is not None:
                _drop_if_unused(database, tx, migrate.tables_at(present))
            elif taken := every.keys() & set(sa.inspect(tx).get_table_names()):
                raise ConflictError(f"{database} has another program's table called {min(taken)!r}.")
            migrate.upgrade(tx, snapshot.revision)
            for block in snapshot.blocks:
                _insert(tx, every, block)
            _set_last_keys(tx, every.values(), snapshot.last_keys)
            migrate.upgrade(tx)
            if is_postgres(tx):
                tx.exec_driver_sql(f"ANALYZE {_names(migrate.tables_at(migrate.known_revisions()[-1]))}")


def _blocks(tx: Transaction, every: list[sa.Table]) -> Iterator[Block]:
    for table in every:
        has_documents = any(isinstance(column.type, sa.Text | sa.LargeBinary) for column in table.columns)
        query = sa.select(table).order_by(*table.primary_key)
        query = query.execution_options(yield_per=_DOCUMENT_ROWS if has_documents else _NUMERIC_ROWS)
        with tx.execute(query) as result:
            for rows in result.partitions():
                columns = zip(table.columns, zip(*rows, strict=True), strict=True)
                yield Block(table.name, {str(column.name): values for column, values in columns})


def _insert(tx: Transaction, every: Mapping[str, sa.Table], block: Block) -> None:
    try:
        table = every[block.table]
        if table.name in partitions.TIME_COLUMNS:
            partitions.make_room(tx, table, block.columns[partitions.TIME_COLUMNS[table.name]])
        columns = (block.columns[column.name] for column in table.columns)
        bulk_insert(tx, table, list(zip(*columns, strict=True)))
    except Exception as error:
        if is_outage(error):
            raise
        cause = str(getattr(error, "orig", error)).partition("\n")[0][:200]
        raise InvalidInputError(
            f"The rows of {block.table[:60]!r} do not fit the database: {cause}"
        ) from None


def _drop_if_unused(database: Database, tx: Transaction, every: list[sa.Table]) -> None:
    """A service that was only started has made the tables, and left its heartbeat."""

    def refuse_if_used() -> None:
        for table in every:
            if table.name != tables.heartbeats.name and tx.execute(sa.select(table).limit(1)).first():
                raise ConflictError(
                    f"{database} is not empty (it has {table.name}). "
                    "Set BANKFULL_DATABASE_URL to a new database and restore into that."
                )

    with tx.begin_nested() as look:  # before locking, which would hold up a service that is in use
        refuse_if_used()
        look.rollback()
    _lock(tx, every, "ACCESS EXCLUSIVE")
    refuse_if_used()
    for table in reversed(every):
        table.drop(tx)
    tx.exec_driver_sql("DROP TABLE alembic_version")


def _lock(tx: Transaction, every: list[sa.Table], mode: str) -> None:
    if is_postgres(tx):
        tx.exec_driver_sql(f"LOCK TABLE {_names(every)} IN {mode} MODE")


def _names(every: list[sa.Table]) -> str:
    return ", ".join(table.name for table in every)


def _last_keys(tx: Transaction, every: list[sa.Table]) -> dict[str, int]:
    query = sa.text(
        "SELECT pg_sequence_last_value(pg_get_serial_sequence(:name, 'key'))"
        if is_postgres(tx)
        else "SELECT seq FROM sqlite_sequence WHERE name = :name"
    )
    return {table.name: tx.scalar(query, {"name": table.name}) or 0 for table in every if "key" in table.c}


def _set_last_keys(tx: Transaction, every: Iterable[sa.Table], last_keys: Mapping[str, int]) -> None:
    for table in every:
        if not last_keys.get(table.name):
            continue
        values = {"name": table.name, "key": last_keys[table.name]}
        if is_postgres(tx):
            tx.execute(sa.text("SELECT setval(pg_get_serial_sequence(:name, 'key'), :key)"), values)
        else:
            tx.execute(sa.text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
            tx.execute(sa.text("INSERT INTO sqlite_sequence (name, seq) VALUES (:name, :key)"), values)
