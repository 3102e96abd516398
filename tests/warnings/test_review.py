import numpy as np
import pytest
import sqlalchemy as sa

from bankfull.operations.warnings.lifecycle import CALM_SECONDS
from bankfull.store import heartbeats, warnings
from bankfull.times import DAY, HOUR, MINUTE, iso
from tests.site import HISTORY, STORM, csv, hour, river
from tests.warnings.rivers import ALERT, FLOOD, active, changes, history, say, watched

CALM = CALM_SECONDS // HOUR


def before_the_storm(site):
    site.calibrated(thresholds=[ALERT, FLOOD], warning_probability=0.6)
    site.now = hour(STORM)
    site.upload(csv(HISTORY, STORM))


def test_a_storm_is_warned_of_before_it_floods_and_cleared_after(site):
    before_the_storm(site)
    site.play(STORM, STORM + 14)
    warning = active(site)
    assert (warning["severity"], warning["threshold"]["exceeded"]) == ("severe", True)
    assert warning["raised_at"] < iso(hour(STORM + np.argmax(river()["flow_m3s"][STORM:] > 15)))
    site.now = hour(STORM + 70)
    site.upload(csv(STORM + 14, STORM + 70))
    site.tick(STORM + 40)
    site.play(STORM + 70, STORM + 71)
    assert changes(site, warning)[-1] == "cleared"
    assert [found["id"] for found in site.get("/v1/warnings", state="all")["items"]] == [warning["id"]]


@pytest.mark.parametrize(
    ("working", "lost"),
    [(["rain_mm"], "no river readings"), (["flow_m3s"], "no rain readings"), ([], "no forecast")],
)
def test_gauges_that_die_in_a_flood_hold_the_warning(site, working, lost):
    before_the_storm(site)
    site.play(STORM, STORM + 10)
    site.now = hour(STORM + 100)
    if working:
        site.upload(csv(STORM + 10, STORM + 100, {name: river()[name] for name in working}))
    for row in (STORM + 70, STORM + 80, STORM + 99):
        site.tick(row)
    warning = active(site)
    assert (warning["severity"], warning["held"], warning["status"]) == ("severe", True, "stale")
    assert active(site, "data")["headline"] == f"river: {lost}"
    site.upload(csv(STORM + 10, STORM + 100))
    site.play(STORM + 100, STORM + 101)
    assert (active(site, "data"), active(site)["held"]) == (None, False)


def test_replays_what_ifs_and_suggestions_warn_nobody(site):
    before_the_storm(site)
    site.now = hour(STORM + 100) + 6 * MINUTE
    site.upload(csv(STORM, STORM + 101))
    site.job("/v1/forecast-runs", at=iso(hour(STORM + 9)))
    assert site.forecast()["thresholds"][1]["exceeded"]
    (feature,) = site.get("/v1/catchments.geojson")["features"]
    assert (feature["properties"]["status"], feature["properties"]["highest_risk"]["name"]) == (
        "stale",
        "Flood",
    )
    site.tick()
    supposed = site.call("POST", "/v1/catchments/river/what-if", json={"rain_mm": 200, "hours": 6})
    assert supposed["thresholds"][0]["probability"] > 0.5
    suggested = site.get("/v1/catchments/river/suggested-thresholds")["suggestions"]
    assert suggested[-1]["threshold"]["flow_m3s"] == pytest.approx(np.nanmax(river()["flow_m3s"]), rel=0.01)
    assert site.get("/v1/warnings", state="all")["items"] == []
    site.call("PATCH", "/v1/catchments/river", json={"thresholds": [one["threshold"] for one in suggested]})


def test_a_new_threshold_is_watched_at_once(site):
    site.calibrated()
    site.tick()
    site.call("PATCH", "/v1/catchments/river", json={"thresholds": [{"name": "Trickle", "flow_m3s": 0.01}]})
    site.tick()
    assert active(site)["headline"] == "river: above Trickle"


