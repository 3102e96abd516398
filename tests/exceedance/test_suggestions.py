import numpy as np
import pytest

from bankfull_models.exceedance import suggest_thresholds
from bankfull_models.quantities import Quantity
from tests.verification.rivers import record_of

DAY = 86400


def ten_years():
    """A flood every 30 days, of 11, 12, ... 131 in no order, each lasting three days."""
    flow = np.ones(3653)
    for day, height in zip(range(10, 3630, 30), np.random.default_rng(0).permutation(121) + 11, strict=True):
        flow[day : day + 3] = height, height, height / 2
    return flow


def test_thresholds_are_passed_four_times_a_year_once_a_year_and_never():
    suggested = suggest_thresholds(record_of(ten_years(), step=DAY))
    assert [(one.rank, one.value) for one in suggested] == [(1, 91), (2, 121), (3, 131)]
    assert "10 separate peaks in 10 years" in suggested[1].basis


def test_a_high_datum_does_not_round_the_levels_together():
    suggested = suggest_thresholds(record_of(1500 + ten_years() / 100, Quantity.LEVEL, DAY))
    assert [one.value for one in suggested] == pytest.approx([1500.91, 1501.21, 1501.31])


def test_a_short_record_claims_no_yearly_flood():
    assert [one.rank for one in suggest_thresholds(record_of(ten_years()[:200], step=DAY))] == [1, 3]


@pytest.mark.parametrize("flow", [ten_years()[:50], np.zeros(900), np.full(900, np.nan)])
def test_nothing_is_suggested_without_grounds(flow):
    assert suggest_thresholds(record_of(flow, step=DAY)) == ()
