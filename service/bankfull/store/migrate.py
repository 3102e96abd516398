"""Bringing a database to the present schema."""

from functools import cache

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from bankfull.errors import ConflictError, InvalidInputError
from bankfull.store.database import Database, Transaction
from bankfull.store.locks import exclusive

LOCK = "migrate"


def migrate(database: Database) -> None:
    """Upgrade in one transaction, so that a crash leaves the old schema whole."""
    if stored_revision(database) == known_revisions()[-1]:
        return
    with exclusive(database, LOCK, wait=True):
        database.prepare()
        with database.write() as tx:
            upgrade(tx)


def upgrade(tx: Transaction, revision: str = "head") -> None:
    if not tx.in_transaction():
        tx.begin()
    config = _config()
    config.attributes["connection"] = tx
    command.upgrade(config, revision)


@cache
def known_revisions() -> list[str]:
    """Oldest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()][::-1]


def stored_revision(database: Database) -> str | None:
    """None for an empty database. A schema that this release does not know is refused."""
    try:
        with database.read() as tx:
            revision = MigrationContext.configure(tx).get_current_revision()
    except sa.exc.DatabaseError as error:
        raise InvalidInputError(f"{database} cannot be opened: {error.orig}") from None
    if revision is not None and revision not in known_revisions():
        raise ConflictError(f"{database} has schema {revision}, from a newer Bankfull or another program.")
    return revision


@cache
def tables_at(revision: str) -> list[sa.Table]:
    """The tables as the migrations leave them at a revision, each after those that it refers to."""
    engine, metadata = sa.create_engine("sqlite://"), sa.MetaData()

    @sa.event.listens_for(metadata, "column_reflect")
    def neutral(inspector: object, table: object, column: sa.engine.interfaces.ReflectedColumn) -> None:
        column["type"] = column["type"].as_generic()

    with engine.connect() as scratch:
        upgrade(scratch, revision)
        metadata.reflect(scratch)
    engine.dispose()
    return [table for table in metadata.sorted_tables if table.name != "alembic_version"]


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "bankfull_migrations:.")
    return config
