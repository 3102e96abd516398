"""Adding a river, as a job and as a command."""

import json
import time

import numpy as np
import pytest

from bankfull.formats.clean_csv import Times, write_csv
from bankfull.operations.feeds.adding import history
from bankfull.operations.feeds.adding import plan as plans
from bankfull.operations.feeds.adding.from_gauge import GaugeAddition, begin
from bankfull.operations.feeds.polling import client_for
from bankfull.times import DAY, HOUR, MINUTE, iso, parse_time
from bankfull_models.model import no_progress
from tests.feeds.agencies import DATUM_M, FLOW_MEASURE, NEAR_SITE, SITE, STATION, Agencies
from tests.feeds.driving import poll, stored
from tests.feeds.server import Answer
from tests.processes import Processes, wait_for
from tests.site import HISTORY, LENGTH, STORM, csv, hour, river

USGS, EA = f"usgs:{SITE}", f"ea:{STATION}"


def loaded(world, gauge=USGS, **fields):
    """Everything that comes before calibration. Gives the feeds' columns, and the plan."""
    given = GaugeAddition(gauge=gauge, id="river", **fields)
    begin(world.service, client_for(world.service), given, "test", no_progress)
    return load_history(world)


def load_history(world):
    history.load(world.service, client_for(world.service), "river", no_progress)
    with world.service.database.read() as tx:
        plan = plans.load(tx, "river")[1]
    return {feed["column"] for feed in world.get("/v1/feeds")["items"]}, " ".join(
        plan.choices + plan.warnings
    )


def upload(world, body, status=202, **params):
    job = world.call("POST", "/v1/additions/file", status, content=body, params={"id": "river", **params})
    world.work()
    return world.get(f"/v1/jobs/{job['id']}") if status == 202 else job


def test_a_gauge_id_becomes_a_verified_forecast_that_keeps_itself_going(world):
    world.now = hour(HISTORY) + 25 * MINUTE
    job = world.job("/v1/additions", gauge=USGS, years=0.25)
    assert job["status"] == "succeeded", job["reason"]
    added, id = job["result"], f"usgs-{SITE}"
    assert (added["catchment"], added["forecast_at"], added["no_forecast"]) == (id, iso(hour(HISTORY)), None)
    assert added["model"]["scores"]["candidate"]["persistence_index"] > 0.3
    assert f"Rain: USGS {NEAR_SITE} rain, 6 km away" in " ".join(added["choices"])
    assert "non-commercial" in " ".join(added["terms"])
    catchment = world.get(f"/v1/catchments/{id}")
    assert (catchment["name"], catchment["area_km2"], catchment["wait_minutes"]) == (
        "Test River at Ion",
        100,
        20,
    )
    before = world.forecast(id)
    assert (before["status"], before["rain"]["source"]) == ("ok", "ensemble")

    due = hour(STORM + 8) + 20 * MINUTE
    world.now = due - 20 * MINUTE  # after three days of downtime
    while world.now < due:
        world.now = min(parse_time(feed["next_poll_at"], "") for feed in poll(world))
    world.now = due
    world.tick()
    during = world.forecast(id)
    assert (during["observed"]["time"], during["revision"]) == (iso(hour(STORM + 8)), 1)
    assert during["steps"][3]["mean"] > 5 * before["steps"][3]["mean"]
    again = world.job("/v1/additions", gauge=USGS, years=0.25)["result"]
    assert (again["model"]["version"], again["forecast_at"], again["no_forecast"]) == (
        1,
        during["issued_at"],
        None,
    )
    assert "other options" in world.call("POST", "/v1/additions", 409, json={"gauge": USGS})["detail"]


def test_an_ea_station_gets_its_living_flow_measure_its_history_and_a_rain_gauge(world):
    columns, said = loaded(world, EA)
    assert columns == {"flow_m3s", "rain_mm_3680", "temp_c_open_meteo", "rain_forecast"}
    assert FLOW_MEASURE in said
    assert "differ" not in said
    catchment = world.get("/v1/catchments/river")
    assert (catchment["name"], catchment["area_km2"]) == ("River Tamar at Polson Bridge", 100)
    assert len(stored(world)) == np.isfinite(river()["flow_m3s"][: HISTORY - 1]).sum()


