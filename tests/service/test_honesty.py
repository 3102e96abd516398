"""Ways in which a forecast could have read `ok`, or stayed as it was, when it should not."""

import numpy as np

from bankfull.formats.clean_csv import Times, csv_chunks
from bankfull.times import DAY, HOUR, MINUTE, iso
from bankfull_models import synthetic
from bankfull_models.preparation.gauges import Gauge, Role
from bankfull_models.preparation.prepare import prepare
from bankfull_models.quantities import Quantity
from tests.site import HISTORY, csv, hour, river, town_level

NOW, RIVER = HISTORY - 1, "/v1/catchments/river"
END = iso(hour(HISTORY - 740))


def doubted(site, words, id="river"):
    forecast = site.forecast(id)
    return forecast["status"] == "degraded" and any(words in note for note in forecast["notes"])


def test_readings_from_the_future_are_doubted(site):
    site.calibrated()
    assert "dated in the future" in site.upload(csv(HISTORY, HISTORY + 10))["notes"][0]
    site.tick()
    assert doubted(site, "dated in the future")


def test_whatever_bears_on_the_current_forecast_has_it_issued_again(each_site):
    site = each_site
    site.calibrated()
    site.tick(HISTORY)
    rain = {
        "issued_at": iso(site.now),
        "steps": [{"valid_at": iso(hour(HISTORY + n)), "rain_mm": 5} for n in (1, 2)],
    }
    changes = [
        lambda: site.upload(csv(HISTORY, HISTORY + 1)),
        lambda: site.call(
            "POST",
            "/v1/series/river.flow_m3s/rulings",
            json={"start": iso(hour(HISTORY)), "ruling": "reject"},
        ),
        lambda: site.call("POST", f"{RIVER}/rain-forecasts", json=rain),
        lambda: site.call(
            "PATCH", RIVER, json={"thresholds": [{"name": "Bank", "flow_m3s": 9, "severity": "Severe"}]}
        ),
    ]
    for revision, change in enumerate(changes, 2):
        change()
        site.tick()
        assert site.forecast()["revision"] == revision
    site.now += 20 * MINUTE
    site.upload(f"time,flow_m3s\n{iso(site.now)},2\n".encode())  # this belongs to the next step
    assert site.tick() == []


def test_the_latest_forecast_never_goes_back(site):
    site.calibrated(wait_minutes=50)
    site.now = hour(HISTORY) + 10 * MINUTE
    site.upload(csv(HISTORY, HISTORY + 1))
    site.job("/v1/forecast-runs")
    assert [outcome.outcome for outcome in site.tick()] == ["unchanged"]
    assert (site.forecast()["issued_at"], site.tick()) == (iso(hour(HISTORY)), [])


def test_a_run_at_a_stated_time_uses_no_later_rain_forecast(site):
    site.calibrated()
    steps = [{"valid_at": iso(hour(NOW + n)), "rain_mm": 5} for n in (1, 2)]
    site.call("POST", f"{RIVER}/rain-forecasts", json={"issued_at": iso(site.now), "steps": steps})
    site.job("/v1/forecast-runs", at=iso(hour(NOW)))
    assert site.forecast()["rain"]["source"] == "none"


def test_a_long_lapsed_rain_forecast_is_forgotten(site):
    site.calibrated()
    steps = [{"valid_at": iso(hour(100 + n)), "rain_mm": 5} for n in (1, 2)]
    site.call("POST", f"{RIVER}/rain-forecasts", json={"issued_at": iso(hour(100)), "steps": steps})
    site.tick()
    assert site.forecast()["status"] == "ok"


def test_a_model_without_rain_says_so_and_may_look_further_ahead(site):
    site.create()
    site.upload(csv(columns={"flow_m3s": river()["flow_m3s"]}))
    site.job(f"{RIVER}/recalibrations", end=END, horizon_steps=96)
    site.tick()
    assert doubted(site, "cannot foresee a flood")
    assert len(site.forecast()["steps"]) == 96
    assert site.get(f"{RIVER}/verification")["verification"]["forecasts"] == 1


