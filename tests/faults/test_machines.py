"""The database crashes, the disk fills, the clock jumps, and several servers share the work."""

import resource
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest

from bankfull.times import DAY, iso
from tests.faults.deployment import logged, wait_until_gone
from tests.faults.drill import rows, send
from tests.faults.stalls import stalling
from tests.fleet import FIRST
from tests.processes import finished, wait_for
from tests.site import hour

FORECAST = "/v1/catchments/river-0/forecast"
WARNING_UPDATES = ["events WHERE kind = 'flood' AND change = 'updated'"]
"""A clock that is ahead looks like lost data, and a warning in force is updated to say so, and again after."""


def retried(process, duty):
    return any(entry["duty"] == duty for entry in logged(process, "duty will be retried"))


def test_postgres_is_killed_during_a_cycle_and_restarted(postgres, postgres_url, open_drill):
    drill = open_drill(postgres_url)
    server = drill.serve()
    send(server.api, FIRST).raise_for_status()
    drill.tell_twin(FIRST)
    with stalling(drill.database, "INSERT ON forecasts") as caught:
        drill.come_due(FIRST)
        caught()
        postmaster = psutil.Process(postgres.server.get_pid())
        every = [postmaster, *postmaster.children()]
        try:
            postmaster.send_signal(signal.SIGQUIT)  # no checkpoint, so it must recover from its log
            wait_until_gone(every)
            assert send(server.api, FIRST + 1).status_code == 503
            assert [server.api.get(path).status_code for path in (FORECAST, "/readyz", "/healthz")] == [
                503,
                503,
                200,
            ]
            wait_for(lambda: retried(server, "cycle"))
        finally:
            postgres.server.ensure_postgres_running()
    drill.wait_for_cycle()
    drill.twin.tick(FIRST)
    drill.assert_undisturbed()
    assert send(server.api, FIRST + 1).json()["added"] == 2
    assert not logged(server, "duty failed")


@pytest.fixture
def small_disk(tmp_path):
    """A file system of its own, where mounting is allowed."""
    (disk := tmp_path / "disk").mkdir()
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], capture_output=True)
    yield disk
    if mount.returncode == 0:
        subprocess.run(["umount", "--lazy", disk], check=True)


@contextmanager
def filled(disk, process):
    """Really full if it is mounted; otherwise the process may write no further than 32 KiB into any file."""
    if disk.is_mount():
        with pytest.raises(OSError, match="No space left"):
            (disk / "filler").write_bytes(bytes(17 << 20))
        yield
        (disk / "filler").unlink()
    else:
        before = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (32 << 10, before[1]))
        yield
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, before)


def test_the_disk_fills(small_disk, open_drill):
    drill = open_drill(f"sqlite:///{small_disk / 'live.db'}")
    server = drill.serve()
    with drill.database.connect() as connection:  # or there would be room in the log, which is reused
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    send(server.api, FIRST).raise_for_status()
    drill.tell_twin(FIRST)
    with filled(small_disk, server):
        assert send(server.api, FIRST + 1, FIRST + 9).status_code == 503
        drill.come_due(FIRST)
        wait_for(lambda: retried(server, "cycle"))
        assert server.api.get(FORECAST).json()["issued_at"] == iso(hour(FIRST - 1))
        if small_disk.is_mount():
            backup = drill.start("backup", small_disk / "full.bak")
            assert (backup.wait(), "No space left" in backup.log.read_text()) == (1, True)
            assert not list(small_disk.glob("*full.bak*"))
    drill.wait_for_cycle()
    drill.twin.tick(FIRST)
    drill.assert_undisturbed()
    assert send(server.api, FIRST + 1, FIRST + 9).json()["added"] == 16


def test_the_clock_jumps_either_way(open_drill):
    drill = open_drill(forecast_retention_days=2, reading_retention_days=200)
    server = drill.serve()

    def jump(time):
        drill.set_clock(time)
        drill.wait_for_cycle()
        return server.api.get(FORECAST).json()

    for row in (FIRST, FIRST + 1):
        drill.pass_hour(row)
        drill.wait_for_cycle()
    right, latest = drill.site.now, server.api.get(FORECAST).json()

    for wrong, note in [(right - DAY, "clock is wrong"), (right + 3650 * DAY, "days old")]:
        forecast = jump(wrong)
        assert forecast["steps"] == latest["steps"]
        assert note in " ".join(forecast["notes"])
        assert jump(right)["steps"] == latest["steps"]
        drill.assert_undisturbed(but_for=WARNING_UPDATES if wrong > right else ())

    # A few hours ahead looks like gauges that have fallen silent, so that hour gets a forecast, which says so.
    assert "No usable flow reading" in " ".join(jump(right + DAY / 8)["notes"])
    assert jump(right)["steps"] == latest["steps"]
    drill.pass_hour(FIRST + 2)
    drill.wait_for_cycle()
    with drill.database.write() as tx:
        assert tx.exec_driver_sql(f"DELETE FROM forecasts WHERE issued_at = {hour(FIRST + 4)}").rowcount == 2
    drill.assert_undisturbed(but_for=WARNING_UPDATES)


def test_several_servers_issue_each_forecast_once(postgres_url, open_drill):
    drill = open_drill(postgres_url, 40)
    servers = [drill.serve() for _ in range(2)]
    for row in (FIRST, FIRST + 1):
        with ThreadPoolExecutor() as threads:
            receipts = threads.map(send, [server.api for server in servers] * 2, [row] * 4)
        assert sum(receipt.json()["added"] for receipt in receipts) == 2
        drill.tell_twin(row)
        drill.twin.tick(row)
        drill.come_due(row)
        wait_for(lambda: all(s.api.get("/readyz").json()["time"] > iso(hour(row)) for s in servers))  # noqa: B023
        asked = [server.api.post("/v1/forecast-runs") for server in servers]
        drill.wait_for_cycle()
        assert {finished(drill.site.api, each)["status"] for each in asked} == {"succeeded"}
    drill.assert_undisturbed()
    assert rows(drill.site, "SELECT DISTINCT attempts FROM jobs") == [(1,)]
