import threading

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import bankfull.api.app  # noqa: F401 - imports every module that defines a table
from bankfull.errors import ConflictError, InvalidInputError, UnavailableError
from bankfull.store import locks, tables
from bankfull.store.database import Database
from bankfull.store.migrate import migrate
from tests.site import csv


def test_migrations_make_the_schema_that_the_code_expects(database_url):
    database = Database(database_url)
    migrate(database)
    with database.read() as tx:
        partitions = ("readings_", "forecasts_")
        options = {
            "include_name": lambda name, kind, parents: kind != "table" or not name.startswith(partitions)
        }
        assert compare_metadata(MigrationContext.configure(tx, opts=options), tables.metadata) == []
    database.close()


def test_processes_that_start_together_migrate_once(database_url):
    databases, errors = [Database(database_url) for _ in range(4)], []

    def start(database):
        try:
            migrate(database)
        except Exception as error:  # noqa: BLE001
            errors.append(error)
        database.close()

    threads = [threading.Thread(target=start, args=(database,)) for database in databases]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert errors == []


def test_a_newer_schema_is_refused(each_site):
    with each_site.service.database.write() as tx:
        tx.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(ConflictError, match="newer Bankfull"):
        migrate(each_site.service.database)


def test_sqlite_is_durable_and_does_not_block_readers(site):
    with site.service.database.read() as tx:
        assert tx.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert tx.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_a_read_sees_one_moment(each_site):
    count = sa.select(sa.func.count()).select_from(tables.catchments)
    with each_site.service.database.read() as tx:
        before = tx.scalar(count)
        each_site.create()
        assert tx.scalar(count) == before == 0


def test_postgres_partitions_readings_by_year(postgres, open_site):
    with postgres.database() as url:
        site = open_site(url)
        site.create()
        site.upload(csv())
        with site.service.database.read() as tx:
            parts = tx.scalars(sa.text("SELECT DISTINCT tableoid::regclass::text FROM readings")).all()
    assert sorted(parts) == ["readings_2023", "readings_2024"]


def test_a_lock_has_one_holder(each_site):
    database = each_site.service.database
    with (
        locks.exclusive(database, "a") as first,
        locks.exclusive(database, "a") as second,
        locks.exclusive(database, "b") as other,
    ):
        assert (first, second, other) == (True, False, True)
    with locks.exclusive(database, "a") as again:
        assert again


@pytest.mark.parametrize("url", ["mysql://user:secret@localhost/db", "sqlite://", "not a url"])
def test_an_unusable_url_is_explained_without_being_repeated(url):
    with pytest.raises(InvalidInputError, match="BANKFULL_DATABASE_URL should be") as refusal:
        Database(url)
    assert "secret" not in str(refusal.value)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("Gauge visits, 2024\n" * 100)
    with pytest.raises(InvalidInputError, match="not a database"):
        migrate(Database(f"sqlite:///{path}"))
    assert path.read_text() == "Gauge visits, 2024\n" * 100


def test_an_absent_server_is_an_outage(tmp_path):
    with pytest.raises(UnavailableError, match="database is unavailable"):
        migrate(Database(f"postgresql://user:secret@/db?host={tmp_path}"))
