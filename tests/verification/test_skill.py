import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from scipy import stats

from bankfull.operations.scores import ShownVerification, show_verification
from bankfull_models.errors import DataError
from bankfull_models.forecast import QUANTILES
from bankfull_models.quantities import Quantity
from bankfull_models.verification import scores, verify, verify_threshold
from tests.verification.rivers import HOUR, START, autoregression, record_of, sure_forecasts


def rows(hindcast, which):
    return replace(
        hindcast,
        issued_at=hindcast.issued_at[which],
        mean=hindcast.mean[which],
        quantiles=hindcast.quantiles[which],
    )


def test_ideal_forecasts_score_what_theory_says():
    record, hindcast = autoregression(steps=100_000, memory=0.9)
    for lead in verify(hindcast, record).leads:
        r = 0.9**lead.lead_hours
        spread = np.sqrt((1 - r**2) / (1 - 0.9**2))
        assert lead.nse == pytest.approx(r**2, abs=0.015)
        assert lead.kge == pytest.approx(1 - np.sqrt(2) * (1 - r), abs=0.015)
        assert lead.persistence_index == pytest.approx((1 - r) / 2, abs=0.01)
        assert lead.norton_r2 == pytest.approx(0, abs=0.002)  # they are Norton's own benchmark
        assert lead.quantile_score == pytest.approx(
            spread * stats.norm.pdf(stats.norm.ppf(QUANTILES)).mean(), rel=0.02
        )
        assert lead.coverage == pytest.approx(0.9, abs=0.01)
        assert lead.coverage_high == pytest.approx(0.9, abs=0.025)


def test_sparse_shuffled_forecasts_with_gaps_agree_with_a_join_in_pandas():
    record, hindcast = autoregression(steps=3000)
    random = np.random.default_rng(2)
    record.target[random.random(3000) < 0.1] = np.nan
    hindcast.mean[:] += random.normal(0.3, 0.5, hindcast.mean.shape)
    hindcast.mean[random.random(3000) < 0.1] = np.nan
    sparse = rows(hindcast, random.permutation(3000)[:900])

    flow = pd.Series(record.target, record.times)
    mean = pd.Series(sparse.mean[:, 1], sparse.issued_at)
    table = pd.DataFrame({"mean": mean, "now": flow, "later": flow.shift(-3)})
    scored, gauged = table.dropna(subset=["mean", "later"]), table.dropna()
    error = ((gauged["mean"] - gauged.later) ** 2).sum()
    line = sm.OLS(gauged.later, sm.add_constant(gauged.now)).fit()

    lead = verify(sparse, record).leads[1]
    assert lead.count == len(scored) > len(gauged)
    assert lead.bias == pytest.approx((scored["mean"] - scored.later).mean())
    assert lead.persistence_index == pytest.approx(1 - error / ((gauged.now - gauged.later) ** 2).sum())
    assert lead.norton_r2 == pytest.approx(1 - error / line.ssr)


def test_kling_gupta_parts():
    flow = np.array([1.0, 2, 3, 6])
    assert scores.kling_gupta(2 * flow, flow) == pytest.approx(1 - np.sqrt(2))
    assert scores.kling_gupta(np.full(4, 3.0), flow) == pytest.approx(1 - np.sqrt(2))  # Knoben et al. (2019)
    assert scores.kling_gupta(flow + 1.5, flow) == pytest.approx(0.5)


def test_persistence_has_no_skill_and_is_late_by_its_lead():
    flow = 1 + 9 * np.exp(-(((np.arange(400) - 200) / 6) ** 2))
    record = record_of(flow)
    result = verify(sure_forecasts(record, np.c_[flow, flow], (2, 20)), record)
    assert (result.persistence_index, result.quantile_skill) == pytest.approx((0, 0))
    (peak,) = result.peaks
    assert (peak.time, peak.observed) == (START + 200 * HOUR, 10)
    assert [(lead.height_error, lead.timing_error_hours) for lead in peak.leads] == [(0, 2), (0, 20)]
    assert peak.leads[0].mean == flow[198]


def test_peaks_are_separate_floods_highest_first():
    steps = np.arange(2000)
    flow = 1 + sum(h * np.exp(-(((steps - at) / 4) ** 2)) for at, h in ((300, 5), (312, 4), (900, 8)))
    record = record_of(flow)
    early_and_low = 0.5 * np.roll(flow, -5)
    peaks = verify(sure_forecasts(record, early_and_low, (3,)), record).peaks
    assert [(peak.time - START) // HOUR for peak in peaks] == [900, 300]
    assert (peaks[0].leads[0].height_error, peaks[0].leads[0].timing_error_hours) == pytest.approx((-4.5, -2))


def test_scores_of_levels_do_not_depend_on_the_datum():
    record, hindcast = autoregression(steps=2000)

    def scored(datum):
        levels = replace(record, target=record.target + datum, quantity=Quantity.LEVEL)
        moved = replace(hindcast, mean=hindcast.mean + 0.4 + datum, quantiles=hindcast.quantiles + datum)
        return asdict(verify(moved, levels).leads[2])

    assert scored(-20) == pytest.approx(scored(0))
    assert scored(-300) == pytest.approx(scored(0))


def test_the_later_of_two_forecasts_for_one_time_stands():
    record, hindcast = autoregression(steps=200)
    twice = rows(hindcast, np.r_[0:200, 0:200])
    twice.mean[:200] = 0
    assert verify(twice, record) == verify(hindcast, record)


def test_observations_at_another_step_are_refused():
    record, hindcast = autoregression(steps=20)
    with pytest.raises(DataError, match="same step"):
        verify(hindcast, replace(record, step_seconds=900))


def test_times_are_iso_in_json():
    record, hindcast = autoregression(steps=500)
    shown = TypeAdapter(ShownVerification).dump_python(
        show_verification(verify(hindcast, record)), mode="json"
    )
    assert shown["peaks"][0]["time"].endswith(":00:00Z")


values = st.sampled_from([0.0, 0.0, 1.0, 2.5, -1.0, np.nan])


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(values, values, values), max_size=30), st.sampled_from([0, 1800, 10**7]))
def test_an_undefined_score_is_none_and_never_nan(table, offset):
    table = np.array(table).reshape(-1, 3)
    record = record_of(table[:, 0])
    hindcast = sure_forecasts(record, table[:, 1:], (1, 2))
    hindcast = replace(hindcast, issued_at=hindcast.issued_at + offset)
    for result in (verify(hindcast, record), verify_threshold(hindcast, record, 0.5)):
        assert json.loads(json.dumps(asdict(result), allow_nan=False))
