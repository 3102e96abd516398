"""Connections and transactions, on SQLite or PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from bankfull.errors import InvalidInputError, UnavailableError

Transaction = sa.Connection

_SQLITE_WAIT_SECONDS = 60


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_postgres = self.url.get_backend_name() == "postgresql"
        self.engine = _postgres_engine(self.url) if self.is_postgres else _sqlite_engine(self.url)
        # Apart, or threads that each hold a lock could leave none of them a connection to work with.
        self.lock_engine = _postgres_engine(self.url, kept=4, more=-1) if self.is_postgres else self.engine

    def __str__(self) -> str:
        return self.url.set(query={}).render_as_string(hide_password=True)

    @property
    def path(self) -> Path:
        """The SQLite file."""
        return Path(str(self.url.database))

    def prepare(self) -> None:
        """Before the first table is made: in write-ahead mode SQLite's readers and writer do not wait."""
        if not self.is_postgres:
            with self.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """One consistent view of the database, which blocks no writer."""
        with self.connect() as tx:
            if self.is_postgres:
                tx.execution_options(isolation_level="REPEATABLE READ")
            else:
                tx.exec_driver_sql("BEGIN")
            yield tx
            # Not a rollback, which would make the PostgreSQL driver forget its prepared statements.
            tx.commit()

    @contextmanager
    def glance(self) -> Iterator[sa.Connection]:
        """For a single query, which is consistent by itself: it saves two round trips."""
        with self.connect() as connection:
            yield (
                connection.execution_options(isolation_level="AUTOCOMMIT") if self.is_postgres else connection
            )
            connection.commit()

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """A transaction that is on disk, whole, once the block ends, or not at all."""
        with self.connect() as tx:
            if not self.is_postgres:
                tx.exec_driver_sql("BEGIN IMMEDIATE")
            yield tx
            tx.commit()

    @contextmanager
    def connect(self, *, for_lock: bool = False) -> Iterator[sa.Connection]:
        """A bare connection, on which an outage or a full disk becomes an `UnavailableError`."""
        try:
            with (self.lock_engine if for_lock else self.engine).connect() as connection:
                yield connection
        except Exception as error:
            if not is_outage(error):
                raise
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise UnavailableError(f"The database is unavailable: {cause}") from error

    def close(self) -> None:
        self.engine.dispose()
        self.lock_engine.dispose()


def is_outage(error: Exception) -> bool:
    """Whether the database failed, rather than the statement. Every driver has the name from PEP 249."""
    names = {kind.__name__ for kind in type(error).__mro__}
    return "OperationalError" in names or isinstance(error, sa.exc.TimeoutError)


def is_postgres(tx: Transaction) -> bool:
    return tx.dialect.name == "postgresql"


def upsert(tx: Transaction, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that can be told what to do on a conflict."""
    return postgresql.insert(table) if is_postgres(tx) else sqlite.insert(table)


def bulk_insert(tx: Transaction, table: sa.Table, rows: list[tuple[Any, ...]]) -> None:
    """Insert rows that hold every column in the table's order; by COPY on PostgreSQL."""
    if not rows:
        return
    columns = ", ".join(f'"{column.name}"' for column in table.columns)
    if not is_postgres(tx):
        marks = ", ".join("?" * len(table.columns))
        tx.exec_driver_sql(f"INSERT INTO {table.name} ({columns}) VALUES ({marks})", rows)
        return
    if not tx.in_transaction():
        tx.begin()
    cursor: Any = tx.connection.cursor()
    with cursor, cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types([column.type.compile(tx.dialect).lower() for column in table.columns])
        for row in rows:
            copy.write_row(row)


def _parse(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return url.set(database=str(Path(url.database).expanduser().resolve()))
    raise InvalidInputError(
        "BANKFULL_DATABASE_URL should be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."
    )


def _postgres_engine(url: sa.URL, kept: int = 10, more: int = 10) -> sa.Engine:
    # Keepalives let each end notice within half a minute that the other's machine is dead, which frees its locks.
    options = "-c tcp_keepalives_idle=15 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3"
    defaults = {"connect_timeout": "10", "options": f"{options} -c synchronous_commit=on"}
    defaults |= {"keepalives_idle": "15", "keepalives_interval": "5", "keepalives_count": "3"}
    try:
        engine = sa.create_engine(
            url.set(query={**defaults, **url.query}),
            pool_size=kept,
            max_overflow=more,
            hide_parameters=True,
        )
    except ImportError:
        raise UnavailableError(
            "PostgreSQL needs Bankfull's postgres extra, which is not installed."
        ) from None

    @sa.event.listens_for(engine, "checkout")
    def replace_if_closed(connection: Any, record: object, proxy: object) -> None:
        """As a ping would, but with no round trip: read the server's last words, and then its hanging up."""
        try:
            connection.pgconn.consume_input()
            connection.pgconn.consume_input()
        except Exception as error:
            raise sa.exc.InvalidatePoolError from error

    return engine


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
    engine = sa.create_engine(
        url, connect_args={"timeout": _SQLITE_WAIT_SECONDS}, max_overflow=-1, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, record: object) -> None:
        connection.isolation_level = None  # `read` and `write` begin their own transactions
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA journal_size_limit = 67108864")

    return engine