def test_too_short_a_record_suggests_nothing(site):
    site.create()
    for _ in range(2):
        answer = site.get("/v1/catchments/river/suggested-thresholds")
        assert (answer["suggestions"], "60 days" in answer["notes"][0]) == ([], True)
        site.upload(csv(0, 100))


def test_the_probability_is_the_catchments_or_else_the_setting(open_site):
    site = open_site(warning_probability=0.5)
    watched(site)
    watched(site, "keen", warning_probability=0.1)
    say(site, 1, 0.4, 0, ids=("river", "keen"))
    assert active(site)["catchment"] == "keen"


def test_the_headline_puts_what_has_happened_before_a_small_chance_of_worse(site):
    watched(site)
    say(site, 1, 1, 1, flow=31)
    say(site, 2, 1, 0, flow=25)
    assert active(site)["headline"] == "river: above Alert, under 1% chance of passing Flood"
    say(site, 3, 0.1, 0, flow=12)
    assert active(site)["headline"] == "river: easing, under 1% chance of passing Flood"


def test_an_escalation_needs_acknowledging_anew(each_site):
    site = each_site
    watched(site)
    say(site, 1, 0.4, 0)
    warning = active(site)
    path = f"/v1/warnings/{warning['id']}/acknowledge"
    assert (site.anonymous.post(path).status_code, site.client("ingest").post(path).status_code) == (401, 403)
    first = site.call("POST", path, json={"revision": 1, "note": "Crew called"})
    assert site.call("POST", path) == first
    say(site, 2, 1, 0.1, flow=16)
    assert active(site)["acknowledged_by"].startswith("operator")
    say(site, 3, 1, 0.5, flow=20)
    assert site.get("/v1/warnings", acknowledged=False)["items"] == [active(site)]
    assert "escalated since" in site.call("POST", path, 409, json={"revision": 3})["detail"]
    site.call("POST", path, json={"revision": 4})
    assert changes(site, warning) == ["raised", "acknowledged", "updated", "escalated", "acknowledged"]
    assert history(site, warning)[0]["warning"] == warning
    audited = [entry for entry in site.get("/v1/audit")["items"] if entry["action"] == "warning.acknowledge"]
    assert [entry["details"]["note"] for entry in audited] == [None, "Crew called"]


def test_a_failed_forecast_holds_the_warning_until_an_operator_withdraws_it(each_site):
    site = each_site
    watched(site)
    say(site, 1, 0.4, 0)
    for row in (2, 50):
        say(site, row, problem="The forecast failed: ArithmeticError", failed=True)
    warning, notice = active(site), active(site, "data")
    assert (warning["held"], warning["status"], warning["threshold"]["probability"]) == (True, "stale", 0.4)
    assert (notice["severity"], changes(site, notice)) == ("moderate", ["raised"])
    path = f"/v1/warnings/{warning['id']}/withdraw"
    assert site.call("POST", path, json={"note": "In bank"})["state"] == "cleared"
    site.call("POST", path, 409, json={"note": "Again"})
    say(site, 51, 0, 0)
    assert site.get("/v1/warnings")["items"] == []


def test_one_late_reading_is_no_notice_but_two_are(site):
    watched(site)
    say(site, 5, 0, 0, read=4, rained=4)
    assert active(site, "data") is None
    say(site, 6, 0, 0, read=4)
    say(site, 7, 0, 0, read=4, rained=5)
    say(site, 8, 0.5, 0, read=4, rained=5)
    notice = active(site, "data")
    assert active(site)["held"], "a model that runs uncorrected may still raise a warning"
    say(site, 8, 0.6, 0)
    assert changes(site, notice) == ["raised", "updated", "escalated", "cleared"]


def test_a_lapsed_rain_forecast_holds_the_warning_to_the_end_of_its_horizon(site):
    watched(site)
    say(site, 1, 0.6, 0, rain_until=200)
    for row in (25, 48):
        say(site, row, 0, 0)
    assert (active(site)["held"], active(site, "data")["headline"]) == (True, "river: no rain forecast")
    for row in (49, 49 + CALM):
        say(site, row, 0, 0)
    assert site.get("/v1/warnings")["items"] == []


