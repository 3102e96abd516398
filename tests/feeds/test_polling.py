"""Feeds from the API to the stored readings, over real HTTP."""

import threading
from itertools import pairwise

import numpy as np
import pytest

from bankfull.operations.feeds import polling
from bankfull.operations.worker import Worker
from bankfull.store import audit, feeds
from bankfull.times import DAY, HOUR, MINUTE, iso, parse_time
from tests.feeds.agencies import DATUM_M, FLOW_MEASURE, GUID, LEVEL_MEASURE, NEAR_SITE
from tests.feeds.driving import USGS_FLOW, add_feed, poll, poll_now, stored, weather
from tests.feeds.server import Answer
from tests.processes import wait_for
from tests.site import HISTORY, STORM, csv, hour, river

USGS_RAIN = {"service": "usgs", "site": NEAR_SITE, "parameter": "00045"}
EA_FLOW = {"service": "ea", "measure": FLOW_MEASURE, "archive_measure": f"{GUID}-flow-i-900-m3s-qualified"}


def when(text):
    return parse_time(text, "")


def expected(values, first, stop):
    return {iso(hour(row)): values[row] for row in range(first, stop) if np.isfinite(values[row])}


def values(rows):
    return {time: row["value"] for time, row in rows.items()}


@pytest.mark.parametrize("source", [USGS_FLOW, EA_FLOW], ids=["usgs", "ea"])
def test_a_history_arrives_whole_through_windows_and_pages(world, source):
    world.agencies.page_rows = 450
    world.create()
    assert add_feed(world, source, since=iso(hour(0)))["status"] == "waiting"
    (feed,) = poll(world)
    assert values(stored(world)) == pytest.approx(expected(river()["flow_m3s"], 0, HISTORY - 1))
    assert (feed["status"], feed["last_success_at"]) == ("ok", iso(world.now))
    assert feed["newest_reading_at"] == iso(hour(HISTORY - 2))
    assert stored(world)[iso(hour(HISTORY - 2))]["quality"] == "provisional"


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        (USGS_FLOW, Answer(status=500)),
        (USGS_FLOW, Answer({"message": "busy"})),
        (EA_FLOW, Answer(b"<html>Sorry</html>")),
        (EA_FLOW, Answer({"message": "busy"})),
    ],
)
def test_a_failure_on_page_three_stores_nothing_and_is_made_good(world, source, fault):
    agencies = world.agencies
    agencies.page_rows = 50
    agencies.faults.append(lambda asked: fault if len(agencies.asked) == 3 else None)
    world.create()
    add_feed(world, source)
    (feed,) = poll(world)
    assert (feed["status"], feed["last_success_at"], feed["last_error_at"]) == (
        "failing",
        None,
        iso(world.now),
    )
    assert world.get("/v1/series")["items"] == []
    world.now += MINUTE
    (feed,) = poll(world)
    assert (feed["status"], feed["failures"]) == ("ok", 0)
    assert feed["last_error"]
    assert list(stored(world)) == list(expected(river()["flow_m3s"], HISTORY - 168, HISTORY - 1))


def test_pages_without_end_are_given_up(world):
    world.agencies.faults.append(
        lambda asked: {
            "features": [],
            "links": [{"rel": "next", "href": f"?cursor={len(world.agencies.asked)}"}],
        }
    )
    world.create()
    add_feed(world, USGS_FLOW)
    assert "pages without end" in poll(world)[0]["last_error"]
    assert len(world.agencies.asked) == 100


def test_revised_withdrawn_and_late_readings_are_caught(each_world):
    world, flow = each_world, each_world.agencies.flow
    world.create()
    add_feed(world, USGS_FLOW)
    poll(world)
    recent, iced, old = HISTORY - 5, HISTORY - 6, HISTORY - 100
    flow[recent], flow[iced], flow[old] = 9.5, np.nan, 8.5
    poll_now(world)
    rows = stored(world)
    assert (rows[iso(hour(recent))]["value"], rows[iso(hour(recent))]["revision"]) == (pytest.approx(9.5), 2)
    assert rows[iso(hour(iced))]["quality"] == "suspect"
    assert rows[iso(hour(old))]["revision"] == 1
    revision = world.get("/v1/series/river.flow_m3s")["revision"]
    poll_now(world)
    assert world.get("/v1/series/river.flow_m3s")["revision"] == revision

    world.agencies.delay = 30 * DAY
    world.now += 18 * DAY
    assert poll(world)[0]["status"] == "silent"
    world.agencies.delay = 0
    assert poll_now(world)["status"] == "ok"
    assert set(expected(flow, HISTORY - 3, HISTORY + 18 * 24)) <= set(stored(world))
    assert stored(world)[iso(hour(old))]["revision"] == 1


