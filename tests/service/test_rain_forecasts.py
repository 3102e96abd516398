import pytest
import sqlalchemy as sa

from bankfull.store import tables
from bankfull.times import iso
from tests.site import HISTORY, csv, hour

NOW = HISTORY - 1
RAIN, WHAT_IF = "/v1/catchments/river/rain-forecasts", "/v1/catchments/river/what-if"


def storm(issued=NOW, hours=60, rain_mm=3):
    steps = [{"valid_at": iso(hour(issued + n)), "rain_mm": rain_mm} for n in range(1, hours + 1)]
    return {"issued_at": iso(hour(issued)), "steps": steps}


def rerun(site):
    site.job("/v1/forecast-runs")
    return site.forecast()


def width(step):
    return step["q95"] - step["q05"]


def test_a_rain_forecast_raises_the_forecast_but_is_not_taken_as_perfect(each_site):
    each_site.calibrated()
    without = rerun(each_site)
    assert each_site.call("POST", RAIN, json=storm()) == {"added": 1, "unchanged": 0, "notes": []}
    wet, exact = rerun(each_site), each_site.call("POST", WHAT_IF, json={"rain_mm": 3 * 48, "hours": 48})
    assert (without["rain"]["source"], wet["rain"]["source"]) == ("none", "forecast")
    assert [step["rain_mm"] for step in wet["steps"]] == pytest.approx([3] * 48)
    assert wet["steps"][23]["mean"] > 2 * without["steps"][23]["mean"]
    assert width(wet["steps"][23]) > width(exact["steps"][23])


def test_an_ensembles_disagreement_widens_the_bounds(site):
    site.calibrated()
    site.call("POST", RAIN, json=storm(NOW - 1, rain_mm=[1.9, 2, 2, 2.1] * 3))
    agreed = rerun(site)
    site.call("POST", RAIN, json=storm(rain_mm=[0, 1, 3, 4] * 3))
    divided = rerun(site)
    assert (divided["rain"]["source"], divided["rain"]["members"]) == ("ensemble", 12)
    assert width(divided["steps"][23]) > width(agreed["steps"][23])


def test_a_short_or_old_rain_forecast_is_said_to_be_so(site):
    site.calibrated()
    without = rerun(site)
    site.call("POST", RAIN, json=storm(NOW - 30))
    old = rerun(site)
    assert (old["status"], old["steps"]) == ("degraded", without["steps"])
    assert "is 30 h old" in old["notes"][0]
    site.call("POST", RAIN, json=storm(hours=6))
    assert f"ends at {iso(hour(NOW + 6))}" in rerun(site)["notes"][0]


def test_a_replay_uses_no_rain_forecast_from_its_future(site):
    site.calibrated()
    site.call("POST", RAIN, json=storm())
    site.job("/v1/forecast-runs", at=iso(hour(NOW - 1)))
    assert site.forecast()["rain"]["source"] == "none"


def test_the_archive_keeps_each_issue_unchanged(each_site):
    each_site.create()
    rows = "".join(f"{iso(hour(NOW - back))},{iso(hour(NOW + n))},6\n" for back in (0, 6) for n in (3, 6))
    assert each_site.call("POST", RAIN, content=f"issued_at,valid_at,rain_mm\n{rows}")["added"] == 2
    assert each_site.call("POST", RAIN, json=storm(hours=6, rain_mm=2))["unchanged"] == 1
    assert "later issued_at" in each_site.call("POST", RAIN, 409, json=storm(hours=6))["detail"]
    first = each_site.get(RAIN, limit=1)
    assert [step["rain_mm"] for step in first["items"][0]["steps"]] == [[2]] * 6
    assert each_site.get(first["next"])["items"][0]["issued_at"] == iso(hour(NOW - 6))


def test_a_misshapen_rain_forecast_is_refused(site):
    site.create()
    ragged = storm(rain_mm=[1, 2])
    ragged["steps"][3]["rain_mm"] = [1]
    assert "same number of members" in site.call("POST", RAIN, 422, json=ragged)["detail"]
    assert "steps.0.rain_mm" in site.call("POST", RAIN, 422, json=storm(rain_mm=-5))["detail"]


def test_a_what_if_stores_nothing(site):
    site.calibrated()
    site.upload(csv(HISTORY, HISTORY + 1))
    site.tick(HISTORY)

    def contents():
        with site.service.database.read() as tx:
            return {table.name: tx.execute(sa.select(table)).all() for table in tables.metadata.sorted_tables}

    before = contents()
    answers = [
        site.anonymous.post(WHAT_IF, json={"rain_mm": mm, "hours": 2.5, "start_hours": 1}).json()
        for mm in (0, 25, 50)
    ]
    assert [step["rain_mm"] for step in answers[1]["steps"][:5]] == pytest.approx([0, 10, 10, 5, 0])
    peaks = [answer["peak"]["height"]["q50"] for answer in answers]
    assert peaks[0] < peaks[1] < peaks[2]
    assert any("A what-if, not a forecast" in note for note in answers[1]["notes"])
    assert contents() == before
    site.call("POST", WHAT_IF, 422, json={"rain_mm": 5, "hours": 49})
