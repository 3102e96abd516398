import threading

import numpy as np
import pytest
import sqlalchemy as sa

from bankfull.operations import retention
from bankfull.store import forecasts, rain_forecasts, tables
from bankfull.store import retention as stored
from bankfull.times import DAY, HOUR, iso
from bankfull_models.forecast import RainForecast
from tests.site import HISTORY, STORM, csv, hour

LAST = hour(HISTORY - 1)


def tidy(site):
    return retention.tidy(site.service, threading.Event())


def values(site, query):
    with site.service.database.read() as tx:
        return sorted(tx.scalars(sa.text(query)))


def issue(site, key, times):
    with site.service.database.write() as tx:
        forecasts.add(tx, [forecasts.StoredForecast(key, time, 1, "", "{}", b"") for time in times])
        tx.execute(
            tables.catchments.update().where(tables.catchments.c.key == key).values(latest_issue=max(times))
        )


def received_on_time(site):
    with site.service.database.write() as tx:
        tx.execute(tables.readings.update().values(received_at=tables.readings.c.time))


def test_nothing_is_deleted_unless_asked(site):
    site.create()
    site.upload(csv())
    received_on_time(site)
    issue(site, 1, [hour(0), LAST])
    assert not tidy(site)
    assert len(values(site, "SELECT issued_at FROM forecasts")) == 2


def test_old_forecasts_go_but_each_catchment_keeps_its_latest(database_url, open_site):
    site = open_site(database_url, forecast_retention_days=10)
    for id in ("river", "abandoned"):
        site.create(id)
    site.upload(csv())
    received_on_time(site)
    readings = values(site, "SELECT count(*) FROM readings")
    issue(site, 1, [hour(row) for row in range(HISTORY)])
    issue(site, 2, [hour(800), hour(900)])
    with site.service.database.write() as tx:
        for key, days in [(1, 13), (1, 11), (1, 1), (2, 60), (2, 50)]:
            rain = RainForecast(issued_at=LAST - days * DAY, start=LAST, rain_mm=np.ones((1, 3)))
            rain_forecasts.add(tx, key, rain_forecasts.StoredRainForecast(rain, "test", 0))

    tidy(site)

    kept = [hour(900), *range(LAST - 10 * DAY, LAST + 1, HOUR)]
    assert values(site, "SELECT issued_at FROM forecasts") == kept
    assert values(site, "SELECT issued_at FROM rain_forecasts") == [LAST - days * DAY for days in (50, 11, 1)]
    assert values(site, "SELECT count(*) FROM readings") == readings
    assert not tidy(site)


def test_postgres_drops_whole_months_and_makes_the_next(postgres, open_site):
    months = "SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = 'forecasts'::regclass"
    with postgres.database() as url:
        site = open_site(url, forecast_retention_days=10)
        site.create()
        site.upload(csv())
        issue(site, 1, [hour(row) for row in range(0, HISTORY, 24)])
        with site.service.database.read() as busy:  # as in a backup: the rows go, and the months wait
            busy.execute(sa.text("SELECT count(*) FROM forecasts"))
            assert "partitions" not in tidy(site)
        assert tidy(site) == {"partitions": 4}
        assert values(site, months) == ["forecasts_2024_02", "forecasts_2024_03"]


def test_only_jobs_that_ended_long_ago_go(open_site):
    site = open_site(forecast_retention_days=1)
    site.create()
    site.upload(csv())
    site.now = LAST - 40 * DAY
    old = site.job("/v1/forecast-runs")
    site.now = LAST - 20 * DAY
    recent = site.job("/v1/forecast-runs")
    site.now = LAST - 40 * DAY
    waiting = site.call("POST", "/v1/forecast-runs", 202)
    site.now = LAST
    tidy(site)
    assert values(site, "SELECT id FROM jobs") == sorted([recent["id"], waiting["id"]])
    site.get(f"/v1/jobs/{old['id']}", 404)


def test_old_readings_go_unless_just_loaded_or_the_last(database_url, open_site):
    site = open_site(database_url, reading_retention_days=30)
    for id, stop in [("river", HISTORY), ("closed", 100)]:
        site.create(id)
        site.upload(csv(0, stop), id)
    assert not tidy(site)

    received_on_time(site)
    recent = values(site, f"SELECT value FROM readings WHERE time >= {LAST - 30 * DAY}")
    tidy(site)
    assert values(site, f"SELECT value FROM readings WHERE time > {hour(99)}") == recent
    assert values(site, f"SELECT time FROM readings WHERE time <= {hour(99)}") == [hour(99)] * 2
    assert site.get("/v1/series/river.rain_mm")["first_time"] == iso(LAST - 30 * DAY)


def test_a_backlog_goes_in_small_transactions(each_site):
    each_site.create()
    issue(each_site, 1, [hour(row) for row in range(2500)])
    counts = []
    for _ in range(4):
        with each_site.service.database.write() as tx:
            counts.append(stored.delete_some(tx, stored.of_forecasts(LAST), [1]))
    assert counts == [1000, 1000, 499, 0]


def test_a_clock_far_ahead_expires_nothing(open_site):
    site = open_site(forecast_retention_days=200, reading_retention_days=200)
    site.create()
    site.upload(csv())
    issue(site, 1, [hour(0), LAST])
    site.now += 3650 * DAY
    assert not tidy(site)


def test_a_filter_is_rebuilt_from_the_readings_that_are_left(open_site):
    site = open_site(reading_retention_days=30)
    site.calibrated()
    site.now = hour(STORM + 9)
    site.upload(csv(HISTORY, STORM + 9))
    site.tick(STORM + 8)
    whole = site.forecast()
    received_on_time(site)
    assert tidy(site)["readings"] > 5000
    assert site.job("/v1/forecast-runs")["result"]["unchanged"] == 1

    with site.service.database.write() as tx:  # as after an upgrade
        tx.execute(tables.checkpoints.delete())
    assert site.job("/v1/forecast-runs")["result"]["issued"] == 1
    rebuilt = site.forecast()
    assert rebuilt["status"] == whole["status"]
    for ours, theirs in zip(rebuilt["steps"], whole["steps"], strict=True):
        assert ours["mean"] == pytest.approx(theirs["mean"], abs=(theirs["q95"] - theirs["q05"]) / 4)
