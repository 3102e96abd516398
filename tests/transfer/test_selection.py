import numpy as np
import pytest

from bankfull_models.errors import DataError
from bankfull_models.transfer.selection import select
from bankfull_models.transfer.stores import Decomposition, Store
from tests.transfer.rivers import flow_of, showers, two_stores


def test_structure_and_power_law_are_recovered_from_a_record_with_gaps():
    rain = showers(8000)
    flow = flow_of(rain, two_stores(5.5, 84, 0.56, delay=4), lambda y: 0.6 * y**0.3)
    flow *= np.random.default_rng(1).normal(1, 0.02, len(flow))
    flow[2000:2300], rain[5000:5100], flow[::17] = np.nan, np.nan, np.nan
    found = select(rain, flow, 1)
    assert found.chosen.structure == (2, 2, 4)
    assert found.chosen.gamma == pytest.approx(0.3, abs=0.02)
    assert found.decomposition.residence_times_hours(1) == pytest.approx({"quick": 5.5, "slow": 84}, rel=0.1)
    assert found.decomposition.partition["quick"] == pytest.approx(0.56, abs=0.02)
    assert found.chosen.scale * found.chosen.estimate.function.gain == pytest.approx(0.6, rel=0.03)


def test_one_store_is_not_given_a_second():
    rain = showers(3000)
    flow = flow_of(rain, Decomposition((Store(0.9, 0.1),), delay=2), lambda y: 0.5)
    found = select(rain, flow + np.random.default_rng(2).normal(0, 0.02, 3000), 1)
    assert found.chosen.structure == (1, 1, 2)
    assert found.chosen.gamma < 0.03


def test_a_river_that_never_drains_still_gets_a_store():
    rain = showers(600)
    found = select(rain, 1 + np.cumsum(rain), 1)
    assert found.chosen.structure[:2] == (1, 1)
    assert found.decomposition.stores[0].residence_steps <= 200


@pytest.mark.parametrize(
    ("rain", "flow", "reason"),
    [
        (np.zeros(500), np.linspace(2, 1, 500), "Rain falls"),
        (showers(500), np.ones(500), "never changes"),
        (showers(500), np.full(500, np.nan), "Only 0 steps"),
    ],
)
def test_a_record_that_says_nothing_is_refused(rain, flow, reason):
    with pytest.raises(DataError, match=reason):
        select(rain, flow, 1)


def test_a_real_hourly_river_has_a_quick_and_a_slow_store(reference):
    table = np.genfromtxt(reference / "data/hourly/severn_plynlimon.csv", delimiter=",", max_rows=9000)[1:]
    found = select(table[:, 1], table[:, 2], 1)
    hours = found.decomposition.residence_times_hours(1)
    assert found.chosen.estimate.rt2 > 0.8
    assert 1 < hours["quick"] < 10 < hours["slow"]
