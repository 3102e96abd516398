"""What the service relies on, for both rain-driven methods."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bankfull_models import methods
from bankfull_models.errors import DataError
from bankfull_models.forecast import Outlook
from bankfull_models.model import Settings
from bankfull_models.quantities import Quantity
from tests.engine.rivers import LEADS, SPLIT, assert_sound, fitted, rain_after, river, scores, state_at, width

pytestmark = pytest.mark.parametrize("method", ["extended", "young2002"])
EVERY_LEAD = np.arange(1, 49)


def damaged(record):
    random = np.random.default_rng(1)
    target, rain = record.target.copy(), record.rain_mm.copy()
    target[random.random(len(record)) < 0.05] = np.nan
    target[3100:3160] = rain[3140:3200] = np.nan
    target[3250] *= 3
    return replace(
        record, target=target, rain_mm=rain, rain_cover=random.choice([0.5] + [1.0] * 30, len(record))
    )


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 500), max_size=12))
def test_the_state_is_the_same_however_the_record_is_cut(method, cuts):
    record, model = fitted(method)
    record = damaged(record).cut(2900, 3400)
    state = model.initial_state(record.start - 3600)
    for first, stop in pairwise([0, *sorted(cuts), 500]):
        state = model.advance(state, record.cut(first, stop))
    whole = state_at(model, record, 499)
    assert state.time == whole.time == record.end
    assert state.values.tobytes() == whole.values.tobytes()
    assert np.isfinite(state.values).all()
    assert state.values.nbytes < 8000


def test_a_restored_model_stepping_by_the_hour_gives_the_hindcast(method):
    record, model = fitted(method)
    record, issues = damaged(record), np.arange(3080, 3280)
    text = methods.to_json(model)
    restored = methods.from_json(text)
    assert len(text) < 60_000
    assert methods.to_json(restored) == text
    assert restored.summary() == model.summary()
    past = model.hindcast(record, issues, EVERY_LEAD)
    state = state_at(restored, record, issues[0] - 1)
    for number, issue in enumerate(issues):
        state = restored.advance(state, record.cut(issue, issue + 1))
        forecast = restored.forecast(state, Outlook())
        np.testing.assert_array_equal(forecast.mean, past.mean[number])
        np.testing.assert_array_equal(forecast.quantiles, past.quantiles[number])
        np.testing.assert_allclose(forecast.quick + forecast.slow, forecast.mean)
        assert min(forecast.quick.min(), forecast.slow.min()) >= 0
    assert_sound(past)


def test_a_what_if_of_the_rain_that_fell_gives_the_hindcast_with_observed_rain(method):
    record, model = fitted(method)
    issue = SPLIT + int(record.rain_mm[SPLIT:-50].argmax()) - 10
    state = state_at(model, record, issue)
    forecast = model.forecast(state, rain_after(state, record.rain_mm[issue + 1 : issue + 49], exact=True))
    past = model.hindcast(record, np.array([issue]), LEADS, "observed")
    np.testing.assert_array_equal(forecast.quantiles[LEADS - 1], past.quantiles[0])


def test_later_data_changes_no_earlier_forecast(method):
    record, model = fitted(method)
    issues, later = np.arange(3400, 3600), np.arange(len(record)) >= 3500
    other = replace(record, target=record.target * (1 + later), rain_mm=record.rain_mm + later)
    before, after = (model.hindcast(each, issues, EVERY_LEAD).quantiles for each in (record, other))
    np.testing.assert_array_equal(before[:100], after[:100])
    assert (before[100:] != after[100:]).any(axis=(1, 2)).all()


def test_rain_changes_no_lead_before_it_falls(method):
    record, model = fitted(method)
    state = state_at(model, record, 4000)
    dry, wet = (model.forecast(state, rain_after(state, [0] * 20 + [mm] * 28, exact=True)) for mm in (0, 3))
    np.testing.assert_array_equal(dry.quantiles[:20], wet.quantiles[:20])
    assert wet.mean[-1] > 2 * dry.mean[-1]


def test_it_beats_persistence_and_does_better_for_knowing_the_rain(method):
    record, model = fitted(method)
    blind, sighted = (scores(model, record, SPLIT, rain) for rain in ("none", "observed"))
    least = {"extended": 0.86, "young2002": 0.8}[method]
    assert 0.15 < blind.persistence_index < sighted.persistence_index - 0.15
    assert all(least < lead.coverage < 0.96 for lead in (*blind.leads, *sighted.leads))


def test_bounds_widen_while_the_gauge_is_down_and_close_when_it_returns(method):
    record, model = fitted(method)
    phase = np.arange(len(record)) % 97
    down = replace(record, target=np.where(phase >= 73, np.nan, record.target))
    widths = []
    for step in (72, 75, 96, 12):
        issues = np.flatnonzero(phase[:-1] == step)[35:]
        made = model.hindcast(down, issues, np.array([1]))
        widths.append(width(made).mean() / width(model.hindcast(record, issues, np.array([1]))).mean())
        later = record.target[issues + 1]
        assert ((made.quantiles[:, 0, 0] <= later) & (later <= made.quantiles[:, 0, -1])).mean() > 0.7
    assert 1.2 < widths[1] < widths[2]
    assert max(widths[0], widths[3]) < 1.2


@pytest.mark.parametrize("cover", [0.0, 0.5])
def test_missing_rain_is_not_dry_weather(method, cover):
    record, model = fitted(method)
    issue = SPLIT + int(np.flatnonzero(np.convolve(record.rain_mm[SPLIT:], np.ones(40))[40:] == 0)[0]) + 40
    covers = np.ones(len(record))
    covers[issue - 5 : issue + 1] = cover
    unsure = replace(record, rain_mm=np.where(covers, record.rain_mm, np.nan), rain_cover=covers)
    dry, unknown = (model.forecast(state_at(model, each, issue), Outlook()) for each in (record, unsure))
    assert unknown.mean[5] > dry.mean[5]
    assert width(unknown)[:6].sum() > 1.1 * width(dry)[:6].sum()


def test_it_forecasts_before_any_reading_and_says_so(method):
    record, model = fitted(method)
    nothing = replace(record.cut(0, 30), target=np.full(30, np.nan), rain_mm=None)
    forecast = model.forecast(state_at(model, nothing, 29), Outlook())
    assert_sound(forecast)
    assert "no flow reading yet" in forecast.doubts[0]


def test_level_is_forecast_alike_on_any_datum(method):
    record = river(2400)
    made = []
    for datum in (0.0, -128.0):
        level = replace(
            record, target=(np.sqrt(record.target) * 512).round() / 1024 + datum, quantity=Quantity.LEVEL
        )
        model = methods.calibrate(level.cut(0, 1500), method)
        made.append(model.hindcast(level, np.arange(1500, 2400), LEADS).quantiles - datum)
    assert scores(model, level, 1500).persistence_index > 0.1
    # The same but for rounding, which the search and the training then magnify a little.
    assert np.abs(made[0] - made[1]).mean() < 0.02 * np.ptp(made[0], axis=-1).mean()


def test_calibration_repeats_itself_and_reports_progress(method):
    record, shares = river(900), []
    first = methods.calibrate(record, method, progress=lambda share, doing: shares.append(share))
    assert methods.to_json(first) == methods.to_json(methods.calibrate(record, method))
    assert shares == sorted(shares)
    assert len(shares) > 3
    assert shares[-1] == 1
    assert "Calibrated on 38 days" in first.summary().warnings[0]


def test_adaption_can_be_switched_off(method):
    record = river(2000)
    fixed = methods.calibrate(
        record.cut(0, 1000), method, Settings(gain_adaption=False, variance_adaption=False)
    )
    unheeding = methods.calibrate(
        record.cut(0, 1000), method, Settings(state_adaption=False, gain_adaption=False)
    )
    doubled = replace(record, target=record.target * np.where(np.arange(2000) > 1500, 2, 1))
    usual, surprised = (fixed.forecast(state_at(fixed, each, 1510), Outlook()) for each in (record, doubled))
    assert usual.gain == surprised.gain == 1
    assert surprised.now == pytest.approx(2 * usual.now)
    usual, surprised = (
        unheeding.forecast(state_at(unheeding, each, 1510), Outlook()) for each in (record, doubled)
    )
    assert surprised.now == usual.now


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.cut(0, 300), "at least 20 days of flow .* has 12.5 days"),
        (lambda r: r.cut(0, 0), "at least 20 days"),
        (lambda r: replace(r, target=r.target * np.nan), "at least 20 days"),
        (lambda r: replace(r, target=r.target * 0), "never changes"),
        (lambda r: replace(r, rain_mm=r.rain_mm * 0), "at least 10 mm of rain"),
        (lambda r: replace(r, target=np.where(np.arange(len(r)) % 3, np.nan, r.target)), "one step .* apart"),
    ],
)
def test_a_poor_record_is_refused_saying_what_is_needed(method, change, message):
    with pytest.raises(DataError, match=message):
        methods.calibrate(change(fitted(method)[0]), method)


def test_misuse_is_refused(method):
    record, model = fitted(method)
    state = state_at(model, record, 10)
    with pytest.raises(DataError, match="one step after"):
        model.advance(state, record.cut(12, 20))
    with pytest.raises(DataError, match="steps of 3600 s"):
        model.advance(state, replace(record.cut(11, 20), step_seconds=900))
    with pytest.raises(DataError, match="another model"):
        model.forecast(replace(state, values=state.values[1:]), Outlook())
    with pytest.raises(DataError, match="from 1 to 48 steps"):
        model.hindcast(record, np.array([5]), np.array([49]))
