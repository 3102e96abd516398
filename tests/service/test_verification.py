import numpy as np
import pytest

from tests.site import HISTORY, STORM, csv, hour, river

PATH = "/v1/catchments/river/verification"


def test_issued_forecasts_are_scored_against_what_the_river_did(site):
    first, stop = STORM - 8, STORM + 30
    site.calibrated(thresholds=[{"name": "Bank", "flow_m3s": 40}])
    site.now = hour(first)
    site.upload(csv(HISTORY, first))
    site.play(first, stop)
    found = site.get(PATH)

    issued = site.get("/v1/catchments/river/forecasts", limit=100)["items"][::-1]
    flow, means = (
        river()["flow_m3s"][first:stop],
        np.array([forecast["steps"][2]["mean"] for forecast in issued]),
    )
    expected = 1 - ((means[:-3] - flow[3:]) ** 2).sum() / ((flow[:-3] - flow[3:]) ** 2).sum()
    lead = found["verification"]["leads"][2]
    assert (lead["lead_hours"], lead["count"]) == (3, stop - first - 3)
    assert lead["persistence_index"] == pytest.approx(expected)
    assert found["verification"]["peaks"][0]["observed"] == flow.max()
    assert "too few" in found["notes"][0]
    [threshold] = found["thresholds"]
    assert (threshold["name"], len(threshold["scores"]["crossings"])) == ("Bank", 1)
    assert site.get(PATH, threshold=1e4)["thresholds"][0]["scores"]["crossings"] == []


def test_no_forecasts_give_no_scores(each_site):
    each_site.create(thresholds=[{"name": "Bank", "flow_m3s": 40}])
    found = each_site.get(PATH)
    assert (found["verification"]["forecasts"], found["verification"]["persistence_index"]) == (0, None)
