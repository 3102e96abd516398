from dataclasses import replace

import numpy as np
import pytest

from bankfull_models.forecast import Outlook, RainForecast
from bankfull_models.verification import verify
from tests.engine.rivers import LEADS, SPLIT, assert_sound, fitted, rain_after, state_at, width

STORM = np.array([0.0] * 6 + [3.0] * 8 + [0.0] * 34)


@pytest.fixture
def model():
    return fitted("extended")[1]


@pytest.fixture
def state(model):
    return state_at(model, fitted("extended")[0], 4000)


def test_a_single_forecast_is_not_taken_as_perfect(model, state):
    exact, fallible = (model.forecast(state, rain_after(state, STORM, exact=each)) for each in (True, False))
    assert_sound(fallible)
    np.testing.assert_array_equal(fallible.rain_mm, STORM)
    assert fallible.mean.max() > 2 * model.forecast(state, Outlook()).mean.max()
    assert width(fallible)[10:30].sum() > 1.3 * width(exact)[10:30].sum()
    dry = [model.forecast(state, rain_after(state, 0 * STORM, exact=each)) for each in (True, False)]
    assert dry[1].quantiles[-1, -1] > dry[0].quantiles[-1, -1]


def test_an_ensemble_is_as_wide_as_its_members_disagree_in_whatever_order(model, state):
    agreed = np.linspace(0.95, 1.05, 20)[:, None] * STORM
    divided = np.linspace(0, 2, 20)[:, None] * STORM
    narrow, wide, shuffled = (
        model.forecast(state, rain_after(state, members)) for members in (agreed, divided, divided[::-1])
    )
    assert (
        width(wide)[18]
        > 1.2 * width(narrow)[18]
        > 1.2 * width(model.forecast(state, rain_after(state, STORM, exact=True)))[18]
    )
    np.testing.assert_allclose(shuffled.quantiles, wide.quantiles)
    np.testing.assert_allclose(wide.rain_mm, STORM)


def test_an_older_forecast_counts_for_less_and_too_old_a_one_for_nothing(model, state):
    fresh, aged, expired = (
        model.forecast(state, rain_after(state, STORM, age_hours=age)) for age in (0, 47, 49)
    )
    blind = model.forecast(state, Outlook())
    assert blind.quantiles[18, 2] < aged.quantiles[18, 2] < fresh.quantiles[18, 2]
    np.testing.assert_array_equal(expired.quantiles, blind.quantiles)
    assert "over 48 hours old" in expired.doubts[-1]


def test_where_a_forecast_ends_the_rain_is_unknown_rather_than_none(model, state):
    short, padded = (
        model.forecast(state, rain_after(state, each, exact=True)) for each in (STORM[:16], STORM)
    )
    assert_sound(short)
    np.testing.assert_allclose(short.quantiles[:16], padded.quantiles[:16])
    assert short.mean[16] == pytest.approx(padded.mean[16], rel=0.03)
    assert short.mean[-1] > padded.mean[-1]
    assert width(short)[-1] > 1.5 * width(padded)[-1]
    assert (short.rain_mm[16:] > 0).all()


def test_a_forecast_that_says_nothing_of_the_horizon_is_no_forecast(model, state):
    blind = model.forecast(state, Outlook()).quantiles
    over = RainForecast(issued_at=state.time - 7200, start=state.time - 3600, rain_mm=np.ones((1, 2)))
    for outlook in (
        Outlook(rain=over),
        rain_after(state, STORM * np.nan),
        rain_after(state, np.empty((1, 0))),
    ):
        np.testing.assert_array_equal(model.forecast(state, outlook).quantiles, blind)


@pytest.mark.parametrize("issue", range(3100, 8000, 700))
def test_more_rain_never_lowers_the_forecast_materially(model, issue):
    state = state_at(model, fitted("extended")[0], issue)
    made = [
        model.forecast(state, rain_after(state, STORM * mm / 24, exact=True))
        for mm in (0, 1, 3, 10, 30, 100, 300)
    ]
    for series in ([each.mean for each in made], [each.quantiles[:, 3] for each in made]):
        assert (np.array(series) >= 0.98 * np.maximum.accumulate(series)).all()
    assert "the highest that the model was calibrated on" in made[-1].doubts[0]
    assert made[-1].mean.max() < 50 * 300 / 8


def test_an_archive_is_replayed_without_a_look_ahead_and_adds_skill(model):
    record, random = fitted("extended")[0].cut(0, 6000), np.random.default_rng(0)
    archive = [
        RainForecast(
            issued_at=int(record.times[step]),
            start=int(record.times[step + 1]),
            rain_mm=np.roll(record.rain_mm, random.integers(-2, 3))[None, step + 1 : step + 49]
            * random.lognormal(0, 0.4),
        )
        for step in range(SPLIT + 12, 5900, 12)
    ]
    issues = np.arange(SPLIT, 5900, 7)
    blind, told = (model.hindcast(record, issues, LEADS, rain) for rain in ("none", archive))
    np.testing.assert_array_equal(told.quantiles[:2], blind.quantiles[:2])
    before, after = verify(blind, record), verify(told, record)
    assert after.leads[-1].persistence_index > before.leads[-1].persistence_index + 0.2
    assert after.quantile_skill > before.quantile_skill
    assert 0.85 < after.coverage < 0.97

    # Issue 10 falls two hours before the sixth run, and 58 hours after the first.
    state = state_at(model, record, issues[10])
    live = model.forecast(state, Outlook(rain=archive[4]))
    np.testing.assert_allclose(live.quantiles[LEADS - 1], told.quantiles[10], rtol=1e-12)
    altered = [*archive[:5], *(replace(run, rain_mm=run.rain_mm + 5) for run in archive[5:])]
    np.testing.assert_array_equal(model.hindcast(record, issues[:11], LEADS, altered).mean, told.mean[:11])
