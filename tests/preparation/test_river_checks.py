import numpy as np
import pytest

from bankfull_models.preparation.gauges import Role, Ruling
from bankfull_models.quantities import Quantity
from tests.preparation.rivers import DAY, HOUR, flagged, gauge, rain_gauge, river, run

QUIET, STORM = 387 * 24, 390 * 24
steps = pytest.mark.parametrize("step", [900, HOUR, DAY])
with_and_without_rain = pytest.mark.parametrize("has_rain", [True, False])
datums = pytest.mark.parametrize("datum", [0, -3, 812])


def level_of(flow, datum=0):
    return datum + 0.25 * np.sqrt(flow)


def check(values, rain, step=HOUR, quantity=Quantity.FLOW, role=Role.TARGET, size=None, **more):
    gauges = [gauge(values, quantity, role, every=step, **more)]
    return run(gauges + ([] if rain is None else [rain_gauge(rain, every=step)]), size or len(values), step)


@steps
@with_and_without_rain
@pytest.mark.parametrize("role", [Role.TARGET, Role.UPSTREAM])
def test_spikes_and_zeros_are_flagged_and_nothing_else(step, has_rain, role):
    rain, flow = river(step=step)
    spike, zero = QUIET * HOUR // step, (QUIET - 240) * HOUR // step
    flow[spike] *= (4 if has_rain else 40) * (25 if step == DAY else 1)
    flow[zero] = 0
    prepared = check(flow, rain if has_rain else None, step, role=role)
    assert flagged(prepared, step) == {zero: "spike", spike: "spike"}
    kept = prepared.record.target if role is Role.TARGET else prepared.record.upstream["upstream"]
    assert np.flatnonzero(np.isnan(kept)).tolist() == [zero, spike]


@datums
@with_and_without_rain
def test_level_spikes_on_any_datum(datum, has_rain):
    rain, flow = river()
    level = level_of(flow, datum)
    level[QUIET] += 1
    level[QUIET + 9] -= 0.5
    prepared = check(level, rain if has_rain else None, quantity=Quantity.LEVEL)
    assert flagged(prepared) == {QUIET: "spike", QUIET + 9: "spike"}


def test_a_spike_is_caught_in_a_record_of_a_few_hours():
    assert flagged(check([5, 5.1, 5, 90, 4.9], np.zeros(5))) == {3: "spike"}


def flash_flood():
    rain, flow = river()
    flow[QUIET : QUIET + 8] += [60, 110, 90, 60, 35, 20, 10, 4]
    return rain, flow


def test_rain_explains_a_rise():
    rain, flow = flash_flood()
    rain[QUIET] = 30
    assert not check(flow, rain).flags


def test_a_rise_upstream_explains_a_rise():
    rain, flow = flash_flood()
    above = river()[1]
    above[QUIET - 6 : QUIET + 2] += [0.5, 3, 15, 50, 90, 60, 35, 20]
    assert not run([gauge(flow), rain_gauge(rain), gauge(above, role=Role.UPSTREAM)], QUIET + 2).flags


def test_a_flood_without_a_cause_loses_one_reading_and_is_announced():
    rain, flow = flash_flood()
    assert flagged(check(flow, rain)) == {QUIET: "spike"}
    assert "the river is higher than forecast" in check(flow, rain, size=QUIET + 1).doubts[0]
    assert "rising though no rain" in check(flow, rain, size=QUIET + 2).doubts[0]
    assert not check(flow, rain, rulings={QUIET: Ruling.ACCEPT}).flags


def test_missing_rain_is_not_taken_for_dry_weather():
    rain, flow = river()
    flow[QUIET] *= 3
    assert flagged(check(flow, rain)) == {QUIET: "spike"}
    rain[QUIET - 3 : QUIET + 1] = np.nan
    assert not check(flow, rain).flags


def test_a_spike_that_gets_through_does_not_condemn_the_next_reading():
    rain, flow = river()
    rain[QUIET], flow[QUIET] = 30, 60
    assert not check(flow, rain).flags