def test_levels_of_another_datum_are_joined_without_a_step(world):
    assert "+54 m is added" in loaded(world, EA, target="level_m", years=0.2)[1]
    for time_, row in stored(world, "river.level_m").items():
        assert row["value"] == pytest.approx(
            world.agencies.level[(parse_time(time_, "") - hour(0)) // HOUR] + DATUM_M
        )


def test_an_archive_whose_datum_cannot_be_checked_is_left_out(world):
    world.agencies.archive_lag = 60 * DAY
    assert "The archive is left out" in loaded(world, EA, target="level_m")[1]
    assert min(row["value"] for row in stored(world, "river.level_m").values()) > DATUM_M


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("none near", "has no rain gauge with enough history within 15 km"),
        ("seasonal", "cover only 6"),
        ("stopped", "has stopped reporting"),
        ("counter", "shows rain always or never"),
        ("refused", "could not be loaded (USGS Water Data answered 400"),
    ],
)
def test_rain_gauges_that_will_not_do_give_way_wholly_to_the_weather_model(world, fault, words):
    agencies = world.agencies
    agencies.has_rain_gauge = fault != "none near"
    if fault == "seasonal":
        agencies.gauged_rain[HISTORY - 900 : HISTORY - 300] = np.nan
    elif fault == "stopped":
        agencies.gauged_rain[HISTORY - 100 :] = np.nan
    elif fault == "counter":
        agencies.gauged_rain = np.nancumsum(agencies.gauged_rain) % 50
    elif fault == "refused":
        agencies.faults.append(
            lambda a: Answer(status=400) if "00045" in a.query.get("time_series_id", "") else None
        )
    columns, said = loaded(world, years=0.2)
    assert words in said
    assert "a weather model's at one point" in said
    assert columns == {"flow_m3s", "rain_mm_open_meteo", "temp_c_open_meteo", "rain_forecast"}
    series = {each["id"] for each in world.get("/v1/series")["items"]}
    assert series == {"river.flow_m3s", "river.rain_mm_open_meteo", "river.temp_c_open_meteo"}


def test_open_meteo_can_be_done_without(world):
    assert loaded(world, rain="gauges", years=0.1)[0] == {"flow_m3s", f"rain_mm_{NEAR_SITE}"}
    assert world.agencies.asked_for("meteo") == []


def test_a_refused_ensemble_or_temperature_does_not_stop_it(world):
    def refuse(asked):
        if "ensemble" in asked.path or asked.query.get("hourly") == "temperature_2m":
            return Answer({"error": True, "reason": "Not in your plan"}, 403)
        return None

    world.agencies.faults.append(refuse)
    columns, said = loaded(world, years=0.1)
    assert columns == {"flow_m3s", f"rain_mm_{NEAR_SITE}", "rain_forecast"}
    assert "snow is not allowed for" in said
    assert world.get("/v1/catchments/river/rain-forecasts")["items"][0]["members"] == 1


def test_a_spent_quota_fails_the_job_with_the_way_on(world):
    agencies = world.agencies
    limit = Answer({"error": {"code": "OVER_RATE_LIMIT"}}, 429, {"Retry-After": 2175})
    agencies.faults.append(lambda a: limit if a.query.get("datetime", "").startswith("2024-01") else None)
    reason = world.job("/v1/additions", gauge=USGS, id="river")["reason"]
    assert f"until {iso(world.now + 2175)}" in reason
    assert "ask again in the same words" in reason
    assert poll(world)[0]["next_poll_at"] is None
    agencies.faults.clear()
    world.now += 2175
    assert "flow_m3s" in loaded(world, years=0.1, target="flow_m3s")[0]
    assert min(stored(world)) > "2024-01-20"


@pytest.mark.parametrize(
    ("gauge", "words"), [("usgs:00000001", "no site 00000001"), ("ea:NOWHERE", "no station NOWHERE")]
)
def test_an_unknown_gauge_leaves_nothing(world, gauge, words):
    assert words in world.job("/v1/additions", gauge=gauge)["reason"]
    assert world.get("/v1/catchments")["items"] == []


def test_a_description_of_the_wrong_shape_is_a_plain_error(world):
    world.agencies.faults.append(lambda asked: {"features": [{"properties": None}]})
    assert f"not valid data on {USGS}" in world.job("/v1/additions", gauge=USGS)["reason"]


def test_a_file_keeps_its_own_rain_and_its_gauges_names(world):
    flow = river()["flow_m3s"]
    columns = {"rain_mm": river()["rain_mm"], "flow_m3s_ion": flow, "flow_m3s_other": flow * 2}
    body = csv(HISTORY - 900, HISTORY, columns)
    assert "--target" in upload(world, body, 422)["detail"]
    added = upload(world, body, target="ion", area_km2=100, latitude=43.1, longitude=-91.3)["result"]
    assert {feed["column"] for feed in added["feeds"]} == {"temp_c_open_meteo", "rain_forecast"}
    assert "Not stored: flow_m3s_other." in added["choices"]
    assert "No feed gives flow_m3s_ion, rain_mm" in added["choices"][-1]
    assert added["forecast_at"] == iso(hour(HISTORY - 1))
    del columns["flow_m3s_other"]
    assert world.upload(csv(HISTORY, HISTORY + 1, columns))["series"] == [
        "river.flow_m3s_ion",
        "river.rain_mm",
    ]
    assert "other readings" in upload(world, csv(), 409)["detail"]


def test_a_file_without_rain_gets_the_weather_models(each_world):
    world, body = each_world, csv(HISTORY - 1500, HISTORY, {"flow_m3s": river()["flow_m3s"]})
    params = {"id": "river", "latitude": 43.1, "longitude": -91.3}
    world.call("POST", "/v1/additions/file", 202, content=body, params=params)
    assert "because the file has none" in load_history(world)[1]
    assert len(stored(world, "river.rain_mm_open_meteo")) == 1500


