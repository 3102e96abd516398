import io
from dataclasses import replace

import numpy as np
import pytest
import sqlalchemy as sa

from bankfull.formats.reader import read_file
from bankfull.operations.forecasting import batch, cycle, saving
from bankfull.operations.records import prepare_table
from bankfull.store import catchments, checkpoints, readings, tables
from bankfull.times import HOUR, MINUTE, iso
from bankfull_models.forecast import QUANTILE_NAMES
from tests.site import AREA_KM2, HISTORY, STORM, csv, hour, river

NOW = HISTORY - 1


def bands(forecast):
    return np.array([[step[name] for name in ("mean", *QUANTILE_NAMES)] for step in forecast["steps"]])


def archive(site, id="river"):
    return site.get(f"/v1/catchments/{id}/forecasts", limit=200)["items"][::-1]


def newest_state(site, id):
    with site.service.database.read() as tx:
        key = catchments.get(tx, id).key
        point = checkpoints.load(tx, {key: max(checkpoints.index(tx, [key])[key])})[key]
    return point.time, point.state


def active_model(site):
    with site.service.database.read() as tx:
        catchment = catchments.get(tx, "river")
        return batch.model_cache(site.service.database).active(tx, [catchment])[catchment.key].model


def test_a_forecast_has_what_a_dashboard_needs(each_site):
    each_site.calibrated()
    each_site.tick()
    forecast = each_site.forecast()
    assert (forecast["status"], forecast["unit"]) == ("ok", "m3/s")
    [note] = forecast["notes"]
    assert note.startswith("In calibration: The record has little or no flow for")  # it is five months long
    assert (forecast["issued_at"], forecast["model_version"], forecast["replay"]) == (
        iso(hour(NOW)),
        1,
        False,
    )
    assert forecast["observed"] == {"time": iso(hour(NOW)), "value": river()["flow_m3s"][NOW]}
    assert [step["valid_at"] for step in forecast["steps"]] == [iso(hour(NOW + n)) for n in range(1, 49)]
    assert (np.diff(bands(forecast)[:, 1:]) >= 0).all()
    assert all(step["quick"] + step["slow"] == pytest.approx(step["mean"]) for step in forecast["steps"])
    assert forecast["data"] == [
        {"series": f"river.{name}", "revision": 1} for name in ("flow_m3s", "rain_mm")
    ]


def test_stepping_hour_by_hour_with_a_restart_gives_the_hindcast(database_url, open_site):
    site, first, restart, stop = open_site(database_url), STORM - 2, STORM + 8, STORM + 18
    site.calibrated()
    site.now = hour(first)
    site.upload(csv(HISTORY, first))
    site.play(first, restart)
    site.close()
    site = open_site(database_url)
    site.play(restart, stop)

    record = prepare_table(read_file(io.BytesIO(csv(0, stop + 100))), area_km2=AREA_KM2).record
    expected = active_model(site).hindcast(record, np.arange(first, stop), np.arange(1, 49))
    served = np.array([bands(forecast) for forecast in archive(site)])
    np.testing.assert_allclose(served[:, :, 0], expected.mean, rtol=1e-10)
    np.testing.assert_allclose(served[:, :, 1:], expected.quantiles, rtol=1e-10)


def test_later_data_changes_no_forecast(site):
    changed = {name: values.copy() for name, values in river().items()}
    for values in changed.values():
        values[STORM + 5 :] *= 1.3
    site.calibrated("a")
    site.calibrated("b")
    site.now = hour(STORM + 99)
    site.upload(csv(HISTORY, STORM + 100), "a")
    site.upload(csv(HISTORY, STORM + 100, changed), "b")
    site.tick()  # leaves filter states that have seen the difference
    assert not np.array_equal(bands(site.forecast("a")), bands(site.forecast("b")))
    site.job("/v1/forecast-runs", at=iso(hour(STORM + 4)))
    a, b = archive(site, "a")[0], archive(site, "b")[0]
    assert (a["issued_at"], a["replay"]) == (iso(hour(STORM + 4)), True)
    assert a["steps"] == b["steps"]