@steps
@pytest.mark.parametrize(("shift", "hours"), [(1, 2), (-1, 6)])
def test_a_datum_jump_is_held_briefly_then_used_with_a_doubt(step, shift, hours):
    rain, flow = river(step=step)
    level, at = level_of(flow, 50), QUIET * HOUR // step
    level[at:] += shift * (1 if step < DAY else 8)
    held = max(hours * HOUR // step, 1)
    prepared = check(level, rain, step, Quantity.LEVEL)
    assert flagged(prepared, step) == {at: "spike"} | dict.fromkeys(range(at + 1, at + held), "jump")
    assert not prepared.doubts
    assert "datum" in check(level, rain, step, Quantity.LEVEL, size=at + held + 1).doubts[0]


def test_a_fault_code_is_left_out_until_the_gauge_recovers():
    rain, flow = river()
    flow[QUIET : QUIET + 20] = 999
    flow[QUIET + 30 : QUIET + 50] = 0
    assert set(flagged(check(flow, rain))) == {*range(QUIET, QUIET + 20), *range(QUIET + 30, QUIET + 50)}


@pytest.mark.parametrize("after", [[0.0], [400.0], [900.0, 0.0]])
def test_no_gauge_is_shut_out_for_long(after):
    rain, flow = river()
    flow[QUIET:] = np.resize(after, len(flow) - QUIET)
    used = np.flatnonzero(~np.isnan(check(flow, rain * (np.arange(len(rain)) < QUIET)).record.target[QUIET:]))
    assert 0 < used[0] <= 48


def test_a_river_below_a_power_station_is_learnt():
    hours = np.arange(60 * 24)
    flow = np.where(hours % 24 > 15, 40, 4) * np.random.default_rng(0).normal(1, 0.002, len(hours))
    held = flagged(check(flow, np.zeros(len(flow))))
    assert 0 < max(held) < 10 * 24


@steps
@with_and_without_rain
def test_a_stuck_sensor_is_flagged_until_it_moves(step, has_rain):
    rain, flow = river(step=step)
    first = (STORM + 20) * HOUR // step + (step == DAY)
    last = first + max(24 * HOUR // step, 7)
    flow[first : last + 1] = flow[first]
    flags = flagged(check(flow, rain if has_rain else None, step), step)
    assert set(flags.values()) == {"stuck"}
    assert min(flags) <= first + 6 * max(HOUR // step, 1)
    assert list(flags) == list(range(min(flags), last + 1))


def test_coarse_low_flows_and_a_dry_bed_are_not_stuck():
    rain, flow = river()
    assert not check(np.round(flow), rain).flags
    dry = check(np.maximum(flow - 12, 0), rain)
    assert not dry.flags
    assert not dry.doubts


def test_the_first_flood_down_a_dry_bed_is_kept():
    rain, flow = np.zeros((2, 9000))
    rain[8990], flow[8992:8997] = 12, [80, 45, 12, 3, 0.4]
    assert not [at for at in flagged(check(flow, rain)) if at < 8996]


def test_a_long_flat_run_is_kept_but_doubted():
    prepared = check(np.full(100, 2.5), np.zeros(100))
    assert not prepared.flags
    assert prepared.doubts == ("target has read 2.5 m3/s since 2019-04-14T00:00Z; it may be stuck.",)


def test_a_gauge_that_ignores_a_flood_upstream_is_stuck():
    above = np.concatenate([np.full(30, 0.5), [0.55, 0.7, 1.0, 1.4, 1.6]])
    gauges = [gauge(np.full(35, 2.5)), gauge(above, Quantity.LEVEL, Role.UPSTREAM)]
    assert flagged(run(gauges, 35)) == dict.fromkeys([32, 33, 34], "stuck")


def test_a_high_river_that_ignores_a_storm_is_stuck():
    rain, flow = river()
    flow = np.round(flow)
    first = np.flatnonzero(flow[: STORM - 100] > 1.5 * flow.mean())[-1]
    flow[first:] = flow[first]
    rain[STORM : STORM + 8] = 5
    flags = flagged(check(flow, rain))
    assert STORM - 1 not in flags
    assert flags[STORM + 8] == "stuck"
