import pytest

from bankfull.operations import jobs
from bankfull.operations.forecasting import runs
from bankfull.store import jobs as stored_jobs
from bankfull.store import locks
from bankfull.times import iso
from tests.site import HISTORY, InlinePool, csv, hour

RECALIBRATE = "/v1/catchments/river/recalibrations"
END = iso(hour(HISTORY - 740))


def versions(site):
    return [(model["version"], model["active"]) for model in site.get("/v1/catchments/river/models")["items"]]


def test_a_first_model_is_activated_with_its_scores(each_site):
    each_site.create()
    each_site.upload(csv())
    job = each_site.job(RECALIBRATE, method="young2002")
    model, scores = job["result"], job["result"]["scores"]
    assert (job["status"], job["progress"], model["active"]) == ("succeeded", 1, True)
    assert scores["refitted"]
    assert hour(0.7 * HISTORY) < hour(HISTORY - scores["held_back"]["steps"]) < hour(0.8 * HISTORY)
    assert scores["candidate"]["leads"][1]["rmse"] < scores["persistence"]["leads"][1]["rmse"]
    assert scores["persistence"]["persistence_index"] == pytest.approx(0)
    assert each_site.get("/v1/catchments/river/models/1") == model
    each_site.tick()
    assert each_site.forecast()["model_version"] == 1


def test_a_worse_model_is_served_only_on_insistence_and_rollback_is_one_call(site):
    site.calibrated()
    site.tick()
    original = site.forecast()
    worse = site.job(RECALIBRATE, method="young2002", end=END)["result"]
    assert worse["scores"]["candidate"]["quantile_skill"] < worse["scores"]["active"]["quantile_skill"]
    assert worse["decision"].startswith("Not activated")
    site.job(RECALIBRATE, method="young2002", end=END, activate=True)
    assert versions(site) == [(3, True), (2, False), (1, False)]
    assert "has since replaced" in site.forecast()["notes"][0]
    site.tick()
    assert site.forecast()["model_version"] == 3

    site.call("POST", "/v1/catchments/river/models/1/activate")
    site.tick()
    assert (site.forecast()["model_version"], site.forecast()["steps"]) == (1, original["steps"])
    site.call("POST", "/v1/catchments/river/models/9/activate", 404)


def test_a_better_model_takes_over(site):
    site.create()
    site.upload(csv())
    site.job(RECALIBRATE, method="young2002", end=END)
    better = site.job(RECALIBRATE, end=END)["result"]
    assert (better["method"], better["scores"]["refitted"]) == ("extended", False)
    assert better["scores"]["held_back"]["start"] == END
    assert versions(site) == [(2, True), (1, False)]


def test_too_little_data_is_refused_saying_what_is_needed(site):
    site.create()
    assert "needs at least" in site.call("POST", RECALIBRATE, 422)["detail"]
    site.upload(csv(0, 100))
    assert (
        "no readings between" in site.call("POST", RECALIBRATE, 422, json={"start": "2024-01-01"})["detail"]
    )
    job = site.job(RECALIBRATE)
    assert job["status"] == "failed"
    assert "at least" in job["reason"]
    assert versions(site) == []


def test_a_job_waits_in_the_database_and_is_not_queued_twice(database_url, open_site):
    site = open_site(database_url)
    first, second = (site.call("POST", "/v1/forecast-runs", 202) for _ in range(2))
    assert (first["status"], first["id"]) == ("queued", second["id"])
    restarted = open_site(database_url)
    restarted.work()
    assert restarted.get(f"/v1/jobs/{first['id']}")["status"] == "succeeded"


def test_a_running_job_is_taken_over_only_when_its_worker_has_gone(each_site):
    id, database = each_site.call("POST", "/v1/forecast-runs", 202)["id"], each_site.service.database
    with database.write() as tx:
        job = stored_jobs.start(tx, id)
    with locks.exclusive(database, jobs.lock_name(job)):
        each_site.work()
        assert each_site.get(f"/v1/jobs/{id}")["status"] == "running"
    each_site.work()
    assert each_site.get(f"/v1/jobs/{id}")["status"] == "succeeded"


def test_a_job_that_keeps_killing_its_worker_is_given_up(site):
    id = site.call("POST", "/v1/forecast-runs", 202)["id"]
    with site.service.database.write() as tx:
        for _ in range(jobs.MOST_ATTEMPTS):
            stored_jobs.start(tx, id)
    site.work()
    assert "interrupted 5 times" in site.get(f"/v1/jobs/{id}")["reason"]


def test_progress_shows_while_a_job_runs_and_a_crash_is_its_reason(site):
    path, seen = f"/v1/jobs/{site.call('POST', '/v1/forecast-runs', 202)['id']}", []

    def handler(run):
        run.progress(0.4, "Thinking")
        seen.append(site.get(path))
        raise KeyError("gone")

    jobs.run_next(site.service, {runs.KIND: handler}, InlinePool())
    assert [(job["status"], job["progress"], job["stage"]) for job in seen] == [("running", 0.4, "Thinking")]
    assert (site.get(path)["status"], "KeyError" in site.get(path)["reason"]) == ("failed", True)