def test_the_first_poll_of_a_day_looks_further_back(world):
    world.create()
    add_feed(world, USGS_FLOW)
    poll(world)
    world.agencies.flow[HISTORY - 100] = 8.5
    world.now += HOUR
    poll(world)
    assert stored(world)[iso(hour(HISTORY - 100))]["value"] == pytest.approx(8.5)


def test_downtime_beyond_the_real_time_service_is_made_up_from_the_archive(world):
    world.create()
    archive = {"archive_measure": f"{GUID}-level-i-900-m-qualified", "archive_offset_m": DATUM_M}
    add_feed(world, {"service": "ea", "measure": LEVEL_MEASURE, **archive})
    poll(world)
    world.now += 32 * DAY
    poll(world)
    rows = stored(world, "river.level_m", start=iso(hour(HISTORY)))
    assert values(rows) == pytest.approx(
        expected(world.agencies.level + DATUM_M, HISTORY, HISTORY + 32 * 24 - 1)
    )


def test_a_weather_models_coming_hours_are_never_stored_as_readings(world):
    world.now = hour(STORM + 2) + 58 * MINUTE
    world.create()
    add_feed(world, weather("rain"), since=iso(hour(100)))
    poll(world)
    rows = stored(world, "river.rain_mm_open_meteo")
    assert values(rows) == pytest.approx(expected(world.agencies.model_rain, 100, STORM + 3))
    assert {row["quality"] for row in rows.values()} == {"estimated"}
    assert {asked.query["models"] for asked in world.agencies.asked} == {"ecmwf_ifs"}


@pytest.mark.parametrize(("product", "members"), [("forecast", 1), ("ensemble", 4)])
def test_a_rain_forecast_is_dated_when_it_was_received(world, product, members):
    world.now = hour(STORM - 2) + 10 * MINUTE
    world.create()
    assert "non-commercial" in add_feed(world, weather(product))["terms"]
    world.agencies.faults.append(lambda asked: setattr(world, "now", hour(STORM - 2) + 11 * MINUTE))
    poll(world)
    assert poll_now(world)["status"] == "ok"
    (issue,) = world.get("/v1/catchments/river/rain-forecasts")["items"]
    assert (issue["issued_at"], issue["members"]) == (iso(hour(STORM - 2) + 11 * MINUTE), members)
    assert [(step["valid_at"], step["rain_mm"][0]) for step in issue["steps"][:3]] == [
        (iso(hour(row)), pytest.approx(world.agencies.model_rain[row])) for row in range(STORM - 1, STORM + 2)
    ]
    assert world.get("/v1/series")["items"] == []


@pytest.mark.parametrize(("wait", "every"), [(70, 30), (30, 45)])
def test_a_poll_comes_just_before_each_forecast(world, wait, every):
    world.create(wait_minutes=wait)
    add_feed(world, USGS_FLOW, every_minutes=every, since=iso(world.now))
    times = []
    while len(times) < 10:
        world.now = when(poll(world)[0]["next_poll_at"])
        times.append(world.now)
    assert max(np.diff(times)) <= every * MINUTE
    for due in (hour(HISTORY + n) + wait * MINUTE for n in (0, 1)):
        assert any(due - 3 * MINUTE <= time <= due - MINUTE for time in times)


def test_failures_back_off_but_each_forecast_gets_a_try(world):
    world.agencies.faults.append(lambda asked: Answer(status=502))
    world.create()
    add_feed(world, USGS_FLOW)
    times = [world.now]
    while len(times) < 9:
        world.now = when(poll(world)[0]["next_poll_at"])
        times.append(world.now)
    gaps = [(later - earlier) / MINUTE for earlier, later in pairwise(times)]
    assert (gaps[:5], gaps[6:]) == ([1, 2, 4, 8, 16], [60, 60])
    assert 2 * MINUTE <= times[-1] % HOUR <= 4 * MINUTE


