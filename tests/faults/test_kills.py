"""SIGKILL in the middle of a transaction, and SIGTERM in the middle of a calibration."""

import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest
import sqlalchemy as sa

from bankfull.operations.forecasting.cycle import BATCH_SIZE
from bankfull.operations.worker import STOP_SECONDS
from bankfull.store import migrate, readings
from bankfull.store.database import Database
from bankfull.times import iso
from tests.faults.deployment import children, kill, logged, wait_until_gone
from tests.faults.drill import rows, send
from tests.faults.stalls import stalling
from tests.fleet import FIRST
from tests.processes import Processes, finished, wait_for
from tests.site import HISTORY, hour

RECALIBRATIONS = "/v1/catchments/river-0/recalibrations"
QUICK_FIT = {"method": "young2002", "end": iso(hour(HISTORY - 1800)), "activate": True}


def test_killed_during_ingest(database_url, open_drill):
    drill = open_drill(database_url)
    server = drill.serve("--no-worker")
    assert send(server.api, FIRST).json()["added"] == 2
    drill.tell_twin(FIRST)
    with stalling(drill.database, "UPDATE ON series") as caught, ThreadPoolExecutor() as thread:
        unanswered = thread.submit(send, server.api, FIRST + 1, FIRST + 9)
        caught()
        kill(server)
    assert isinstance(unanswered.exception(), httpx.TransportError)
    drill.assert_undisturbed()

    assert send(drill.site.api, FIRST + 1, FIRST + 9).json()["added"] == 16
    drill.tell_twin(FIRST + 1, FIRST + 9)
    for site in (drill.site, drill.twin):
        site.tick(FIRST + 8)
    drill.assert_undisturbed()


def test_killed_during_a_cycle_and_another_worker_takes_over(database_url, open_drill):
    drill = open_drill(database_url, BATCH_SIZE + 10)
    drill.pass_hour(FIRST)
    in_last_batch = f"NEW.key = {BATCH_SIZE + 5} AND NEW.scheduled_step = {hour(FIRST)}"
    with stalling(drill.database, "UPDATE ON catchments", in_last_batch) as caught:
        first = drill.worker()
        caught()
        assert drill.count(f"forecasts WHERE issued_at = {hour(FIRST)}") == BATCH_SIZE
        standby = drill.worker() if drill.database.is_postgres else None
        kill(first)
    if standby:
        assert [cycle["issued"] for cycle in wait_for(lambda: logged(standby, "cycle finished"))] == [10]
    else:
        assert [outcome.outcome for outcome in drill.site.tick()] == ["issued"] * 10
    drill.assert_undisturbed()


def test_killed_during_recalibration_and_another_worker_takes_over(database_url, open_drill):
    """On PostgreSQL while it is fitting; on SQLite as the model is being stored."""
    drill = open_drill(database_url)
    asked = drill.site.api.post(RECALIBRATIONS, json=QUICK_FIT)
    moment = (
        ("UPDATE ON jobs", "NEW.progress > 0.02") if drill.database.is_postgres else ("INSERT ON models",)
    )
    with stalling(drill.database, *moment) as caught:
        first = drill.worker()
        caught()
        standby = drill.worker() if drill.database.is_postgres else None
        assert rows(drill.site, "SELECT status, attempts FROM jobs") == [("running", 1)]
        kill(first)
    if not standby:
        drill.site.work()
        drill.site.tick()
    drill.twin.job(RECALIBRATIONS, **QUICK_FIT)
    drill.twin.tick()
    assert finished(drill.site.api, asked)["result"]["version"] == 2
    drill.wait_for_cycle()
    drill.assert_undisturbed()


def test_killed_during_migration(database_url, tmp_path):
    database = Database(database_url)
    database.prepare()
    with database.write() as tx:
        migrate.upgrade(tx, "0001")
        readings.append(tx, reading := np.array([(1, 3600, 1, 2.5, 0, 0, 0, 3660)], readings.READING))
    half_way = stalling(database, "UPDATE ON alembic_version", "NEW.version_num = '0003'")
    with Processes(tmp_path, database_url) as processes, half_way as caught:
        upgrading = processes.start("token", "list")
        caught()
        kill(upgrading)
    with database.read() as tx:
        assert "warnings" not in sa.inspect(tx).get_table_names()
    assert migrate.stored_revision(database) == "0001"

    migrate.migrate(database)
    assert migrate.stored_revision(database) == migrate.known_revisions()[-1]
    with database.read() as tx:
        assert readings.between(tx, [1], 0, 3600)[1] == reading
    database.close()


@pytest.mark.parametrize("command", ["worker", "serve"])
def test_stopped_during_calibration(postgres_url, open_drill, command):
    drill = open_drill(postgres_url)
    drill.site.api.post(RECALIBRATIONS, json=QUICK_FIT)
    with stalling(drill.database, "UPDATE ON jobs", "NEW.progress > 0") as caught:
        process = getattr(drill, command)()
        caught()
        started = children(process)
        [fitting] = [child for child in started if "spawn_main" in " ".join(child.cmdline())]
        assert fitting.nice() == 19
        process.terminate()
        wait_until_gone([fitting])
    assert process.wait(STOP_SECONDS) == 0
    wait_until_gone(started)
    assert rows(drill.site, "SELECT status, attempts FROM jobs") == [("queued", 0)]
    assert not re.search('Traceback|Warning|"level": "error"', process.log.read_text())
    drill.assert_undisturbed()
