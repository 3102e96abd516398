import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bankfull_models.errors import DataError
from bankfull_models.transfer.function import TransferFunction
from bankfull_models.transfer.stores import Decomposition, Store, decompose, doubt


def test_the_hodder_model_of_young_2002():
    stores = decompose(TransferFunction((-1.821, 0.823), (0.102, -0.1002), 4))
    assert stores.residence_times_hours(1) == pytest.approx({"quick": 5.47, "slow": 83.0}, rel=2e-3)
    assert stores.partition == pytest.approx({"quick": 0.65, "slow": 0.35}, abs=0.005)


def test_the_coweeta_model_of_young_2001():
    stores = decompose(TransferFunction((-1.298, 0.347), (0.170, -0.118, -0.022)))
    days = {name: hours / 24 for name, hours in stores.residence_times_hours(24).items()}
    assert days == pytest.approx({"instantaneous": 0, "quick": 1.02, "slow": 12.2}, rel=0.005)
    assert [store.inflow for store in stores.stores] == pytest.approx([0.078, 0.025], abs=0.001)
    assert stores.store_delay == 1
    table_1 = {"instantaneous": 0.273, "quick": 0.199, "slow": 0.528}
    assert stores.partition == pytest.approx(table_1, abs=0.012)


def test_the_hodder_model_of_ratto_2006():
    stores = decompose(Decomposition((Store(0.8645, 1.0299), Store(0.9788, 0.0716))).combined())
    assert stores.residence_times_hours(1) == pytest.approx({"quick": 6.9, "slow": 46.7}, abs=0.05)
    assert stores.partition == pytest.approx({"quick": 0.69, "slow": 0.31}, abs=0.005)


@given(st.floats(0.05, 0.8), st.floats(0.9, 0.9999), st.sampled_from([0.0, 0.2]), st.integers(0, 5))
def test_pathways_add_up_to_the_whole_response(quick, slow, direct, delay):
    function = Decomposition((Store(quick, 0.3), Store(slow, 0.01)), direct, delay).combined()
    rain = np.random.default_rng(0).exponential(size=200)
    stores = decompose(function)
    assert [store.pole for store in stores.stores] == pytest.approx([quick, slow])
    assert sum(stores.pathways(rain, 0.7).values()) == pytest.approx(function.respond(rain, 0.7))


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ((-1.0, 0.5), (1.0, 0.1), "oscillates"),
        ((0.5,), (1.0,), "alternates"),
        ((-1.01,), (1.0,), "never drains"),
        ((-1.4, 0.45), (1.0, 0.0), "negative flow"),
        ((-1.4, 0.45), (1.0,), "orders"),
    ],
)
def test_what_water_could_not_do_is_refused(a, b, reason):
    with pytest.raises(DataError, match=reason):
        decompose(TransferFunction(a, b))


def test_stores_that_the_record_cannot_resolve_are_doubted():
    assert doubt(Decomposition((Store(0.5, 0.3), Store(0.99, 0.005))), 1000) is None
    assert "outlasts" in doubt(Decomposition((Store(0.5, 0.3), Store(0.99, 0.005))), 200)
    assert "factor of two" in doubt(Decomposition((Store(0.5, 0.3), Store(0.6, 0.3))), 1000)
    assert "under 1%" in doubt(Decomposition((Store(0.5, 0.3), Store(0.9, 0.0001))), 1000)


@given(st.lists(st.integers(-150, 150), min_size=1, max_size=5))
def test_stability_agrees_with_the_poles(hundredths):
    function = TransferFunction(tuple(each / 100 for each in hundredths), (1.0,))
    largest = np.abs(np.roots(function.denominator)).max()
    assert function.is_stable == (largest < 1) or largest == pytest.approx(1, abs=1e-4)
