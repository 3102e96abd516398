"""The audit log, tokens, rate limits, logs and the skill watch."""

import json
import logging
from dataclasses import replace

import numpy as np
import pytest
from starlette.responses import Response
from starlette.testclient import TestClient

from bankfull.api.rates import RateLimits
from bankfull.logs import JsonFormatter
from bankfull.operations import skill_watch, tokens
from bankfull.times import DAY
from tests.processes import wait_for
from tests.site import HISTORY, STORM, csv, hour, river


def test_operators_actions_are_audited_and_refused_ones_are_not(each_site):
    each_site.create()
    each_site.call("PATCH", "/v1/catchments/river", json={"name": "Alder"})
    each_site.call("PATCH", "/v1/catchments/river", 422, json={"upstream": ["river"]})
    each_site.call("DELETE", "/v1/catchments/river", 204)
    first = each_site.get("/v1/audit", limit=2)
    entries = first["items"] + each_site.get(first["next"])["items"]
    assert [e["action"] for e in entries] == [
        "catchment.delete",
        "catchment.update",
        "catchment.create",
        "token.create",
    ]
    assert (entries[1]["details"], entries[1]["actor"]) == (
        {"name": "Alder"},
        f"operator ({entries[3]['subject']})",
    )


def test_a_token_ends_when_it_expires_or_is_revoked(each_site):
    service = each_site.service
    secret, token = tokens.create(service, tokens.Access.INGEST, "logger", 2, "test")
    assert tokens.identify(replace(service, wall_clock=lambda: token.created_at + DAY), secret)
    assert not tokens.identify(replace(service, wall_clock=lambda: token.created_at + 2 * DAY), secret)
    each_site.call("DELETE", f"/v1/tokens/{token.id}", 204)
    assert not tokens.identify(service, secret)
    assert {t["name"]: t["standing"] for t in each_site.get("/v1/tokens")["items"]} == {
        "operator": "active",
        "logger": "revoked",
    }


def test_a_client_past_its_rate_waits_and_others_do_not():
    now = [0.0]
    app = RateLimits(Response(), reads=0, writes=0.5, clock=lambda: now[0])
    eager, other = TestClient(app, client=("127.0.0.2", 1)), TestClient(app, client=("127.0.0.3", 1))
    assert [eager.post("/").status_code for _ in range(6)] == [200] * 5 + [429]
    assert eager.post("/").headers["Retry-After"] == "2"
    assert (eager.get("/").status_code, other.post("/").status_code) == (200, 200)
    now[0] += 2
    assert [eager.post("/").status_code for _ in range(2)] == [200, 429]


def test_the_service_applies_its_rate_limits(open_site):
    site = open_site(max_reads_per_second=0.01)
    site.get("/v1/catchments")
    assert "BANKFULL_MAX_READS_PER_SECOND" in site.get("/v1/catchments", 429)["detail"]
    assert site.get("/readyz")["ready"]


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://me:hunter2@db/x",
        "bf_0123abcd_hunter2",
        "https://a.example/?apikey=hunter2&x=1",
        "whsec_hunter2=",
    ],
)
def test_logs_are_json_without_secrets(text):
    record = logging.makeLogRecord({"msg": f"failed on {text}\nnext", "reason": text, "levelname": "ERROR"})
    line = JsonFormatter().format(record)
    assert "hunter2" not in line
    assert json.loads(line)["level"] == "error"


@pytest.mark.parametrize("changed", [False, True], ids=["same river", "river now regulated"])
def test_drift_is_noticed_said_and_answered(open_site, changed):
    site, stop = open_site(auto_recalibrate=True), STORM + 70
    site.calibrated()
    columns = dict(river())
    if changed:  # a dam now holds back all the rain, and lets out a slowly wandering flow
        wander = np.cumsum(np.random.default_rng(1).normal(0, 0.004, stop - HISTORY))
        columns["flow_m3s"] = np.r_[
            columns["flow_m3s"][:HISTORY], columns["flow_m3s"][HISTORY - 1] * np.exp(wander)
        ]
    site.now = hour(stop)
    site.upload(csv(HISTORY, stop, columns))
    for row in range(HISTORY, stop):
        site.tick(row)
    skill_watch.watch(site.service)
    catchment = site.get("/v1/catchments/river")
    assert (catchment["drift"] is not None, catchment["recent_skill"] < 0) == (changed, changed)
    site.tick(stop)
    assert any("recent forecasts" in note for note in site.forecast()["notes"]) == changed
    assert site.get("/v1/jobs")["items"] == []  # the model is not yet a week old

    site.now += 7 * DAY
    skill_watch.watch(site.service)
    assert [job["kind"] for job in site.get("/v1/jobs")["items"]] == ["recalibration"] * changed


def test_each_model_version_has_a_report(site):
    site.calibrated(name="<script>Alder</script>")
    with site.anonymous as client:
        path = "/v1/catchments/river/models/1/report"
        page = wait_for(lambda: (response := client.get(path)).status_code != 202 and response)
    assert "script-src" in page.headers["Content-Security-Policy"]
    assert "&lt;script&gt;Alder&lt;/script&gt;: model 1" in page.text
    assert "The identified model" in page.text
    site.get("/v1/catchments/river/models/2/report", 404)
