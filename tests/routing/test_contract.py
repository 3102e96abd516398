from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bankfull_models import methods
from bankfull_models.errors import DataError
from bankfull_models.forecast import Outlook, RainForecast
from bankfull_models.model import Settings
from bankfull_models.quantities import Quantity
from tests.routing.valley import HORIZON, HOUR, SPLIT, fitted, silenced, state_at, valley

LEADS = np.arange(1, HORIZON + 1)
both = pytest.mark.parametrize("rain", [False, True])


def holed(record):
    return silenced(silenced(record, slice(150, 200), "far", "target"), slice(180, 290), "near")


@both
@settings(max_examples=8)
@given(cuts=st.sets(st.integers(1, 2199), max_size=12))
def test_the_state_is_the_same_however_the_record_is_cut(rain, cuts):
    record, model = fitted(rain=rain)
    record = holed(record).cut(0, 2200)
    state = model.initial_state(record.start - HOUR)
    for first, stop in pairwise(sorted({0, 160, 161, 2200, *cuts})):
        state = model.advance(state, record.cut(first, stop))
    assert np.array_equal(state.values, state_at(model, record, 2199).values)
    assert state.values.nbytes < 16_000


@both
def test_a_stored_model_serves_what_the_hindcast_verified_and_never_sees_the_future(rain):
    record, model = fitted(rain=rain)
    record, text = holed(record), methods.to_json(model)
    stored, issues = methods.from_json(text), np.array([0, 170, 195, 200, 290, 3333])
    made = model.hindcast(record, issues, LEADS)
    assert len(text) < 200_000
    assert stored.summary() == model.summary()
    for number, index in enumerate(issues):
        forecast = stored.forecast(state_at(stored, record, index), Outlook())
        np.testing.assert_array_equal(forecast.mean, made.mean[number])
        np.testing.assert_array_equal(forecast.quantiles, made.quantiles[number])
        np.testing.assert_allclose(forecast.quick + forecast.slow, forecast.mean)
        assert np.all(np.diff(forecast.quantiles) > 0)


def test_a_rain_forecast_gives_the_hindcast_of_observed_rain():
    record, model = fitted(rain=True)
    index = SPLIT + int(record.rain_mm[SPLIT:-50].argmax()) - 4
    state, coming = state_at(model, record, index), record.rain_mm[None, index + 1 : index + 1 + HORIZON]
    rain = RainForecast(issued_at=state.time, start=state.time + HOUR, rain_mm=coming)
    forecast = model.forecast(state, Outlook(rain=rain, rain_is_exact=True))
    np.testing.assert_allclose(
        forecast.mean, model.hindcast(record, np.array([index]), LEADS, "observed").mean[0]
    )
    np.testing.assert_array_equal(forecast.rain_mm, coming[0])
    assert forecast.mean[-1] > model.forecast(state, Outlook()).mean[-1] + 0.3


def test_a_gauge_that_the_record_lacks_counts_as_missing():
    record, model = fitted()
    lacking = replace(record, upstream={"near": record.upstream["near"]})
    silent = silenced(record, slice(None), "far")
    assert np.array_equal(state_at(model, lacking, 500).values, state_at(model, silent, 500).values)
    assert np.isfinite(model.forecast(model.initial_state(0), Outlook()).quantiles).all()


def test_a_month_is_enough_and_flow_is_never_negative():
    record = valley(1500)
    record = replace(record, target=np.maximum(record.target + 19.9, 0.0), quantity=Quantity.FLOW)
    assert np.mean(record.target == 0) > 0.1
    model = methods.calibrate(record.cut(0, 720))
    assert model.hindcast(record, np.arange(720, 1500), np.arange(1, 49)).quantiles.min() == 0


def test_adaption_can_be_switched_off():
    record, model = fitted(state_adaption=False, gain_adaption=False, variance_adaption=False)
    raised = replace(record, target=record.target + 0.3)
    one, other = (model.forecast(state_at(model, each, 3500), Outlook()) for each in (record, raised))
    np.testing.assert_array_equal(one.quantiles, other.quantiles)
    assert one.gain == 1


def test_poor_records_are_refused_with_what_is_needed():
    record = valley(1000)
    with pytest.raises(DataError, match="at least 20 days"):
        methods.calibrate(record.cut(0, 200))
    with pytest.raises(DataError, match="far shares 100 steps with the target, and 240 are needed"):
        methods.calibrate(silenced(record, slice(100, None), "far", "near"))
    with pytest.raises(DataError, match="at least one upstream"):
        methods.calibrate(replace(record, upstream={}), "routing")


def test_useless_inputs_are_left_out_with_a_warning():
    record = valley(800)
    record = replace(record, upstream={**record.upstream, "stuck": np.ones(800)}, rain_mm=np.zeros(800))
    summary = methods.calibrate(record, None, Settings(horizon_steps=3)).summary()
    assert list(summary.travel_times_hours) == ["far", "near"]
    assert "stuck" in summary.warnings[0]
    assert "rain is not used" in summary.warnings[1]


def test_a_gauge_that_is_not_upstream_is_questioned():
    record = valley(800)
    gauges = {"below": np.roll(record.target, 3), "elsewhere": np.random.default_rng(0).normal(size=800)}
    model = methods.calibrate(replace(record, upstream=gauges), None, Settings(horizon_steps=3))
    below, elsewhere = model.summary().warnings
    assert below.startswith("below does not rise before the target")
    assert elsewhere.startswith("elsewhere says almost nothing")
