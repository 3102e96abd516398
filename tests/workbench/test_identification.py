from dataclasses import replace

import numpy as np
import pytest

from bankfull.operations.workbench.identify import identify
from bankfull_models.errors import DataError
from bankfull_models.identification.dbm import fit_dbm
from bankfull_models.identification.monte_carlo import propagate, spread_of
from bankfull_models.identification.performance import Errors
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record
from tests.transfer.rivers import flow_of, showers, two_stores
from tests.workbench.catchments import AREA_KM2, daily, noise

DAY = 86400


def record_of(observed, **changes):
    record = Record(
        start=0, step_seconds=DAY, target=2 * observed.flow, area_km2=AREA_KM2, rain_mm=observed.rain_mm
    )
    return replace(record, **changes)


def test_base_flow_and_temperature_are_found_where_they_act():
    observed = daily(3000, base_flow=0.5, cooling=0.05)
    model = fit_dbm(observed).model
    assert model.function.structure == (2, 2, 1)
    assert model.base_flow == pytest.approx(0.5, abs=0.03)
    assert model.temperature.gain == pytest.approx(-0.05, rel=0.15)
    assert model.gamma == pytest.approx(0.4, abs=0.04)
    assert list(model.pathways(observed)) == ["quick", "slow", "temperature", "base"]


def test_neither_is_invented_where_it_does_not():
    model = fit_dbm(daily(3000)).model
    assert (model.base_flow, model.temperature, model.stores.instantaneous) == (None, None, 0)


def test_an_instantaneous_path_is_found_beside_two_stores():
    rain = showers(3000, wet=0.4)
    flow = two_stores(3, 30, 0.3, direct=0.25).combined().respond(rain, 1.6) * noise(3000, 1, 0.01)
    found = identify(record_of(replace(daily(3000), rain_mm=rain, flow=flow))).summary()
    assert found["partition"] == pytest.approx({"instantaneous": 0.25, "quick": 0.3, "slow": 0.45}, abs=0.02)
    assert any("arrives within one step" in warning for warning in found["warnings"])


def test_monte_carlo_ranges_cover_the_truth_at_about_their_stated_rate(monkeypatch):
    monkeypatch.setattr("bankfull_models.identification.monte_carlo.DRAWS", 200)
    monkeypatch.setattr("bankfull_models.identification.monte_carlo.RESPONSES", 5)
    covered = []
    for seed in range(20):
        observed = replace(daily(1500, seed), temp_c=None)
        fit = fit_dbm(observed)
        draws = propagate(fit, observed, Errors.of(fit.model.simulate(observed), observed.scored))
        times = draws.residence_times_hours
        pairs = (
            (times["quick"], 72),
            (times["slow"], 720),
            (draws.partition["quick"], 0.5),
            (draws.gamma, 0.4),
        )
        covered.append([spread_of(each)[0] <= truth <= spread_of(each)[2] for each, truth in pairs])
    assert np.mean(covered) == pytest.approx(0.9, abs=0.09)


def test_nothing_after_the_split_changes_the_estimates():
    record = record_of(daily(900))
    later = np.arange(900) >= 600
    changed = replace(record, target=record.target * (1 + later), rain_mm=record.rain_mm * (1 + 0.2 * later))
    one, other = (identify(each, 600 * DAY).summary() for each in (record, changed))
    for key in ("gamma", "residence_times_hours", "partition", "estimation", "monte_carlo"):
        assert one[key] == other[key]
    assert one["validation"].rt2 > 0.95 > other["validation"].rt2
    assert one["warnings"] == []


def test_a_level_on_any_datum_gives_the_same_model():
    record = record_of(daily(900), quantity=Quantity.LEVEL)
    low, high = (identify(replace(record, target=record.target + datum)).summary() for datum in (-3, 120))
    assert low["residence_times_hours"] == pytest.approx(high["residence_times_hours"], rel=1e-3)
    assert low["estimation"].rt2 > 0.9


def test_a_coarse_step_and_an_ill_conditioned_split_are_warned_of():
    def warnings(quick, slow, size):
        rain = showers(900, wet=0.4)
        flow = flow_of(rain, two_stores(quick, slow, 0.5, delay=1), lambda y: 0.4) * noise(900, 1, size)
        return " ".join(identify(record_of(replace(daily(900), rain_mm=rain, flow=flow))).warnings)

    assert "+58% or -42%" in warnings(1, 12, 0.001)
    assert "ill-conditioned" in warnings(6, 25, 0.1)


def test_a_record_without_rain_is_refused():
    with pytest.raises(DataError, match="has no rain"):
        identify(record_of(daily(200), rain_mm=None))
