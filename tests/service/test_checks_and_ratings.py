import numpy as np
import pytest

from bankfull.times import iso
from tests.site import HISTORY, STORM, csv, hour, river

NOW = HISTORY - 1
RATING = {"segments": [{"lower_m": 0.2, "upper_m": 2.2, "coefficient": 10, "offset_m": 0.2, "exponent": 2}]}


def level_of(flow):
    return 0.2 + np.sqrt(flow / 10)


def rule(site, row, ruling):
    site.call("POST", "/v1/series/river.flow_m3s/rulings", json={"start": iso(hour(row)), "ruling": ruling})
    site.job("/v1/forecast-runs")
    return site.forecast(), site.get("/v1/catchments/river/record")["flags"]


def test_a_spike_is_kept_flagged_and_left_out_until_an_operator_accepts_it(each_site):
    site, row = each_site, HISTORY + 40
    site.calibrated()
    site.now = hour(row)
    spike = round(river()["flow_m3s"][row] * 20, 3)
    site.upload(csv(HISTORY, row) + f"{iso(hour(row))},0,{spike}\n".encode())
    site.tick(row)
    screened, [flag] = (
        site.forecast(),
        site.get("/v1/catchments/river/record", start=iso(hour(row - 9)))["flags"],
    )
    assert (flag["series"], flag["value"], flag["check"]) == ("river.flow_m3s", spike, "spike")
    assert (screened["status"], screened["observed"]["time"]) == ("degraded", iso(hour(row - 1)))

    accepted, flags = rule(site, row, "accept")
    assert (accepted["observed"]["value"], flags) == (spike, [])
    assert accepted["steps"][0]["mean"] > 2 * screened["steps"][0]["mean"]
    assert rule(site, row, "none")[0]["steps"] == screened["steps"]


def test_a_rejected_reading_stays_rejected_when_it_is_sent_again(site):
    site.calibrated()
    site.tick()
    rule(site, NOW, "reject")
    site.upload(csv(NOW, NOW + 1))
    forecast, [flag] = rule(site, NOW - 1, "none")
    assert (flag["check"], forecast["observed"]["time"]) == ("operator", iso(hour(NOW - 1)))


def test_a_rating_gives_levels_and_lets_a_level_be_a_threshold(site):
    site.calibrated(thresholds=[{"name": "Bank", "level_m": 1.7}])
    site.now = hour(STORM + 9)
    site.upload(csv(HISTORY, STORM + 10))
    site.tick(STORM + 9)
    assert any("'Bank' is not being watched" in note for note in site.forecast()["notes"])

    site.call("PATCH", "/v1/catchments/river", json={"ratings": [RATING]})
    site.job("/v1/forecast-runs")
    forecast = site.forecast()
    assert forecast["thresholds"][0]["value"] == pytest.approx(22.5)
    for step in forecast["steps"]:
        assert step["level_m"]["q75"] == pytest.approx(level_of(step["q75"]))
        assert step["level_m"]["extrapolated"] == (max(step["q95"], step["mean"]) > 40)
    assert any("beyond the rating" in note for note in forecast["notes"])


def test_rated_levels_stand_in_where_flow_stops(site):
    site.calibrated("by-flow")
    site.calibrated("by-level", ratings=[RATING])
    levels = {"rain_mm": river()["rain_mm"], "level_m": level_of(river()["flow_m3s"])}
    site.upload(csv(HISTORY, HISTORY + 12), "by-flow")
    site.upload(csv(HISTORY, HISTORY + 12, levels), "by-level")
    site.tick(NOW + 12)
    by_flow, by_level = site.forecast("by-flow"), site.forecast("by-level")
    assert by_level["status"] == "ok"
    assert [s["mean"] for s in by_level["steps"]] == pytest.approx(
        [s["mean"] for s in by_flow["steps"]], rel=1e-4
    )
