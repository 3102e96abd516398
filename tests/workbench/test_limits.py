import math

import numpy as np
import pytest

from bankfull_models.identification.limits import sensitivities, timing_bounds
from bankfull_models.transfer.function import TransferFunction
from bankfull_models.transfer.stores import Decomposition, Store, decompose


def test_nortons_twelve_sensitivities():
    printed = {
        "a1": {"p1": -3.5, "p2": 3.5, "g1": -6.42, "g2": 19.25},
        "a2": {"p1": 2.25, "p2": -1.25, "g1": 1.875, "g2": -5.625},
        "b0": {"g1": -1.667, "g2": 9},
        "b1": {"g1": 2.667, "g2": -8},
    }
    assert sensitivities(Store(0.5, 3), Store(0.9, 1)) == {
        name: pytest.approx(row, abs=0.005) for name, row in printed.items()
    }


def test_sensitivities_match_nudging_the_coefficients():
    stores = Decomposition((Store(0.83, 0.1), Store(0.988, 0.004)))
    function = stores.combined()

    def results(coefficients):
        quick, slow = decompose(TransferFunction.of(function.structure, coefficients)).stores
        return {"p1": quick.pole, "p2": slow.pole, "g1": quick.inflow, "g2": slow.inflow}

    before = results(function.coefficients)
    for nudge, row in zip(1 + 1e-8 * np.eye(4), sensitivities(*stores.stores).values(), strict=True):
        after = results(function.coefficients * nudge)
        assert row == pytest.approx({name: (after[name] / before[name] - 1) / 1e-8 for name in row}, rel=1e-3)


@pytest.mark.parametrize(("steps", "higher", "lower"), [(1, 0.58, -0.42), (2, 0.27, -0.23)])
def test_nortons_bounds_from_the_timing_of_rain(steps, higher, lower):
    bounds = timing_bounds(steps)
    assert (bounds.late_rain, bounds.early_rain) == pytest.approx((higher, lower), abs=0.005)
    assert 1 + bounds.dead_time == pytest.approx(math.exp(0.5 / steps))
