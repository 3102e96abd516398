"""A real Dask scheduler and worker processes, on loopback."""

import sys
from concurrent.futures import Future

import pytest

from bankfull.operations.forecasting import cycle
from tests.faults.deployment import children, kill, logged
from tests.faults.drill import rows
from tests.faults.stalls import stalling
from tests.faults.test_kills import QUICK_FIT, RECALIBRATIONS
from tests.fleet import FIRST, Fleet
from tests.processes import Processes, finished, wait_for
from tests.site import InlinePool

ALONE = "forecasting without the cluster"
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    (folder := tmp_path / "dask").mkdir()
    with Processes(folder, command=(sys.executable, "-m", "dask")) as processes:
        yield processes


def test_a_cluster_does_the_work_and_is_survived(postgres_url, dask, open_drill):
    scheduler = dask.start("scheduler", "--port", 0, *LOOPBACK, until=r"Scheduler at:\s+(tcp://\S+)\n")
    address = scheduler.match[1]

    def dask_worker(*options):
        return dask.start("worker", address, "--nthreads", 1, *LOOPBACK, *options, until="Registered to")

    doomed = dask_worker("--no-nanny")
    drill = open_drill(postgres_url, 20, dask_address=address)
    worker = drill.worker()

    with stalling(drill.database, "INSERT ON forecasts") as caught:
        drill.pass_hour(FIRST)
        caught()
        dask_worker()
        kill(doomed)
    drill.wait_for_cycle()
    drill.assert_undisturbed()

    # The one thread that is left takes a calibration, and a cycle comes due before that can end.
    alone_before = len(logged(worker, ALONE))
    with stalling(drill.database, "UPDATE ON jobs", "NEW.progress > 0.02") as caught:
        asked = drill.site.api.post(RECALIBRATIONS, json=QUICK_FIT)
        caught()
        drill.pass_hour(FIRST + 1)
        drill.wait_for_cycle()
        assert (len(logged(worker, ALONE)), children(worker)) == (alone_before, [])
    drill.twin.job(RECALIBRATIONS, **QUICK_FIT)
    drill.twin.tick()
    assert finished(drill.site.api, asked)["status"] == "succeeded"
    drill.wait_for_cycle()

    kill(scheduler)
    drill.site.api.post(RECALIBRATIONS, json=QUICK_FIT)
    drill.pass_hour(FIRST + 2)
    drill.wait_for_cycle()
    assert len(logged(worker, ALONE)) > alone_before
    wait_for(lambda: any("does not answer" in entry["reason"] for entry in logged(worker, "job interrupted")))
    drill.assert_undisturbed()
    worker.terminate()
    assert worker.wait(60) == 0
    assert rows(drill.site, "SELECT status FROM jobs ORDER BY key") == [("succeeded",), ("queued",)]


def test_a_stalled_cluster_is_bypassed(site, monkeypatch):
    sent = []

    class Stalled(InlinePool):
        def submit(self, *task):
            sent.append(Future())
            return sent[-1]

    monkeypatch.setattr(cycle, "STALL_SECONDS", 0.01)
    monkeypatch.setattr(cycle, "BATCH_SIZE", 2)
    Fleet(site, 5, kinds=1).report(FIRST)
    site.now += 3600
    pool = Stalled()
    pool.is_remote = True
    assert [outcome.outcome for outcome in cycle.run_due(site.service, pool)] == ["issued"] * 5
    assert [future.cancelled() for future in sent] == [True] * 3
