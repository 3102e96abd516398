import numpy as np
import pytest

from bankfull.times import iso
from tests.site import HISTORY, STORM, csv, hour, river, town_level

END = iso(hour(HISTORY - 740))


@pytest.fixture
def network(site):
    """`below` is created first, so that neither key nor name would put `river` before it."""
    site.create("below", area_km2=None)
    site.calibrated()
    site.call("PATCH", "/v1/catchments/below", json={"upstream": ["river"]})
    site.upload(csv(columns={"level_m": town_level()}), "below")
    job = site.job("/v1/catchments/below/recalibrations", end=END)
    assert job["status"] == "succeeded", job["reason"]
    return site


def send(site, stop, ids=("river", "below")):
    site.now = hour(stop - 1)
    for id in ids:
        site.upload(csv(HISTORY, stop, {"level_m": town_level()} if id == "below" else None), id)


def test_the_upstream_forecast_is_made_first_and_extends_the_lead(network):
    site, now = network, STORM + 3
    [model] = site.get("/v1/catchments/below/models")["items"]
    assert (model["method"], model["unit"]) == ("routing", "m")
    assert 3 <= model["summary"]["travel_times_hours"]["river.flow_m3s"] <= 9

    send(site, now + 1)
    steps = [
        {"valid_at": iso(hour(row)), "rain_mm": river()["rain_mm"][row]} for row in range(now + 1, now + 50)
    ]
    site.call(
        "POST", "/v1/catchments/river/rain-forecasts", json={"issued_at": iso(hour(now)), "steps": steps}
    )
    site.job("/v1/forecast-runs", catchments=["below"])
    alone = site.forecast("below")
    assert any("no forecast for river, upstream" in note for note in alone["notes"])

    assert [outcome.catchment for outcome in site.tick(now)] == ["river", "below"]
    chained, truth = site.forecast("below"), town_level()[now + 1 : now + 25]
    errors = [np.abs([step["mean"] for step in f["steps"][:24]] - truth).mean() for f in (chained, alone)]
    assert errors[0] < 0.7 * errors[1]
    assert chained["steps"][0]["mean"] < 0


def test_a_dead_upstream_gauge_is_said_and_its_late_readings_rewind_downstream(network):
    site, now = network, HISTORY + 11
    send(site, now + 1, ["below"])
    site.tick(now)
    blind = site.forecast("below")
    assert blind["status"] == "degraded"
    assert sum("river.flow_m3s" in note for note in blind["notes"]) == 1
    send(site, now + 1, ["river"])
    site.job("/v1/forecast-runs")
    assert site.forecast("below")["status"] == "ok"


def test_upstream_keeps_the_forecast_going_when_the_gauge_is_out(network):
    site, now = network, STORM + 14
    send(site, STORM, ["below"])
    send(site, now + 1, ["river"])
    site.tick(now)
    forecast, level = site.forecast("below"), town_level()
    assert (forecast["status"], forecast["observed"]["time"]) == ("degraded", iso(hour(STORM - 1)))
    assert abs(forecast["steps"][2]["mean"] - level[now + 3]) < 0.4 * (level[now + 3] - level[STORM - 1])


def test_circles_are_refused_and_so_is_deleting_from_the_middle(each_site):
    for id, upstream in (("a", []), ("b", ["a"]), ("c", ["b"])):
        each_site.create(id, upstream=upstream)
    for above in ("a", "c"):
        assert (
            "circle" in each_site.call("PATCH", "/v1/catchments/a", 422, json={"upstream": [above]})["detail"]
        )
    assert each_site.get("/v1/catchments/a")["upstream"] == []
    assert "upstream of c" in each_site.call("DELETE", "/v1/catchments/b", 409)["detail"]


def test_patched_values_are_estimates_beside_the_record(each_site):
    site, level, gap = each_site, town_level(), slice(STORM + 8, STORM + 28)
    holed = level.copy()
    holed[gap] = np.nan
    site.now = hour(STORM + 100)
    site.create()
    site.upload(csv(0, STORM + 100))
    site.create("below", area_km2=None)
    site.upload(csv(0, STORM + 100, {"level_m": holed}), "below")
    before = site.get("/v1/series/below.level_m")

    job = site.job("/v1/catchments/below/patches", neighbours=["river.flow_m3s"], start=iso(hour(2000)))
    assert job["result"]["series"][0]["neighbours"] == ["river.flow_m3s"]
    estimates = site.get("/v1/series/below.level_m/estimates", start=iso(hour(STORM)))["items"]
    assert [found["time"] for found in estimates] == [iso(hour(row)) for row in range(gap.start, gap.stop)]
    line = np.linspace(level[gap.start - 1], level[gap.stop], 22)[1:-1]
    assert (
        np.abs([found["value"] for found in estimates] - level[gap]).mean()
        < 0.5 * np.abs(line - level[gap]).mean()
    )
    assert site.get("/v1/series/below.level_m") == before

    def shown():
        span = {"start": iso(hour(gap.start)), "end": iso(hour(gap.start))}
        [step] = site.get("/v1/catchments/below/record", **span)["steps"]
        return step["value"], step["patched"] and step["patched"]["value"]

    assert shown() == (None, estimates[0]["value"])
    site.upload(csv(gap.start, gap.stop, {"level_m": level}), "below")
    assert shown() == (level[gap.start], None)