def test_a_swapped_gauge_is_doubted(site):
    site.calibrated()
    site.create("other")
    site.upload(csv(), "other")
    site.call("PATCH", RIVER, json={"gauges": [{"series": "other.flow_m3s"}, {"series": "river.rain_mm"}]})
    site.tick()
    assert doubted(site, "target gauge has changed from its own to other.flow_m3s")


def test_trouble_upstream_reaches_downstream_even_when_it_is_forecast_later(site):
    site.calibrated(wait_minutes=30)
    site.create("town", area_km2=None, upstream=["river"])
    site.upload(csv(columns={"level_m": town_level()}), "town")
    site.job("/v1/catchments/town/recalibrations", end=END)
    site.now = hour(HISTORY + 3)
    site.upload(csv(HISTORY, HISTORY + 4, {"flow_m3s": river()["flow_m3s"]}))
    site.upload(csv(HISTORY, HISTORY + 4, {"level_m": town_level()}), "town")
    site.tick(HISTORY + 3)
    assert doubted(site, "no forecast for river", "town")
    site.now += 30 * MINUTE
    site.tick()
    site.tick()
    assert doubted(site, "for river, upstream, is degraded", "town")


def test_a_threshold_on_another_datum_is_doubted(site):
    table = [{"level_m": 0, "flow_m3s": 0}, {"level_m": 3, "flow_m3s": 90}]
    site.calibrated(ratings=[{"table": table}], thresholds=[{"name": "Wall", "level_m": 54.2}])
    site.tick()
    assert doubted(site, "check its datum")


def test_a_link_that_loses_every_second_total_leaves_holes(site):
    site.create()
    site.upload(csv(0, 100))
    for row in range(101, 116, 2):
        site.upload(csv(row, row + 1))
    steps = site.get(f"{RIVER}/record", start=iso(hour(100)))["steps"]
    assert [step["rain_cover"] for step in steps] == [0, 1] * 8


def test_a_daily_mean_of_part_of_the_day_is_doubted():
    times = np.arange(HOUR, 2 * DAY + 3 * HOUR, HOUR)
    zeros = np.zeros(len(times), np.uint8)
    flow = Gauge(
        name="weir",
        role=Role.TARGET,
        quantity=Quantity.FLOW,
        times=times,
        values=5 + times / 1e6,
        spans=0 * times,
        quality=zeros,
        rulings=zeros,
    )
    doubts = [
        prepare(
            [flow], start=DAY, stop=days * DAY, step_seconds=DAY, quantity=Quantity.FLOW, area_km2=None
        ).doubts
        for days in (2, 3)
    ]
    assert doubts == [(), ("weir stopped at 1970-01-03T02:00Z, so the day's mean is of only part of it.",)]


def test_a_daily_catchment_is_warned_of_the_coming_days_and_not_of_the_season(site):
    hours = hour(np.arange(1, 900 * 24 + 1) - 900 * 24)
    rain = synthetic.hourly_rain_mm(len(hours), np.random.default_rng(5))
    rain[-240:] = 0
    flow = synthetic.hourly_flow_m3s(synthetic.Basin(area_km2=100), hours, rain).reshape(-1, 24).mean(axis=1)
    columns = {"time": Times(hours[23::24]), "rain_mm": rain.reshape(-1, 24).sum(axis=1), "flow_m3s": flow}
    site.now = hour(1)
    site.create(step="1d", thresholds=[{"name": "Bank", "flow_m3s": np.quantile(flow, 0.95)}])
    site.upload(b"".join(csv_chunks(columns)))
    site.job(f"{RIVER}/recalibrations")
    site.tick()
    [risk] = site.forecast()["thresholds"]
    assert risk["probability_by_lead"][4] < 0.3 < risk["probability"]
    assert site.get("/v1/warnings")["items"] == []
