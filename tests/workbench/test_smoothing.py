import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from bankfull_models.identification.backfitting import Term, backfit
from bankfull_models.identification.nonlinearity import Curve, estimate_nonlinearity, fit_laws
from bankfull_models.identification.smoothing import smooth_parameter
from tests.transfer.rivers import showers


@pytest.mark.parametrize("integrated", [True, False])
def test_the_smoother_agrees_with_statsmodels(integrated):
    rng = np.random.default_rng(0)
    states, z = np.sort(rng.random(200)).round(2), rng.normal(1, 0.5, 200)
    z /= np.sqrt(np.mean(z**2))
    y = z * np.sin(6 * states) + rng.normal(0, 0.2, 200)
    ours = smooth_parameter(y, z, states, integrated=integrated, ratio=500.0)

    gaps, zero = np.append(np.diff(states), 0) / np.ptp(states), np.zeros(200)
    peer = MLEModel(y, k_states=1 + integrated, initialization="diffuse")
    peer["obs_cov"], peer["selection"] = [[1.0]], np.eye(1 + integrated)
    if integrated:
        peer["design"] = np.array([[z, zero]])
        peer["transition"] = np.array([[zero + 1, gaps], [zero, zero + 1]])
        peer["state_cov"] = 500 * np.array([[gaps**3 / 3, gaps**2 / 2], [gaps**2 / 2, gaps]])
    else:
        peer["design"], peer["transition"], peer["state_cov"] = z[None, None], [[1.0]], 500 * gaps[None, None]
    theirs = peer.ssm.smooth()
    assert ours.values == pytest.approx(theirs.smoothed_state[0], abs=1e-4)
    sigma = ours.standard_errors / np.sqrt(theirs.smoothed_state_cov[0, 0])
    assert np.ptp(sigma) < 1e-4
    assert sigma[0] == pytest.approx(0.2, rel=0.25)


def test_likelihood_finds_the_pace_of_a_time_variable_parameter():
    rng = np.random.default_rng(1)
    truth, z = np.cumsum(rng.normal(0, 0.02, 4000)), rng.choice([-1.0, 1.0], 4000)
    found = smooth_parameter(z * truth + rng.normal(0, 0.2, 4000), z, np.arange(4000.0), integrated=False)
    assert found.noise_variance_ratio / 4000 == pytest.approx(0.01, rel=0.3)
    assert np.mean(np.abs(found.values - truth) < 1.96 * found.standard_errors) == pytest.approx(
        0.95, abs=0.03
    )


def test_backfitting_separates_two_parameters_with_different_states():
    rng = np.random.default_rng(2)
    first, second, shared = rng.random((3, 2000))
    x1, x2 = shared + rng.normal(0, 0.3, (2, 2000))
    y = np.sin(5 * first) * x1 + second**2 * x2 + rng.normal(0, 0.05, 2000)
    a, b = backfit(y, [Term(x1, first), Term(x2, second)])
    assert a.values == pytest.approx(np.sin(5 * a.states), abs=0.05)
    assert b.values == pytest.approx(b.states**2, abs=0.05)


def river(gain, seed, steps=1500):
    rain, flow, shocks = (
        showers(steps, seed, wet=0.4),
        np.ones(steps),
        np.random.default_rng(seed + 99).normal(size=steps),
    )
    for t in range(1, steps):
        flow[t] = (0.8 * flow[t - 1] + gain(flow[t - 1]) * rain[t - 1]) * (1 + 0.05 * shocks[t])
    return estimate_nonlinearity(flow, rain, flow, gain(flow) * rain, 1)


@pytest.mark.parametrize(
    ("name", "gain"),
    [
        ("power law", lambda y: 0.1 * y**0.4),
        ("exponential", lambda y: 0.15 * -np.expm1(-3 * y)),
        ("two segments", lambda y: 0.03 + 0.12 * np.minimum(y, 0.8)),
    ],
)
def test_a_known_nonlinearity_is_recovered_within_its_stated_errors(name, gain):
    found = [river(gain, seed) for seed in range(12)]
    curves = [each.gain for each in found]
    inside = [np.abs(c.values - gain(c.x)) < 1.96 * c.standard_errors for c in curves]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.045)
    assert np.median([np.abs(c.values / gain(c.x) - 1) for c in curves]) < 0.02
    winners = [max(each.laws, key=lambda law: law.weighted_r2).name for each in found]
    assert winners.count(name) >= 10
    assert np.median([each.recession.values for each in found]) == pytest.approx(0.8, abs=0.01)
    first = found[0]
    assert first.drift_with_effective_rain.values.std() < first.drift_with_rain.values.std() / 3


def test_a_doubtful_point_hardly_moves_a_fitted_law():
    x = np.linspace(0.1, 5, 50)
    values, errors = 0.3 * x**0.7, np.full(50, 0.01)
    values[-1], errors[-1] = 9.0, 10.0
    assert fit_laws(Curve(x, values, errors))[0].parameters == pytest.approx(
        {"alpha": 0.3, "beta": 0.7}, abs=0.005
    )
