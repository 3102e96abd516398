import numpy as np
import pytest
from scipy import stats

from bankfull_models.bounds.mixture import NORMAL_SCORES, pool, widen
from bankfull_models.bounds.network import ErrorNetwork
from bankfull_models.bounds.training import train
from bankfull_models.bounds.width import adapt, settle, stretch
from bankfull_models.correction.cushion import cushion, uncushioned
from bankfull_models.forecast import QUANTILES


def test_the_network_finds_a_known_skewed_distribution_and_does_not_extrapolate():
    random = np.random.default_rng(0)
    features = random.uniform(-1, 1, (20_000, 3)).astype(np.float32)
    errors = 0.5 * features[:, 0] + np.exp(0.6 * features[:, 1]) * random.gamma(3, 0.3, 20_000)
    network, _, held_out = train(features, errors, np.ones(20_000), np.arange(20_000) % 4)
    assert (errors[:, None] < held_out).mean(axis=0) == pytest.approx(QUANTILES, abs=0.03)

    asked = np.array([[0.5, -0.6, 0], [-0.5, 0.6, 0], [1, 1, 1], [50, 50, 50]], np.float32)
    mean, quantiles = ErrorNetwork.from_json(network.to_json()).predict(asked)
    known = stats.gamma(3, 0.5 * asked[:2, :1], 0.3 * np.exp(0.6 * asked[:2, 1:2]))
    assert quantiles[:2] == pytest.approx(known.ppf(QUANTILES), abs=0.15)
    assert mean[:2] == pytest.approx(known.mean()[:, 0], abs=0.1)
    np.testing.assert_array_equal(quantiles[2], quantiles[3])
    np.testing.assert_array_equal(quantiles, network.predict(np.tile(asked, (200, 1)))[1][-4:])


def test_widths_learn_each_side_and_each_regime():
    random = np.random.default_rng(0)
    high = (random.random(30_000) < 0.2) * 1.0
    errors = random.normal(size=30_000)
    errors *= np.where(high * errors > 0, 2.5, 0.7)
    quantiles = np.tile(NORMAL_SCORES, (30_000, 1))
    history = adapt(np.zeros((1, 2, 2)), quantiles[:, None].copy(), errors[:, None], high, 0.05)
    settled = settle(quantiles, errors, high, np.ones(30_000), np.zeros(30_000, int), 1)
    caution = stats.norm.ppf(0.955) / stats.norm.ppf(0.95)
    expected = np.array([[0.7, 0.7], [0.7 * caution, 2.5 * caution]])
    assert np.exp(history[5000:, 0].mean(axis=0)) == pytest.approx(expected, rel=0.07)
    assert np.exp(settled[0]) == pytest.approx(expected, rel=0.05)
    stretch(quantiles, history[:-1, 0].copy(), high)
    assert ((quantiles[:, 0] < errors) & (errors < quantiles[:, -1])).mean() == pytest.approx(
        0.902, abs=0.005
    )


def test_pooled_quantiles_are_those_of_the_mixture():
    members = np.array([NORMAL_SCORES, 2 + 0.5 * NORMAL_SCORES])
    pooled = pool(members[None], np.array([[0.7, 0.3]]))[0]
    assert 0.7 * stats.norm.cdf(pooled) + 0.3 * stats.norm.cdf(pooled, 2, 0.5) == pytest.approx(
        QUANTILES, abs=0.012
    )
    assert pool(members[None, [0, 0]], np.array([[0.5, 0.5]]))[0] == pytest.approx(NORMAL_SCORES, abs=1e-5)


def test_independent_errors_add_in_quadrature():
    widened = widen(7 + 3 * NORMAL_SCORES[None], np.array([4.0]), np.array([4.0]))
    assert widened[0] == pytest.approx(stats.norm.ppf(QUANTILES, 7, 5), abs=1e-3)


def test_the_cushion_is_undone_exactly_and_never_drains_the_river():
    flow, outcomes = np.array([5.0]), np.array([[0.5, 4.0, 5.0, 20.0]])
    values = uncushioned(outcomes, flow)
    cushion(values, flow)
    assert values == pytest.approx(outcomes)
    far = np.array([[-5.0]])
    cushion(far, flow)
    assert far > 0.5