def test_retry_after_holds_the_services_other_feeds_too(world):
    world.agencies.faults.append(lambda asked: Answer(status=429, headers={"Retry-After": 2175}))
    world.create()
    add_feed(world, USGS_FLOW)
    add_feed(world, USGS_RAIN)
    assert [feed["next_poll_at"] for feed in poll(world)] == [iso(world.now + 2175)] * 2
    assert len(world.agencies.asked) == 1


def test_a_late_reading_revises_the_forecast_and_a_failing_feed_shows_beside_it(each_world):
    world = each_world
    world.calibrated()
    add_feed(world, USGS_FLOW, since=iso(world.now))
    world.now = hour(HISTORY) + 6 * MINUTE
    world.upload(csv(HISTORY, HISTORY + 1, {"rain_mm": river()["rain_mm"]}))
    poll(world)
    world.tick()
    assert "No usable flow reading" in " ".join(world.forecast()["notes"])
    world.now += 30 * MINUTE
    poll(world)
    world.tick()
    forecast = world.forecast()
    assert (forecast["observed"]["time"], forecast["revision"]) == (iso(hour(HISTORY)), 2)

    world.agencies.faults.append(lambda asked: Answer(status=503))
    poll_now(world)
    assert world.forecast()["notes"] == forecast["notes"]
    poll_now(world)
    assert world.forecast()["status"] == "degraded"
    assert world.forecast()["notes"][0] == (
        "A feed is failing (USGS 05389000 flow). USGS Water Data answered 503 Service Unavailable."
    )


def test_rain_that_the_model_was_not_calibrated_on_is_kept_apart_and_warned_of(world):
    world.calibrated()
    revision = world.get("/v1/series/river.rain_mm")["revision"]
    add_feed(world, weather("rain"))
    assert "calibrated on other rain" in poll(world)[0]["notes"][0]
    assert world.get("/v1/series/river.rain_mm")["revision"] == revision


def test_a_hanging_service_holds_up_neither_the_cycle_nor_other_feeds(open_world):
    world = open_world(poll_seconds=0.05)
    agencies = world.agencies
    agencies.faults.append(
        lambda asked: (lambda _: agencies.closing.wait()) if "usgs" in asked.path else None
    )
    world.calibrated()
    for source in (USGS_FLOW, USGS_RAIN, {**USGS_FLOW, "parameter": "00065"}):
        add_feed(world, source)
    worker = Worker(world.service)
    worker.start()
    try:
        wait_for(lambda: len(agencies.asked) == polling.THREADS["usgs"])
        add_feed(world, weather("forecast"))
        wait_for(lambda: world.get("/v1/feeds/4")["status"] == "ok")
        world.now += HOUR
        wait_for(lambda: world.get("/v1/catchments/river")["latest_forecast_at"] == iso(hour(HISTORY)))
        assert len(agencies.asked_for("usgs")) == polling.THREADS["usgs"]
    finally:
        worker.stop()
    assert [feed["status"] for feed in world.get("/v1/feeds")["items"]] == ["waiting"] * 3 + ["ok"]


