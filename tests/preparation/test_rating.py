from dataclasses import replace

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from bankfull_models.errors import DataError
from bankfull_models.preparation.rating import PowerRating, Segment, TableRating, rating_at
from bankfull_models.quantities import Quantity
from tests.preparation.rivers import DAY, HOUR, START, gauge, run

TABLE = TableRating(levels_m=(0.5, 1.0, 2.0), flows_m3s=(1.0, 5.0, 25.0))
LOW = Segment(lower_m=0.2, upper_m=1.2, coefficient=10, offset_m=0.2, exponent=2)
HIGH = Segment(lower_m=1.2, upper_m=3.0, coefficient=20, offset_m=0.7, exponent=1)
POWER = PowerRating(segments=(LOW, HIGH))


def test_a_table_interpolates_and_says_where_it_extrapolates():
    flows, beyond = TABLE.to_flow(np.array([0.1, 0.45, 0.5, 0.75, 2.0, 2.5, nan]))
    assert_allclose(flows, [0, 0.6, 1, 3, 25, 35, nan])
    assert beyond.tolist() == [True, True, False, False, False, True, False]


def test_a_power_law_is_dry_below_its_offset():
    flows, beyond = POWER.to_flow(np.array([0.0, 0.7, 1.2, 2.2, 4.2]))
    assert_allclose(flows, [0, 2.5, 10, 30, 70])
    assert beyond.tolist() == [False, False, False, False, True]


@pytest.mark.parametrize("rating", [TABLE, POWER, TableRating(levels_m=(0, 0.3, 1), flows_m3s=(0, 0, 4))])
def test_flow_goes_back_to_level(rating):
    levels = np.linspace(0.4, 5, 47).reshape(-1, 1)
    flows, beyond = rating.to_flow(levels)
    back, also_beyond = rating.to_level(flows)
    assert_allclose(back, levels)
    assert (beyond == also_beyond).all()


@pytest.mark.parametrize("coefficient", [19, 21])
def test_segments_that_nearly_meet_never_run_backwards(coefficient):
    rating = PowerRating(segments=(LOW, replace(HIGH, coefficient=coefficient)))
    assert (np.diff(rating.to_flow(np.linspace(1, 1.4, 400))[0]) >= 0).all()
    assert (np.diff(rating.to_level(np.linspace(8, 12, 400))[0]) >= 0).all()


@pytest.mark.parametrize(
    ("rating", "change", "words"),
    [
        (TABLE, {"levels_m": (1, 2)}, "2 levels and 3 flows"),
        (TABLE, {"levels_m": (1,), "flows_m3s": (1,)}, "from 2 to"),
        (TABLE, {"levels_m": (1, 3, 2)}, "point 3: 2 m is not above 3 m"),
        (TABLE, {"flows_m3s": (1, 1, 2)}, "point 2: 1 m3/s is not above"),
        (TABLE, {"flows_m3s": (1, nan, 2)}, "point 2"),
        (TABLE, {"flows_m3s": (0, 0, 0)}, "above zero"),
        (TABLE, {"valid_from": 5, "valid_until": 5}, "later than"),
        (POWER, {"segments": ()}, "from 1 to"),
        (POWER, {"segments": (replace(LOW, exponent=-1),)}, "segment 1: the exponent"),
        (POWER, {"segments": (replace(LOW, coefficient=nan),)}, "finite"),
        (POWER, {"segments": (replace(LOW, offset_m=2),)}, "level of no flow"),
        (POWER, {"segments": (LOW, replace(HIGH, lower_m=1.5))}, "starts at 1.5 m"),
        (POWER, {"segments": (LOW, replace(HIGH, offset_m=-0.7))}, "sign of offset_m"),
    ],
)
def test_bad_ratings_are_refused(rating, change, words):
    with pytest.raises(DataError, match=words):
        replace(rating, **change)


def test_each_reading_takes_the_rating_of_its_time():
    old = replace(TABLE, valid_from=START + HOUR, valid_until=START + 4 * HOUR)
    new = replace(POWER, valid_from=START + 2 * HOUR, valid_until=START + 3 * HOUR)
    prepared = run([gauge([1.0] * 5, Quantity.LEVEL)], 5, quantity=Quantity.FLOW, ratings=[new, old])
    assert_allclose(prepared.record.target, [nan, 5, 6.4, 5, nan])
    assert [rating_at([new, old], START + k * HOUR) for k in range(5)] == [None, old, new, old, None]
    assert "no rating curve in force" in prepared.doubts[0]


def test_extrapolated_flow_is_used_but_doubted():
    prepared = run([gauge([2.0, 2.1], Quantity.LEVEL)], 2, quantity=Quantity.FLOW, ratings=[TABLE])
    assert_allclose(prepared.record.target, [25, 27])
    assert "2.1 m, which is beyond its rating curve" in prepared.doubts[0]


def test_a_daily_flow_is_the_mean_of_flows_not_the_flow_of_the_mean_level():
    level = gauge([0.7, 1.2], Quantity.LEVEL, first=START - DAY // 2, every=DAY // 2)
    assert run([level], 1, DAY, quantity=Quantity.FLOW, ratings=[POWER]).record.target[0] == pytest.approx(
        6.25
    )
