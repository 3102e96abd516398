import numpy as np
import pytest
from scipy import signal

from bankfull_models.errors import DataError
from bankfull_models.transfer.function import Structure, TransferFunction
from bankfull_models.transfer.sriv import Input, refine, sriv
from bankfull_models.transfer.stores import decompose
from tests.transfer.rivers import showers, two_stores


def test_a_slow_pole_near_one_is_recovered_through_noise_and_gaps():
    rng = np.random.default_rng(1)
    rain = showers(30_000)
    flow = two_stores(6, 1500, 0.6, delay=3).combined().respond(rain, 0.6)
    flow += signal.lfilter([1], [1, -0.8], rng.normal(0, 0.03, len(rain)))
    flow[rng.random(len(rain)) < 0.1] = np.nan
    flow[9000:11000] = np.nan
    stores = decompose(sriv(flow, rain, Structure(2, 2, 3), before=0.6).function)
    assert stores.residence_times_hours(1) == pytest.approx({"quick": 6, "slow": 1500}, rel=0.1)
    assert stores.partition["quick"] == pytest.approx(0.6, abs=0.01)


def test_appendix_1_twenty_six_stores_reduce_to_order_seven():
    def river(rain):
        for pole in np.linspace(0.1, 0.6, 26):
            rain = signal.lfilter([1 - pole], [1, -pole], rain)
        return np.concatenate([[0], rain[:-1]])

    pulse = np.eye(1, 100)[0]
    fits = [sriv(river(pulse), pulse, Structure(7, 1, delay)) for delay in range(1, 8)]
    best = min(fits, key=lambda fit: fit.yic)
    assert best.rt2 >= 0.9999
    assert best.function.gain == pytest.approx(1, abs=0.005)
    rain = showers(500)
    assert np.var(river(rain) - best.function.respond(rain)) < 1e-4 * np.var(river(rain))


def test_yic_exposes_a_model_with_too_many_parameters():
    rain = showers(3000)
    flow = two_stores(2, 30, 0.5).combined().respond(rain) + np.random.default_rng(2).normal(0, 0.05, 3000)
    small, right, large = (sriv(flow, rain, Structure(n, n, 0)) for n in (1, 2, 3))
    assert small.rt2 < right.rt2 == pytest.approx(large.rt2, abs=1e-3)
    assert right.yic < large.yic - 3
    assert right.aic < small.aic


@pytest.mark.parametrize("noise", [(), (-0.8,)])
def test_standard_errors_cover_the_truth_at_their_stated_rate(noise):
    truth, rain, rng = two_stores(2, 20, 0.5).combined(), showers(1000), np.random.default_rng(3)
    covered = []
    for _ in range(150):
        flow = truth.respond(rain) + signal.lfilter([1], [1, *noise], rng.normal(0, 0.05, len(rain)))
        fit = refine(flow, [Input(rain, truth)], noise=noise)
        errors = np.abs(fit.function.coefficients - truth.coefficients)
        covered.append(errors < 1.645 * np.sqrt(np.diag(fit.covariance)))
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=0.06)


def test_robust_errors_hold_where_the_noise_grows_with_the_flow():
    truth, rain, rng = two_stores(2, 20, 0.5).combined(), showers(3000), np.random.default_rng(4)
    plain, robust = [], []
    for _ in range(150):
        fit = refine(truth.respond(rain) * rng.normal(1, 0.1, len(rain)), [Input(rain, truth)])
        error = abs(fit.function.b[0] - truth.b[0])
        plain.append(error < 1.645 * fit.covariance[2, 2] ** 0.5)
        robust.append(error < 1.645 * fit.robust_covariance[2, 2] ** 0.5)
    assert np.mean(plain) < 0.7
    assert np.mean(robust) == pytest.approx(0.9, abs=0.07)


def test_two_inputs_and_a_constant_are_estimated_together():
    rng = np.random.default_rng(5)
    rain, warmth = showers(4000), 8 * np.sin(np.arange(4000) / 58) + rng.normal(0, 3, 4000)
    river, season = two_stores(1, 12, 0.3).combined(), TransferFunction((-0.97,), (-0.0042,), 6)
    flow = 2.05 + river.respond(rain) + season.respond(warmth) + rng.normal(0, 0.02, 4000)
    starts = two_stores(2, 30, 0.5).combined(), TransferFunction((-0.9,), (-0.01,), 6)
    fit = refine(flow, [Input(rain, starts[0]), Input(warmth, starts[1])], constant=0.0)
    assert fit.constant == pytest.approx(2.05, abs=0.01)
    assert fit.functions[0].coefficients == pytest.approx(river.coefficients, rel=0.01)
    assert fit.functions[1].coefficients == pytest.approx(season.coefficients, rel=0.01)


def test_too_few_steps_are_refused():
    with pytest.raises(DataError, match="too few"):
        sriv(np.arange(8.0), np.arange(8.0), Structure(2, 2, 0))