def test_a_total_that_reaches_back_is_unknown_until_it_ends(site):
    """Six-hour rain totals are spread over their steps, but never into a forecast made within them."""
    site.calibrated("a")
    site.calibrated("b")
    for id, last_total in (("a", 0), ("b", 30)):
        site.now = hour(NOW + 150)
        totals = "".join(f"{iso(hour(NOW + 6 * n))},{last_total * (n == 25)}\n" for n in range(1, 26))
        site.upload(f"time,rain_mm\n{totals}".encode(), id)
        site.upload(csv(HISTORY, HISTORY + 150, {"flow_m3s": river()["flow_m3s"]}), id)
    site.tick(NOW + 150)
    site.job("/v1/forecast-runs", at=iso(hour(NOW + 149)))
    assert archive(site, "a")[0]["steps"] == archive(site, "b")[0]["steps"]
    assert archive(site, "a")[1]["steps"] != archive(site, "b")[1]["steps"]


@pytest.mark.parametrize("row", [STORM + 9, STORM + 3, HISTORY - 300, 100], ids=lambda row: f"row {row}")
def test_late_and_corrected_readings_give_the_state_of_timely_ones(each_site, row):
    site, flawed = each_site, {name: values.copy() for name, values in river().items()}
    flawed["rain_mm"][row] = 9
    flawed["flow_m3s"][row] = np.nan
    for id, columns in (("timely", river()), ("late", flawed)):
        site.calibrated(id)
        site.now = hour(STORM + 8)
        site.upload(csv(0, STORM + 8, columns), id)
    for now in range(STORM + 8, STORM + 12):
        if now == STORM + 11:
            issued = archive(site, "late")
            assert row < HISTORY or newest_state(site, "late") != newest_state(site, "timely")
            site.upload(csv(row, row + 1), "late")
        site.upload(csv(now, now + 1), "timely")
        site.upload(csv(now, now + 1, flawed), "late")
        site.tick(now)
    assert newest_state(site, "late") == newest_state(site, "timely")
    assert site.forecast("late")["steps"] == site.forecast("timely")["steps"]
    assert [f["steps"] for f in archive(site, "late")[:-1]] == [f["steps"] for f in issued]


def test_the_schedule_waits_for_telemetry_and_issues_once(each_site):
    each_site.calibrated()
    assert [outcome.outcome for outcome in each_site.tick()] == ["issued"]
    each_site.now = hour(NOW + 1) + 4 * MINUTE
    assert each_site.tick() == []
    each_site.now += MINUTE
    assert [outcome.at for outcome in each_site.tick()] == [hour(NOW + 1)]
    assert each_site.tick() == []


def test_after_downtime_only_the_current_forecast_is_issued(each_site):
    each_site.calibrated()
    each_site.tick()
    each_site.now = hour(NOW + 300)
    each_site.upload(csv(HISTORY, HISTORY + 300))
    each_site.tick(NOW + 300)
    assert [forecast["issued_at"] for forecast in archive(each_site)] == [
        iso(hour(NOW)),
        iso(hour(NOW + 300)),
    ]
    assert newest_state(each_site, "river")[0] == hour(NOW + 300)


def test_a_cycle_reads_no_history_and_keeps_few_states(site, monkeypatch):
    site.calibrated()
    site.play(HISTORY, HISTORY + 20)
    spans, between = [], readings.between
    monkeypatch.setattr(readings, "between", lambda tx, k, a, b: spans.append(b - a) or between(tx, k, a, b))
    site.tick(HISTORY + 20)
    assert 0 < max(spans) <= 3 * HOUR
    with site.service.database.read() as tx:
        assert tx.scalar(sa.select(sa.func.count()).select_from(tables.checkpoints)) <= 8


def test_when_readings_stop_no_forecast_is_issued_until_they_resume(open_site):
    site = open_site(max_silence_hours=6)
    site.calibrated()
    site.tick(NOW + 6)
    assert site.forecast()["status"] == "degraded"
    assert [outcome.outcome for outcome in site.tick(NOW + 7)] == ["skipped"]
    forecast = site.forecast()
    assert (forecast["issued_at"], forecast["status"]) == (iso(hour(NOW + 6)), "stale")
    assert f"readings stopped at {iso(hour(NOW))}" in forecast["notes"][0]
    site.upload(csv(HISTORY, HISTORY + 7))
    site.tick()
    assert (site.forecast()["issued_at"], site.forecast()["status"]) == (iso(hour(NOW + 7)), "ok")


