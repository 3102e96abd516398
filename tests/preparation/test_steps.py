import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from bankfull_models.errors import DataError
from bankfull_models.preparation.gauges import Role, Ruling
from bankfull_models.preparation.spans import GAPS_CONSULTED, infer_spans
from bankfull_models.quantities import Quality, Quantity
from tests.preparation.rivers import DAY, HOUR, START, flagged, gauge, rain_gauge, river, run


@pytest.mark.parametrize(("step", "flow_rule"), [(HOUR, "last"), (DAY, "mean")])
def test_quarter_hours_agree_with_pandas(step, flow_rule):
    rain, flow = river(30, 900)
    temp = np.sin(np.arange(len(rain)) / 15)
    rain[[20, 21]] = flow[[19, 200]] = temp[7] = nan
    spacing = {"every": 900, "first": START + 900}
    gauges = [
        rain_gauge(rain, **spacing),
        gauge(flow, **spacing),
        gauge(temp, Quantity.TEMPERATURE, Role.TEMPERATURE, **spacing),
    ]
    record = run(gauges, 30 * DAY // step, step, START + step).record
    index = pd.to_datetime(START + 900 * np.arange(1, len(rain) + 1), unit="s")
    steps = pd.DataFrame({"rain": rain, "flow": flow, "temp": temp}, index).resample(
        f"{step}s", closed="right"
    )
    assert_allclose(record.rain_mm, steps["rain"].sum())
    assert_allclose(record.rain_cover, steps["rain"].count() * 900 / step)
    assert_allclose(record.target, steps["flow"].agg(flow_rule))
    assert_allclose(record.temp_c, steps["temp"].mean(), atol=1e-12)


def test_long_totals_are_spread_and_missing_is_not_zero():
    record = run([rain_gauge([6, nan, 3], every=3 * HOUR, first=START + 2 * HOUR)], 10).record
    assert_allclose(record.rain_mm, [2, 2, 2, nan, nan, nan, 1, 1, 1, nan])
    assert_array_equal(record.rain_cover, [1, 1, 1, 0, 0, 0, 1, 1, 1, 0])
    assert np.isnan(record.target).all()


def test_a_total_that_straddles_two_steps_is_shared():
    record = run([rain_gauge([4, 8], first=START + 900)], 3).record
    assert_allclose(record.rain_mm, [3, 1 + 6, 2])
    assert_allclose(record.rain_cover, [0.75, 1, 0.25])


def test_an_unknown_span_is_one_step_but_stops_at_the_reading_before():
    record = run([rain_gauge([1, 2, 3], every=1800, span=0)], 2).record
    assert_array_equal(record.rain_mm, [1, 5])
    assert_array_equal(record.rain_cover, [1, 1])


def test_gauges_are_reweighted_when_one_drops_out():
    gauges = [rain_gauge([1, 1, nan, nan], "hill", weight=3), rain_gauge([5, nan, nan, 5], "town")]
    prepared = run(gauges, 4)
    assert_allclose(prepared.record.rain_mm, [2, 1, nan, 5])
    (doubt,) = prepared.doubts
    assert "hill has given no usable rain reading since 2019-04-14T01:00Z" in doubt


def test_a_gauge_that_covers_the_step_outranks_one_that_does_not():
    record = run([rain_gauge([4], "whole"), rain_gauge([0.1], "part", every=900)], 1).record
    assert (record.rain_mm[0], record.rain_cover[0]) == (4, 1)


def test_incomplete_evaporation_is_missing():
    pet = gauge([0.1, 0.1, nan, 0.1], Quantity.EVAPORATION, Role.EVAPORATION, every=1800, first=START - 1800)
    assert_allclose(run([pet], 2).record.pet_mm, [0.2, nan])


def test_the_latest_good_reading_stands_for_the_step():
    flow = gauge([5.0, 5.1, -1], every=900, first=START - 1800)
    assert run([flow], 1).record.target[0] == 5.1


@pytest.mark.parametrize(
    ("quantity", "role", "value", "words"),
    [
        (Quantity.RAIN, Role.RAIN, -0.2, "-0.2 mm is below"),
        (Quantity.RAIN, Role.RAIN, 999, "999 mm is above"),
        (Quantity.FLOW, Role.TARGET, 9999, "9999 m3/s is above"),
        (Quantity.FLOW, Role.UPSTREAM, np.inf, "is above"),
        (Quantity.LEVEL, Role.TARGET, -999, "-999 m is below"),
        (Quantity.TEMPERATURE, Role.TEMPERATURE, 99, "99 degC is above"),
    ],
)
def test_impossible_values_are_out_of_range(quantity, role, value, words):
    (flag,) = run([gauge([value], quantity, role)], 1, area_km2=50).flags
    assert flag.check == "range"
    assert words in flag.reason


def test_a_ruling_outranks_the_source_and_the_checks():
    flow = gauge(
        [5, 5.1, 5.2, 5.3, 500],
        quality={1: Quality.SUSPECT, 2: Quality.SUSPECT},
        rulings={2: Ruling.ACCEPT, 3: Ruling.REJECT, 4: Ruling.ACCEPT},
    )
    prepared = run([flow], 5)
    assert_array_equal(prepared.record.target, [5, nan, 5.2, nan, 500])
    assert flagged(prepared) == {1: "source", 3: "operator"}


def test_no_gauges_no_readings_and_no_steps():
    assert np.isnan(run([], 2).record.target).all()
    assert run([], 2).record.rain_mm is None
    assert np.isnan(run([gauge([]), rain_gauge([])], 2).record.rain_mm).all()
    assert len(run([gauge([1.0]), rain_gauge([1.0])], 0).record) == 0


def test_gauges_that_make_no_sense_are_refused():
    with pytest.raises(DataError, match="one target gauge, not a, b"):
        run([gauge([1], name="a"), gauge([1], name="b")], 1)
    with pytest.raises(DataError, match="neither flow nor level"):
        run([gauge([1], Quantity.RAIN, Role.UPSTREAM)], 1)


@pytest.mark.parametrize(
    ("minutes", "spans"),
    [
        ([], []),
        ([7], [0]),
        ([0, 60], [60, 60]),
        ([0, 120, 180, 240, 300, 360, 540, 600], [60] * 8),
        ([0, 60, 120, 180, 240, 300, 315, 330, 345], [60] * 6 + [15] * 3),
        ([0, 15, 30, 45, 60, 75, 135, 195, 255, 315], [15] * 10),
        ([*range(0, 360, 15), *range(360, 1800, 60)], [15] * 43 + [60] * 5),
        ([0, 10000, 20000], [1440] * 3),
    ],
)
def test_spans(minutes, spans):
    assert (infer_spans(60 * np.array(minutes, dtype=np.int64)) // 60).tolist() == spans


def test_a_batch_gets_the_spans_it_would_have_had_in_one_file():
    times = np.cumsum(np.random.default_rng(0).choice([900, 3600, 7200], 100))
    assert_array_equal(infer_spans(times[50 - GAPS_CONSULTED :])[GAPS_CONSULTED:], infer_spans(times)[50:])