def test_several_workers_poll_each_feed_once(each_world):
    world = each_world
    for n in range(6):
        world.create(f"river{n}")
        add_feed(world, USGS_FLOW, catchment=f"river{n}")
    threads = [threading.Thread(target=polling.poll_due, args=(world.service, "usgs")) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(world.agencies.asked) == 6
    assert {feed["status"] for feed in world.get("/v1/feeds")["items"]} == {"ok"}


def test_a_dead_workers_feed_and_a_clock_set_back_stall_nothing(world):
    world.create()
    add_feed(world, USGS_FLOW)
    with world.service.database.write() as tx:
        feeds.claim(tx, 1, world.now, world.now + polling.LEASE_SECONDS)
    assert poll(world)[0]["status"] == "waiting"
    world.now += polling.LEASE_SECONDS
    assert poll(world)[0]["status"] == "ok"
    world.now -= DAY
    assert poll(world)[0]["last_success_at"] == iso(world.now)


@pytest.mark.parametrize("path", ["/v1/feeds/1", "/v1/catchments/river"])
def test_what_is_removed_during_a_poll_stores_nothing(each_world, path):
    world = each_world
    world.create()
    add_feed(world, USGS_FLOW)
    world.agencies.faults.append(lambda asked: world.call("DELETE", path, 204))
    assert poll(world) == []
    assert world.get("/v1/series")["items"] == []


def test_a_url_is_read_with_its_options_and_its_secrets_are_not_shown(open_world):
    world = open_world(allow_internal_feeds=True)
    text = "Datum;Q (l/s);Rain (mm)\n27.02.2024 23:00;1500,5;0,2\n28.02.2024 00:00;1600;0\n28.02.2024 03:00;9;9\n"
    body = [text.encode("utf-16")]
    world.agencies.faults.append(lambda asked: Answer(body[0]))
    world.create()
    url = world.agencies.url.replace("//", "//me:hush@") + "/hush/file.csv?token=hush"
    add_feed(world, {"service": "url", "url": url, "options": {"timezone": "Europe/Berlin"}})
    (feed,) = poll(world)
    assert values(stored(world)) == pytest.approx(
        {"2024-02-27T22:00:00Z": 1.5005, "2024-02-27T23:00:00Z": 1.6}
    )
    assert "left out as forecasts" in feed["notes"][0]
    body[0] = b"<html><body>Please log in</body></html>"
    assert "web page" in (failed := poll_now(world))["last_error"]
    with world.service.database.read() as tx:
        entries = audit.page(tx, None, 2)
    assert [entry.action for entry in entries] == ["feed.poll", "feed.create"]
    assert "hush" not in repr((feed, failed, entries))


def test_an_internal_url_is_refused_when_given_and_when_polled(open_world):
    allowing = open_world(allow_internal_feeds=True)
    source = {"service": "url", "url": f"{allowing.agencies.url}/file.csv"}
    allowing.create()
    add_feed(allowing, source)
    world = open_world()
    assert "BANKFULL_ALLOW_INTERNAL_FEEDS" in add_feed(world, source, 422)["detail"]
    assert "internal address" in poll(world)[0]["last_error"]
    assert world.agencies.asked == []


def test_feeds_are_an_operators_to_change_and_bad_ones_are_refused(world):
    world.create()
    add_feed(world, USGS_FLOW)
    for source, fields, status, words in [
        (USGS_FLOW, {"gauge": "again"}, 409, "the same already"),
        (EA_FLOW, {}, 409, "gives flow_m3s already"),
        (EA_FLOW, {"catchment": "other"}, 422, "no catchment 'other'"),
        (EA_FLOW, {"since": "2100-01-01"}, 422, "since should be"),
        ({**USGS_FLOW, "site": "../x"}, {}, 422, "site"),
        ({"service": "ea", "measure": "50181-wind-speed-i-15_min-Knots"}, {}, 422, "flow, level or rainfall"),
        ({"service": "url", "url": "file:///readings.csv"}, {}, 422, "http or https"),
        (weather("forecast"), {"gauge": "x"}, 422, "one series"),
    ]:
        assert words in add_feed(world, source, status, **fields)["detail"]
    ingester = world.client("ingest")
    for method, path in [("POST", ""), ("DELETE", "/1"), ("POST", "/1/poll")]:
        assert ingester.request(method, f"/v1/feeds{path}", json={}).status_code == 403
    add_feed(world, EA_FLOW, gauge="polson")
    poll(world)
    roles = {gauge["series"]: gauge["role"] for gauge in world.get("/v1/catchments/river")["gauges"]}
    assert roles == {"river.flow_m3s": "target", "river.flow_m3s_polson": "upstream"}
    page = world.anonymous.get("/v1/feeds", params={"catchment": "river", "limit": 1}).json()
    assert [feed["id"] for feed in page["items"] + world.get(page["next"])["items"]] == [1, 2]
    world.call("DELETE", "/v1/feeds/1", 204)
    world.call("POST", "/v1/feeds/1/poll", 404)
    assert stored(world)