def test_a_threshold_that_cannot_be_watched_holds_its_warning(site):
    watched(site)
    say(site, 1, 0.6, 0.5)
    for row in (2, 30):
        say(site, row, 0)
    assert active(site)["threshold"]["name"] == "Flood"
    assert "Flood cannot be watched" in active(site, "data")["description"]


def test_a_stopped_scheduler_is_found_out_on_reading(site):
    watched(site)
    say(site, 1, 0.6, 0)
    assert (active(site)["status"], site.get("/v1/warnings")["scheduler"]) == ("ok", True)
    with site.service.database.write() as tx:
        heartbeats.beat(tx, heartbeats.SCHEDULER, site.service.wall_now() - HOUR)
    assert (active(site)["status"], site.get("/v1/warnings")["scheduler"]) == ("degraded", False)
    site.now += DAY
    assert (active(site)["status"], "scheduler has stopped" in active(site)["notes"][1]) == ("stale", True)
    assert "has stopped" in site.api.get("/v1/warnings.atom").text


def test_deleting_a_catchment_withdraws_its_warnings_and_keeps_their_history(each_site):
    watched(each_site)
    say(each_site, 5, 0.6, 0, read=1)
    found = each_site.get("/v1/warnings")["items"]
    each_site.call("DELETE", "/v1/catchments/river", 204)
    assert [changes(each_site, warning) for warning in found] == [["raised", "withdrawn"]] * 2
    watched(each_site)
    say(each_site, 6, 0.6, 0)
    assert active(each_site)["id"] not in [warning["id"] for warning in found]


def test_one_catchments_trouble_stops_no_other_and_raises_a_notice(each_site):
    site = each_site
    for id in ("broken", "river"):
        watched(site, id)
    say(site, 1, 0.4, 0, ids=("broken",))
    with site.service.database.write() as tx:
        tx.execute(warnings.table.update().values(memory="{"))
    say(site, 2, 0.4, 0, ids=("broken", "river"))
    found = {(w["catchment"], w["kind"]) for w in site.get("/v1/warnings")["items"]}
    assert found == {("broken", "flood"), ("broken", "data"), ("river", "flood")}


def test_a_batch_takes_as_many_statements_whatever_its_size(each_site):
    site, ids, counts = each_site, [f"r{n}" for n in range(12)], []
    for id in ids:
        watched(site, id)
    say(site, 4, 0, 0, ids=ids)
    sa.event.listen(site.service.database.engine, "before_cursor_execute", lambda *_: counts.append(1))
    say(site, 5, 0.5, 0, ids=ids[:2], read=1)
    few = len(counts)
    say(site, 5, 0.5, 0, ids=ids[2:], read=1)
    assert len(counts) - few <= few
    assert len(site.get("/v1/warnings")["items"]) == 24


def test_the_list_is_filtered_and_paged(each_site):
    site = each_site
    for row, id in enumerate("abc", 10):
        watched(site, id)
        say(site, row, 0.5, 0.5 * (id == "b"), ids=(id,), read=1 if id == "c" else None)
    for row in (20, 30):
        say(site, row, 0, 0, ids=("a",))

    def listed(**filters):
        return "".join(warning["catchment"] for warning in site.get("/v1/warnings", **filters)["items"])

    assert [listed(), listed(state="cleared"), listed(kind="data"), listed(severity="severe")] == [
        "ccb",
        "a",
        "c",
        "b",
    ]
    assert listed(state="all", catchment="a") == listed(state="all", end=iso(hour(11))) == "a"
    assert listed(state="all", start=iso(hour(31))) == "ccb"
    first = site.get("/v1/warnings", state="all", limit=3)
    last = site.get(first["next"])
    assert ([warning["catchment"] for warning in last["items"]], last["next"]) == (["a"], None)
    site.get("/v1/warnings/0123", 404)
    site.get("/v1/warnings", 422, severity="grave")
