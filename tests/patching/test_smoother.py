import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from bankfull_models.patching.em import fit
from bankfull_models.patching.smoother import INITIAL_VARIANCE, Dynamics, smooth
from tests.patching.networks import NOISE, TRANSITION, autoregression


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("piece_steps", [1000, 37])
def test_the_smoother_agrees_with_statsmodels(lags, piece_steps):
    readings, states = autoregression(200), 3 * lags
    top = np.hstack([TRANSITION, -0.1 * np.eye(3)])[:, :states]
    offset = np.array([0.1, -0.2, 0.05])
    dynamics = Dynamics(
        transition=np.column_stack([top, offset])[None], process_noise=NOISE[None], reading_variance=0.05
    )
    ours = smooth(readings, dynamics, piece_steps=piece_steps)

    peer = KalmanSmoother(k_endog=3, k_states=states, k_posdef=3)
    peer.bind(np.vstack([np.full(3, np.nan), readings]))  # Our prior is one step before the record.
    peer["design"], peer["obs_cov"] = np.eye(3, states), 0.05 * np.eye(3)
    peer["transition"] = np.vstack([top, np.eye(states - 3, states)])
    peer["state_intercept"] = np.pad(offset, (0, states - 3))
    peer["selection"], peer["state_cov"] = np.eye(states, 3), NOISE
    peer.initialize_known(np.zeros(states), INITIAL_VARIANCE * np.eye(states))
    theirs = peer.smooth()
    mean, covariance = theirs.smoothed_state.T, theirs.smoothed_state_cov

    np.testing.assert_allclose(ours.mean, mean[1:, :3], atol=1e-8)
    np.testing.assert_allclose(ours.standard_error**2, np.diagonal(covariance)[1:, :3], atol=1e-8)
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-7)
    lag_one = theirs.smoothed_state_autocov[:, :, :-1].sum(axis=2) + mean[1:].T @ mean[:-1]
    np.testing.assert_allclose(ours.moments[0, :3, 3:-1], lag_one[:3], atol=1e-6)
    past = covariance[:, :, :-1].sum(axis=2) + mean[:-1].T @ mean[:-1]
    np.testing.assert_allclose(ours.moments[0, 3:-1, 3:-1], past, atol=1e-6)


@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("diagonal", [False, True])
def test_the_likelihood_never_falls(lags, diagonal):
    result = fit(autoregression(400, missing=0.3), lags, diagonal=diagonal, iterations=40, tolerance=-np.inf)
    gains = np.diff(result.log_likelihoods)
    assert len(gains) == 39
    assert gains.min() > 0
    noise = result.dynamics.process_noise[0]
    assert (np.count_nonzero(noise) == 3) == diagonal


def test_the_likelihood_never_falls_on_real_rivers(reference):
    flows = np.genfromtxt(reference / "data/network/blavet.csv", delimiter=",", skip_header=1)[2000:4000, 1:]
    readings = (flows - flows.mean(axis=0)) / flows.std(axis=0)
    for gauge in range(6):
        readings[200 * gauge + 100 : 200 * gauge + 350, gauge] = np.nan
    assert np.diff(fit(readings, 4, iterations=15, tolerance=-np.inf).log_likelihoods).min() > 0


def test_em_recovers_a_known_model():
    dynamics = fit(autoregression(6000), iterations=300, tolerance=1e-6).dynamics
    np.testing.assert_allclose(dynamics.transition[0, :, :3], TRANSITION, atol=0.05)
    np.testing.assert_allclose(dynamics.process_noise[0], NOISE, atol=0.03)
    assert dynamics.reading_variance == pytest.approx(0.05, abs=0.015)
