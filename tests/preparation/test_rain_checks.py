import numpy as np
import pytest
from numpy.testing import assert_allclose

from bankfull_models.preparation.gauges import Ruling
from tests.preparation.rivers import DAY, HOUR, flagged, gauge, rain_gauge, river, run


def among_neighbours(own, rain, step=HOUR, **more):
    neighbours = [rain_gauge(rain, name, every=step) for name in ("east", "west")]
    return [rain_gauge(own, "own", every=step, **more), *neighbours]


@pytest.mark.parametrize("step", [900, HOUR, DAY])
@pytest.mark.parametrize("trickle", [0, 0.02])
def test_a_blocked_gauge_is_left_out_until_it_catches_rain_again(step, trickle):
    size = 12 * DAY // step
    rain = np.full(size, 12 * step / DAY)
    own = np.where(np.arange(size) < size - 1, rain * trickle, rain)
    prepared = run(among_neighbours(own, rain, step), size, step)
    flags = flagged(prepared, step)
    assert {(flag.gauge, flag.check) for flag in prepared.flags} == {("own", "blocked")}
    assert min(flags) * step <= 2 * DAY
    assert list(flags) == list(range(min(flags), size - 1))
    assert_allclose(prepared.record.rain_mm[min(flags) :], rain[min(flags) :])
    assert "own seems blocked" in prepared.doubts[0]


def test_a_shower_that_misses_one_gauge_is_no_fault():
    rain = np.array([0, 25.0, 3, 0])
    assert not run(among_neighbours(np.zeros(4), rain), 4).flags
    assert not run(among_neighbours(rain, np.zeros(4)), 4).flags


def test_a_wild_gauge_is_left_out_unless_an_operator_accepts_it():
    own, rain = np.array([0, 120, 0.2]), np.array([0, 0.4, 0.2])
    prepared = run(among_neighbours(own, rain), 3)
    assert flagged(prepared) == {1: "wild"}
    assert_allclose(prepared.record.rain_mm, rain)
    accepted = run(among_neighbours(own, rain, rulings={1: Ruling.ACCEPT}), 3)
    assert not accepted.flags
    assert accepted.record.rain_mm[1] == pytest.approx(120.8 / 3)


def test_a_cloudburst_that_the_neighbours_share_is_kept():
    prepared = run(among_neighbours([0, 120.0], np.array([0, 40.0])), 2)
    assert not prepared.flags
    assert not prepared.doubts


def test_a_lone_gauge_is_kept_but_doubted():
    prepared = run([rain_gauge([0, 120, 0])], 3)
    assert prepared.record.rain_mm[1] == 120
    assert "120 mm in the step to 2019-04-14T01:00Z" in prepared.doubts[0]


def test_rain_taken_for_wild_still_explains_its_flood():
    rain, flow = river(20)
    own = rain.copy()
    own[400] = 70
    flow[400:403] += [80, 60, 30]
    prepared = run([gauge(flow), *among_neighbours(own, rain)], 402)
    assert [(flag.gauge, flag.check) for flag in prepared.flags] == [("own", "wild")]
