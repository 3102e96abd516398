import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa import ar_model, stattools

from bankfull_models.identification.diagnostics import diagnose
from bankfull_models.identification.noise import fit_noise, riv
from bankfull_models.identification.performance import assess
from bankfull_models.transfer.sriv import Input, refine
from tests.transfer.rivers import showers, two_stores

RAIN = showers(3000, wet=0.4)
FLOW = signal.lfilter([0.2], [1, -0.8], RAIN)


def white(seed=1):
    return np.random.default_rng(seed).normal(size=3000)


def checks(errors):
    return {check.name: check for check in diagnose(errors, FLOW, {"rain": RAIN}).checks}


def test_the_noise_model_agrees_with_statsmodels():
    residuals = signal.lfilter([1], [1, -1.114, 0.507, -0.153], white())
    ours = fit_noise(residuals)
    theirs = ar_model.ar_select_order(residuals, 12, ic="aic", trend="n").model.fit()
    assert ours.c == pytest.approx(-theirs.params, abs=2e-3)
    assert np.sqrt(np.diag(ours.covariance)) == pytest.approx(theirs.bse, rel=0.01)
    assert ours.c[:3] == pytest.approx((-1.114, 0.507, -0.153), abs=0.05)


def test_noise_with_no_two_readings_in_a_row_is_left_unmodelled():
    residuals = white()
    residuals[::2] = np.nan
    assert fit_noise(residuals).c == ()


def test_riv_finds_the_noise_and_is_more_precise_than_sriv():
    truth, misses = two_stores(2, 20, 0.5).combined(), []
    for seed in range(12):
        flow = truth.respond(RAIN) + signal.lfilter([0.1], [1, -0.95], white(seed + 1))
        refined, noise = riv(flow, [Input(RAIN, truth)])
        assert noise.c[0] == pytest.approx(-0.95, abs=0.05)
        misses.append(
            [fit.function.b[0] - truth.b[0] for fit in (refine(flow, [Input(RAIN, truth)]), refined)]
        )
    simplified, full = np.sqrt(np.mean(np.square(misses), axis=0))
    assert full < simplified / 2


def test_statistics_agree_with_statsmodels_and_scipy():
    errors = signal.lfilter([1], [1, -0.5, 0.2], white()) + 0.1 * np.roll(RAIN, 2)
    found = diagnose(errors, FLOW, {"rain": RAIN})
    expected = {
        "autocorrelation": stattools.acf(errors, nlags=20),
        "partial autocorrelation": stattools.pacf(errors, 20),
        "correlation with rain": stattools.ccf(errors, RAIN, nlags=21),
    }
    for name, values in expected.items():
        assert found.correlations[name] == pytest.approx(values, abs=3e-3)
    assert checks(errors)["normality"].statistic == pytest.approx(stats.jarque_bera(errors).statistic)


def test_white_noise_passes_each_check_nineteen_times_in_twenty():
    passes = [[check.verdict == "pass" for check in checks(white(seed)).values()] for seed in range(1, 121)]
    assert np.mean(passes, axis=0).min() > 0.88
    assert np.mean(passes) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("autocorrelation", signal.lfilter([1], [1, -0.4], white())),
        ("partial autocorrelation", signal.lfilter([1], [1, 0, 0, -0.3], white())),
        ("correlation with rain", white() + 0.1 * np.roll(RAIN, 3)),
        ("normality", white() ** 3),
        ("heteroscedasticity", white() * FLOW),
        (
            "remaining nonlinearity",
            white() + 0.02 * (RAIN**2 - np.polyval(np.polyfit(RAIN, RAIN**2, 1), RAIN)),
        ),
    ],
)
def test_each_check_catches_its_own_fault(name, errors):
    assert checks(errors)[name].verdict == "fail"


def test_validation_passes_a_steady_river_and_fails_one_that_changed():
    observed = FLOW * (1 + 0.1 * white())
    steady = assess(FLOW, observed, slice(0, 2000))
    assert [check.verdict for check in steady.validation_checks] == ["pass"] * 3
    assert steady.validation.coverage == pytest.approx(0.9, abs=0.03)
    assert steady.validation.coverage_high > 0.8
    observed[2000:] *= 0.6
    changed = assess(FLOW, observed, slice(0, 2000))
    assert [check.verdict for check in changed.validation_checks] == ["fail"] * 3
    assert changed.estimation == steady.estimation
