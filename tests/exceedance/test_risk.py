from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bankfull_models.errors import DataError
from bankfull_models.exceedance import assess, probability_within
from bankfull_models.exceedance.dependence import Dependence
from bankfull_models.forecast import QUANTILES, Forecast
from tests.verification.rivers import NORMAL, autoregression

LEADS = np.arange(1, 49)
RANDOM_WALK = Dependence(2.0, 1.0, 0.0, 0.25, 0.01, 0.25, 0.01)
FLOOD = 10 + 20 * np.exp(-(((LEADS - 20) / 8) ** 2))


def forecast_of(quantiles, now=0.0, step_seconds=3600):
    mean = quantiles[:, 3]
    return Forecast(
        issued_at=0,
        step_seconds=step_seconds,
        now=now,
        mean=mean,
        quantiles=quantiles,
        quick=mean,
        slow=0 * mean,
        rain_mm=0 * mean,
        gain=1.0,
        variance=1.0,
    )


def walk_about(centre):
    return forecast_of(centre[:, None] + np.sqrt(LEADS)[:, None] * NORMAL)


@pytest.mark.parametrize(("centre", "threshold"), [(FLOOD, 28), (FLOOD, 34), (0 * FLOOD, 3), (0 * FLOOD, 9)])
def test_risk_agrees_with_simulated_random_walks(centre, threshold):
    paths = centre + np.random.default_rng(0).normal(size=(40_000, 48)).cumsum(axis=1)
    crossed = np.maximum.accumulate(paths > threshold, axis=1)
    first = crossed.argmax(axis=1)[crossed[:, -1]] + 1
    levels = [0.05, 0.5, 0.95]

    risk = assess(walk_about(centre), [threshold], RANDOM_WALK)
    (exceedance,) = risk.exceedances
    assert exceedance.at_lead == pytest.approx((paths > threshold).mean(axis=0), abs=0.01)
    assert exceedance.by_lead == pytest.approx(crossed.mean(axis=0), abs=0.025)
    assert astuple(exceedance.first_crossing_hours) == pytest.approx(np.quantile(first, levels), abs=3)
    assert astuple(risk.peak.height) == pytest.approx(np.quantile(paths.max(axis=1), levels), abs=0.7)
    assert astuple(risk.peak.lead_hours) == pytest.approx(
        np.quantile(paths.argmax(axis=1) + 1, levels), abs=2
    )


def test_each_quantile_is_exceeded_with_its_own_probability():
    quantiles = np.outer(FLOOD, stats.lognorm.ppf(QUANTILES, 0.8))
    found = assess(forecast_of(quantiles), quantiles[11]).exceedances
    assert [exceedance.at_lead[11] for exceedance in found] == pytest.approx(1 - np.array(QUANTILES))


def test_the_tails_are_pareto_and_never_end():
    tails = Dependence(upper_scale=0.5, upper_shape=0.3, lower_scale=0.4, lower_shape=0.1)
    forecast = forecast_of(np.array([[4.0, 5, 6, 7, 9, 13, 17]]))
    beyond = np.array([1, 10, 1000])
    above = [found.probability for found in assess(forecast, 17 + beyond, tails).exceedances]
    below = [1 - found.probability for found in assess(forecast, 4 - beyond[:2], tails).exceedances]
    assert above == pytest.approx(0.05 * stats.genpareto.sf(beyond, 0.3, scale=0.5 * 10))
    assert below == pytest.approx(0.05 * stats.genpareto.sf(beyond[:2], 0.1, scale=0.4 * 3))


def test_a_forecast_with_no_spread_is_sure():
    sure = forecast_of(np.repeat(FLOOD[:, None], 7, axis=1), now=10, step_seconds=900)
    risk = assess(sure, [5, 29.9, 30])
    assert [(found.already, found.probability) for found in risk.exceedances] == [
        (True, 1),
        (False, 1),
        (False, 0),
    ]
    assert [
        found.first_crossing_hours and found.first_crossing_hours.likely for found in risk.exceedances
    ] == [None, 5, None]
    assert astuple(risk.peak) == ((30, 30, 30), (5, 5, 5))


def test_a_dry_river_that_may_flow():
    (flows,) = assess(forecast_of(np.array([[0.0, 0, 0, 0, 0, 1, 3]])), [0]).exceedances
    assert flows.probability == pytest.approx(0.25)


def test_a_level_has_the_same_risk_on_any_datum():
    here, there = assess(walk_about(FLOOD), [31]), assess(walk_about(FLOOD - 100), [-69])
    assert there.exceedances[0].by_lead == pytest.approx(here.exceedances[0].by_lead)
    assert there.peak.height.high + 100 == pytest.approx(here.peak.height.high)


@given(st.integers(0, 1000), st.integers(1, 60), st.floats(-5, 40))
def test_probabilities_are_coherent(seed, steps, threshold):
    random = np.random.default_rng(seed)
    gaps = random.exponential(size=(steps, 7)) * (random.random((steps, 7)) < 0.7)
    quantiles = gaps.cumsum(axis=1) + random.normal(size=(steps, 1)).cumsum(axis=0)
    risk = assess(forecast_of(quantiles), [threshold, threshold + 0.5])
    lower, higher = risk.exceedances
    assert (np.diff(lower.by_lead) >= 0).all()
    assert (lower.by_lead >= lower.at_lead).all()
    assert 0 <= lower.probability <= min(1, lower.at_lead.sum() + 0.03)
    assert (higher.at_lead <= lower.at_lead).all()
    assert (higher.by_lead <= lower.by_lead).all()
    assert quantiles[:, 3].max() <= risk.peak.height.likely <= risk.peak.height.high


def test_a_hindcast_has_the_probabilities_that_were_issued():
    _, hindcast = autoregression(steps=50, leads=range(1, 13))
    issued = [
        assess(forecast_of(quantiles), [21]).exceedances[0].probability for quantiles in hindcast.quantiles
    ]
    hindcast.quantiles[7, 3] = issued[7] = np.nan
    np.testing.assert_array_equal(probability_within(hindcast, 21), issued)


def test_what_is_not_a_number_is_refused_and_not_called_safe():
    forecast = walk_about(FLOOD)
    with pytest.raises(DataError, match="finite"):
        assess(forecast, [np.nan])
    with pytest.raises(DataError, match="missing quantiles"):
        assess(replace(forecast, quantiles=forecast.quantiles * np.nan), [1])