@pytest.mark.parametrize(
    ("lost", "note"), [("flow_m3s", "No usable flow reading"), ("rain_mm", "No rain reading")]
)
def test_a_missing_input_is_said_and_widens_the_bounds(site, lost, note):
    site.calibrated("whole")
    site.calibrated("lacking")
    site.upload(csv(HISTORY, HISTORY + 18), "whole")
    site.upload(csv(HISTORY, HISTORY + 18, {k: v for k, v in river().items() if k != lost}), "lacking")
    site.tick(NOW + 18)
    whole, lacking = site.forecast("whole"), site.forecast("lacking")
    assert (whole["status"], lacking["status"]) == ("ok", "degraded")
    assert lacking["notes"][0].startswith(f"{note} since {iso(hour(NOW))}")
    assert np.ptp(bands(lacking)[2, 1:]) > np.ptp(bands(whole)[2, 1:])


def test_status_is_judged_when_read(site):
    site.calibrated()
    site.tick()
    site.app.state.service = replace(site.service, wall_clock=lambda: site.service.wall_clock() + 120)
    assert (site.forecast()["status"], site.forecast()["notes"][0][:25]) == (
        "degraded",
        "The scheduler has stopped",
    )
    site.now += 2 * HOUR
    assert site.forecast()["status"] == "stale"
    assert "2.1 h old" in site.forecast()["notes"][0]


def test_one_failure_stops_no_other_catchment(each_site):
    for id in ("broken", "sound"):
        each_site.calibrated(id)
    with each_site.service.database.write() as tx:
        key = catchments.get(tx, "broken").key
        tx.execute(tables.models.update().where(tables.models.c.catchment_key == key).values(document="{}"))
    assert {o.catchment: o.outcome for o in each_site.tick()} == {"broken": "failed", "sound": "issued"}
    assert "The forecast failed" in each_site.get("/v1/catchments/broken/forecast", 404)["detail"]


def test_state_and_forecast_are_saved_together_or_not_at_all(each_site, monkeypatch):
    each_site.calibrated()
    each_site.tick()
    before = newest_state(each_site, "river")
    with monkeypatch.context() as patch:
        patch.setattr(saving.schedule, "mark_done", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            each_site.tick(NOW + 1)
    assert (newest_state(each_site, "river"), len(archive(each_site))) == (before, 1)
    each_site.tick()
    assert len(archive(each_site)) == 2


def test_a_reading_that_arrives_during_a_cycle_is_not_missed(each_site, monkeypatch):
    each_site.calibrated("raced")
    attempt_all = cycle.attempt_all

    def interrupted(*arguments):
        attempts = attempt_all(*arguments)
        each_site.upload(csv(HISTORY, HISTORY + 1), "raced")
        return attempts

    with monkeypatch.context() as patch:
        patch.setattr(cycle, "attempt_all", interrupted)
        each_site.tick(HISTORY)
    each_site.calibrated("calm")
    each_site.upload(csv(HISTORY, HISTORY + 1), "calm")
    each_site.tick(HISTORY + 1)
    assert newest_state(each_site, "raced") == newest_state(each_site, "calm")


def test_running_a_time_again_adds_a_revision_only_if_it_differs(each_site):
    each_site.calibrated()
    each_site.tick(HISTORY)
    assert each_site.job("/v1/forecast-runs")["result"]["unchanged"] == 1
    each_site.upload(csv(HISTORY, HISTORY + 1))
    assert each_site.job("/v1/forecast-runs", catchments=["river"])["result"]["issued"] == 1
    assert [forecast["revision"] for forecast in archive(each_site)] == [1, 2]
    assert (each_site.forecast()["revision"], each_site.forecast()["status"]) == (2, "ok")


def test_a_replay_does_not_displace_the_live_forecast(site):
    site.calibrated()
    site.tick()
    site.job("/v1/forecast-runs", at=iso(hour(1000) + 1234))
    replay, live = archive(site)
    assert site.forecast() == live
    assert (replay["issued_at"], replay["status"]) == (iso(hour(1000)), "stale")
    assert any("calibrated on readings after this time" in note for note in replay["notes"])


def test_runs_that_make_no_sense_are_refused(site):
    site.create()
    assert (
        "future" in site.call("POST", "/v1/forecast-runs", 422, json={"at": iso(site.now + HOUR)})["detail"]
    )
    assert "'nile'" in site.call("POST", "/v1/forecast-runs", 422, json={"catchments": ["nile"]})["detail"]
    assert "no model" in site.job("/v1/forecast-runs")["result"]["catchments"][0]["reason"]
