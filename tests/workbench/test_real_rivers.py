import json

import numpy as np
import pandas as pd
import pytest

from bankfull_models.identification.diagnostics import cross_correlation


@pytest.mark.parametrize(
    ("name", "area_km2", "split"),
    [
        ("daily/cotter_gingera", 148, "1990-01-01"),
        ("daily/queanbeyan_tinderry", 490, "1990-01-01"),
        ("daily/leaf_river", 1944, "1959-10-01"),
        ("hourly/hupsel", 6.5, "2012-04-01"),
    ],
)
def test_a_real_river_is_explained_after_the_split(bankfull, reference, name, area_km2, split):
    ran = bankfull(
        "identify", reference / f"data/{name}.csv", "--area-km2", area_km2, "--split", split, "--json"
    )
    found = json.loads(ran.out)
    assert found["validation"]["rt2"] > 0.7
    assert found["validation"]["coverage"] > 0.8
    assert 0.2 < found["gamma"] < 1
    assert {check["name"]: check["verdict"] for check in found["checks"]}["heteroscedasticity"] == "fail"


@pytest.mark.parametrize(("name", "lag"), [("cotter_gingera", 15), ("queanbeyan_tinderry", 2)])
def test_nortons_rivers_remember_their_flow_as_long_as_he_says(reference, name, lag):
    flow = pd.read_csv(reference / f"data/daily/{name}.csv").flow_m3s.to_numpy()
    assert np.argmax(cross_correlation(flow, flow) <= 0.4) - 1 == pytest.approx(lag, rel=0.1)


def test_topmodel_fits_huagrahuma_with_its_water_balance_closed(bankfull, reference, tmp_path):
    record, index = (reference / f"data/topmodel/huagrahuma{part}.csv" for part in ("", "_topidx"))
    ran = bankfull(
        "topmodel", record, "--index", index, "--step", "15min", "--out", tmp_path / "out.csv", "--json"
    )
    given, written = pd.read_csv(record), pd.read_csv(tmp_path / "out.csv")
    flow, balance = given.flow_mm, json.loads(ran.out)["water_balance"]
    assert len(written) == len(given)
    assert 1 - ((written.simulated - flow) ** 2).mean() / flow.var(ddof=0) >= 0.8
    assert flow.between(written.q05, written.q95).sum() / flow.count() == pytest.approx(0.9, abs=0.03)
    kept = balance["evaporation_mm"] + balance["storage_change_mm"]
    assert given.rain_mm.sum() - written.simulated.sum() == pytest.approx(kept, abs=1e-3)