def test_too_short_a_file_leaves_nothing(each_world):
    assert "needs at least 20 days" in upload(each_world, csv(0, 100))["reason"]
    assert each_world.get("/v1/catchments")["items"] == each_world.get("/v1/series")["items"] == []


def test_an_id_in_use_is_refused_and_left_alone(world):
    world.create()
    assert "already a catchment" in upload(world, csv(0, 100), 409)["detail"]
    world.call("POST", "/v1/additions", 409, json={"gauge": USGS, "id": "river"})
    assert world.client("ingest").post("/v1/additions", json={"gauge": USGS}).status_code == 403
    assert world.get("/v1/catchments/river")["gauges"] == []


def test_an_upload_can_be_previewed(world):
    body = b"Date,Flow (cfs)\n01/02/2024,100\n02/02/2024,110\n"
    assert "--date-order" in world.call("POST", "/v1/inspections", 422, content=body)["detail"]
    (column,) = world.call("POST", "/v1/inspections", content=body, params={"date_order": "dmy"})["columns"]
    assert (column["first"], column["lowest"]) == ("2024-02-01T00:00:00Z", pytest.approx(2.8317, abs=1e-4))
    assert world.anonymous.post("/v1/inspections", content=body).status_code == 401


@pytest.fixture
def command(bankfull, server, tmp_path, monkeypatch):
    for name, value in {**server.settings(), "database_url": f"sqlite:///{tmp_path / 'add.db'}"}.items():
        monkeypatch.setenv(f"BANKFULL_{name.upper()}", value)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: bankfull("add", *arguments)


def test_the_command_says_why_an_old_file_gives_no_forecast(command, server, tmp_path):
    (tmp_path / "Río [red] 1.csv").write_bytes(csv(0, 900))
    ran = command("Río [red] 1.csv", "--area-km2", 100)
    said = " ".join(ran.out.split())
    assert ran.code == 0, ran.err
    assert "Added Río [red] 1 as rio-red-1." in said
    assert "Persistence index" in said
    assert f"because readings stopped at {iso(hour(899))}" in said
    assert "until `bankfull serve` runs" in said
    assert "Fitting" in ran.err
    assert json.loads(command("Río [red] 1.csv", "--area-km2", 100, "--json").out)["model"]["version"] == 1
    assert server.asked == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["05389000"], "neither a file nor a gauge"),
        (["usgs:5389000"], "8 to 15 digits"),
        ([USGS, "--upstream", "a"], "not for a gauge"),
        ([USGS, "--latitude", "43"], "both latitude and longitude"),
        ([USGS, "--area-km2", "nan"], "--area-km2: "),
        (["a.csv", "--id", "a b"], "--id: "),
        (["a.csv", "--years", "2"], "--years is for a gauge"),
        (["a.csv", "--rain", "open-meteo"], "needs --latitude"),
        (["a.csv", "--step", "15min"], "fills steps of 1 h"),
        (["."], "give --id"),
    ],
)
def test_the_command_refuses_plainly(command, server, tmp_path, arguments, words):
    write_csv(tmp_path / "a.csv", {"time": Times(hour(np.arange(9))), "flow_m3s": np.ones(9)})
    ran = command(*arguments)
    assert (ran.code, server.asked) == (1, [])
    assert words in ran.err


def test_a_killed_command_goes_on_from_where_it_was(tmp_path, bankfull, monkeypatch):
    now = int(time.time())
    times = now - now % HOUR + (np.arange(LENGTH) - HISTORY) * HOUR
    flow, rain = river()["flow_m3s"], river()["rain_mm"]
    with (
        Agencies(times, flow, rain, lambda: int(time.time())) as agencies,
        Processes(tmp_path, **agencies.settings()) as processes,
    ):

        def windows():
            found = [
                a.query for a in agencies.asked_for("continuous") if a.query["parameter_code"] == "00060"
            ]
            return [query["datetime"].partition("/")[0] for query in found[1:]]

        def hang_on_the_second_window(asked):
            is_second = asked.query.get("parameter_code") == "00060" and len(windows()) == 2
            return (lambda _: agencies.closing.wait()) if is_second else None

        agencies.faults.append(hang_on_the_second_window)
        process = processes.start("add", USGS, "--years", 0.3)
        wait_for(lambda: len(windows()) == 2 or process.poll() is not None)
        process.kill()
        assert process.wait() == -9, process.log.read_text()
        agencies.faults.clear()
        for name, value in processes.env.items():
            monkeypatch.setenv(name, value)
        added = json.loads(bankfull("add", USGS, "--years", 0.3, "--json").out)
    first, second, again = windows()
    assert first < second == again
    assert len(agencies.asked_for("monitoring-locations")) == 1
    assert added["model"]["calibration"]["missing"] < 30
    assert added["model"]["calibration"]["steps"] > 0.3 * 365 * 24 - 2
    assert added["forecast_at"]
    assert {feed["status"] for feed in added["feeds"]} == {"ok"}
