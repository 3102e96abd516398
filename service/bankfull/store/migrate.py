"""Bringing a database to the present schema."""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from bankfull.errors import ConflictError, InvalidInputError
from bankfull.store.database import Database
from bankfull.store.locks import exclusive


def migrate(database: Database) -> None:
    """Upgrade in one transaction, so that a crash leaves the old schema whole."""
    config = Config()
    config.set_main_option("script_location", "bankfull_migrations:.")
    scripts = ScriptDirectory.from_config(config)
    current = _revision(database)
    if current == scripts.get_current_head():
        return
    if current is not None and current not in {script.revision for script in scripts.walk_revisions()}:
        raise ConflictError(f"{database} has schema {current}, from a newer Bankfull or another program.")
    with exclusive(database, "migrate", wait=True):
        if not database.is_postgres:
            with database.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        with database.write() as tx:
            if not tx.in_transaction():
                tx.begin()
            config.attributes["connection"] = tx
            command.upgrade(config, "head")


def _revision(database: Database) -> str | None:
    try:
        with database.read() as tx:
            return MigrationContext.configure(tx).get_current_revision()
    except sa.exc.DatabaseError as error:
        raise InvalidInputError(f"{database} cannot be opened: {error.orig}") from None
