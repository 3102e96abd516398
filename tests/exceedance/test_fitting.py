from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bankfull_models.exceedance import probability_within
from bankfull_models.exceedance.dependence import Dependence, correlation
from bankfull_models.exceedance.fitting import dependence_of
from bankfull_models.forecast import QUANTILES
from bankfull_models.pairs import pair
from tests.verification.rivers import autoregression, record_of, sure_forecasts

LEADS = np.array([1, 2, 4, 8, 16, 32])


@pytest.mark.parametrize("memory", [0.7, 0.95, 0.999])
def test_the_correlation_between_leads_is_recovered(memory):
    record, hindcast = autoregression(leads=LEADS, memory=memory)
    variance = 1 - memory ** (2 * LEADS)
    ratio = np.minimum.outer(variance, variance) / np.maximum.outer(variance, variance)
    truth = memory ** np.abs(LEADS[:, None] - LEADS) * np.sqrt(ratio)
    fitted = dependence_of(pair(hindcast, record))
    assert correlation(LEADS * 1.0, *fitted[:3]) == pytest.approx(truth, abs=0.12)


@pytest.mark.parametrize("errors", [stats.t(2.5), stats.lognorm(1.2), stats.expon()])
def test_the_tail_beyond_q95_is_recovered(errors):
    record = record_of(errors.rvs(40_000, random_state=3))
    hindcast = sure_forecasts(record, np.zeros(40_000), (1,))
    hindcast = replace(hindcast, quantiles=hindcast.quantiles + errors.ppf(QUANTILES))
    fitted = dependence_of(pair(hindcast, record))
    for chance in (0.01, 0.001):
        assert probability_within(hindcast, errors.isf(chance), fitted)[0] == pytest.approx(chance, rel=0.35)


def test_too_little_to_go_on_gives_the_defaults():
    record, hindcast = autoregression(steps=30)
    assert dependence_of(pair(hindcast, record)) == Dependence()
    dry = record_of(np.zeros(500))
    assert dependence_of(pair(sure_forecasts(dry, np.zeros(500), (1,)), dry)) == Dependence()
