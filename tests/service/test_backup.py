import gzip
import hashlib
import json
import stat

import pytest
import sqlalchemy as sa

from bankfull.formats import backup as backup_format
from bankfull.store import migrate, snapshots, tables
from bankfull.store.database import Database
from tests.fleet import thresholds
from tests.site import HISTORY, STORM, csv, hour


@pytest.fixture
def on(bankfull, monkeypatch):
    """Run a command on a database."""

    def run(url, *arguments):
        monkeypatch.setenv("BANKFULL_DATABASE_URL", url)
        return bankfull(*arguments)

    return run


@pytest.fixture
def small_backup(site, on, tmp_path):
    site.create()
    site.upload(csv())
    assert on(site.url, "backup", tmp_path / "small.bak").code == 0
    return tmp_path / "small.bak"


def contents(url):
    """By the tables that the code declares, which a backup does not consult."""
    database = Database(url)
    with database.read() as tx:
        present = sa.inspect(tx).get_table_names()
        found = {n: set(tx.execute(sa.select(t))) for n, t in tables.metadata.tables.items() if n in present}
    database.close()
    return found


def rewrite(path, old, new):
    """Change a backup and mend its checksum."""
    text = b"".join(gzip.decompress(path.read_bytes()).splitlines(keepends=True)[:-1])
    assert old in text
    text = text.replace(old, new, 1)
    path.write_bytes(gzip.compress(text + b'{"sha256":"%s"}\n' % hashlib.sha256(text).hexdigest().encode()))


def test_a_deployment_moves_to_postgres_and_back_whole(open_site, postgres, on, tmp_path):
    site, file = open_site(allow_internal_webhooks=True), tmp_path / "moving.bak"
    site.calibrated(name='Afon "Dŵr" \\ 河', thresholds=thresholds())
    site.call("POST", "/v1/webhooks", 201, json={"url": "http://127.0.0.1:9/never-called"})
    site.create("deleted")
    site.call("DELETE", "/v1/catchments/deleted", 204)
    site.now = hour(STORM + 10)
    site.upload(csv(HISTORY, STORM + 10))
    site.tick(STORM + 9)
    site.job("/v1/forecast-runs")
    original, back = contents(site.url), f"sqlite:///{tmp_path / 'back.db'}"
    assert all(original[name] for name in ("warnings", "events", "webhooks", "forecasts", "checkpoints"))

    with postgres.database() as url:
        for source, target in [(site.url, url), (url, back)]:
            saved = json.loads(on(source, "backup", file, "--json").out)
            assert saved["rows"] == {name: len(rows) for name, rows in original.items() if rows}
            assert on(target, "restore", file).code == 0
            assert contents(target) == original
        site.play(STORM + 10, STORM + 11)
        for moved in (open_site(url), open_site(back)):
            moved.play(STORM + 10, STORM + 11)
            assert moved.forecast() == site.forecast()
            moved.create("new")
            assert {row.key for row in contents(moved.url)["catchments"]} == {1, 3}
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_a_backup_is_of_one_instant_and_holds_up_no_writer(each_site):
    each_site.create()
    each_site.upload(csv(0, 100))
    before = contents(each_site.url)
    with snapshots.take(each_site.service.database) as snapshot:
        blocks = [next(snapshot.blocks)]
        each_site.upload(csv(100, HISTORY))
        each_site.create("later")
        blocks += snapshot.blocks
    assert {b.table: b.row_count for b in blocks} == {
        name: len(rows) for name, rows in before.items() if rows
    }


def test_an_older_schema_is_backed_up_as_it_is_and_upgraded_on_restore(database_url, on, tmp_path):
    old = Database(f"sqlite:///{tmp_path / 'old.db'}")
    with old.write() as tx:
        migrate.upgrade(tx, "0001")
        tx.exec_driver_sql("INSERT INTO audit VALUES (7, 0, 'someone', 'did', 'this', '{}')")
    assert on(str(old), "backup", tmp_path / "old.bak").code == 0
    assert migrate.stored_revision(old) == "0001"
    assert on(database_url, "restore", tmp_path / "old.bak").code == 0
    restored = contents(database_url)
    assert (restored.keys(), restored["audit"]) == (
        tables.metadata.tables.keys(),
        contents(str(old))["audit"],
    )


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda data: data[: len(data) // 2], "is damaged"),
        (lambda data: data[:-3], "is damaged"),
        (lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:], "is damaged"),
        (lambda data: gzip.compress(gzip.decompress(data).replace(b"river", b"rover")), "checksum"),
        (lambda data: gzip.compress(gzip.decompress(data).rpartition(b'{"sha256')[0]), "checksum"),
        (lambda data: b"", "not a Bankfull backup"),
        (lambda data: csv(), "not a Bankfull backup"),
    ],
)
def test_a_damaged_file_is_refused_before_the_database_is_touched(
    small_backup, on, tmp_path, spoil, complaint
):
    small_backup.write_bytes(spoil(small_backup.read_bytes()))
    ran = on(f"sqlite:///{tmp_path / 'new.db'}", "restore", small_backup)
    assert (ran.code, complaint in ran.err, (tmp_path / "new.db").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b'"version":1', b'"version":2', "newer format"),
        (b'"revision":"0', b'"revision":"9', "newer Bankfull"),
    ],
)
def test_a_later_release_s_backup_is_refused(small_backup, on, tmp_path, old, new, complaint):
    rewrite(small_backup, old, new)
    assert complaint in on(f"sqlite:///{tmp_path / 'new.db'}", "restore", small_backup).err


def test_a_restore_that_fails_part_way_leaves_nothing(small_backup, on, postgres, tmp_path):
    rewrite(small_backup, b'"weight":[1.0', b'"weight":[null')
    with postgres.database() as postgres_url:
        for url in (postgres_url, f"sqlite:///{tmp_path / 'new.db'}"):
            assert "'catchment_gauges' do not fit" in on(url, "restore", small_backup).err
            assert contents(url) == {}


def test_only_an_unused_database_is_restored_into(small_backup, site, on, postgres, tmp_path):
    with postgres.database() as postgres_url:
        for url in (postgres_url, f"sqlite:///{tmp_path / 'new.db'}"):
            assert on(url, "token", "list").code == 0  # which makes the tables
            assert on(url, "restore", small_backup).code == 0
            assert "is not empty" in on(url, "restore", small_backup).err
            assert contents(url) == contents(site.url)


def test_a_backup_replaces_only_a_backup_and_only_once_whole(small_backup, site, on, tmp_path, monkeypatch):
    assert "is not a backup" in on(site.url, "backup", site.service.database.path).err
    assert "There is no database" in on(f"sqlite:///{tmp_path / 'typo.db'}", "backup", small_backup).err
    before = small_backup.read_bytes()
    monkeypatch.setattr(backup_format, "MOST_LINE_BYTES", 100)
    assert "too large" in on(site.url, "backup", small_backup).err
    assert small_backup.read_bytes() == before
    assert not [*tmp_path.glob("*.partial"), *tmp_path.glob("typo.db")]


def test_long_rows_are_split_over_lines(small_backup, site, on, tmp_path, monkeypatch):
    monkeypatch.setattr(backup_format, "MOST_LINE_BYTES", 5000)
    assert on(site.url, "backup", small_backup).code == 0
    assert on(url := f"sqlite:///{tmp_path / 'new.db'}", "restore", small_backup).code == 0
    assert contents(url) == contents(site.url)
