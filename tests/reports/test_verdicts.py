from dataclasses import replace

import numpy as np
import pytest

from bankfull.web.reports.page import render
from bankfull.web.reports.skill import skill_section, skill_verdicts
from bankfull.web.reports.thresholds import threshold_section, threshold_verdicts
from bankfull_models.exceedance.fitting import dependence_of
from bankfull_models.pairs import pair
from bankfull_models.verification import verify, verify_threshold
from tests.verification.rivers import autoregression, record_of, sure_forecasts

RECORD, IDEAL = autoregression(memory=0.7, leads=(1, 2, 3))


def stretched(factor):
    centre = IDEAL.mean[..., None]
    return replace(IDEAL, quantiles=centre + factor * (IDEAL.quantiles - centre))


def test_ideal_forecasts_are_called_good():
    scores = verify_threshold(IDEAL, RECORD, 22, dependence_of(pair(IDEAL, RECORD)))
    verdicts = skill_verdicts(verify(IDEAL, RECORD))[:3] + threshold_verdicts(scores, "m")
    assert [verdict.level for verdict in verdicts] == ["good"] * 4


@pytest.mark.parametrize(
    ("forecasts", "level", "words"),
    [
        (replace(IDEAL, mean=IDEAL.mean + 3), "poor", "no better than assuming"),
        (replace(IDEAL, mean=IDEAL.mean + np.array([0.6, 0, 0])), "caution", "but at 1 h they are no better"),
        (stretched(0.5), "poor", "too narrow"),
        (stretched(2), "caution", "wider than it need be"),
        (
            stretched(np.where(RECORD.target > 22.2, 0.5, 1)[:, None, None]),
            "poor",
            "do not rely on it in a flood",
        ),
        (IDEAL, "caution", "highest peaks rose above the band"),
    ],
)
def test_each_fault_is_named(forecasts, level, words):
    assert [found.level for found in skill_verdicts(verify(forecasts, RECORD)) if words in found.text] == [
        level
    ]


@pytest.mark.parametrize(("shift", "words"), [(1.2, "ran too high"), (-1.2, "ran too low")])
def test_unreliable_probabilities_are_named(shift, words):
    scores = verify_threshold(replace(IDEAL, quantiles=IDEAL.quantiles + shift), RECORD, 21)
    assert any(words in verdict.text for verdict in threshold_verdicts(scores, "m"))


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_river_that_shows_nothing_earns_no_praise(value):
    record = record_of(np.full(200, value))
    forecasts = sure_forecasts(record, np.zeros(200), (1,))
    scores, warnings = verify(forecasts, record), verify_threshold(forecasts, record, 1)
    assert {verdict.level for verdict in skill_verdicts(scores) + threshold_verdicts(warnings, "m")} == {
        "caution"
    }
    assert ">None<" not in render("", "", [skill_section(scores, "m"), threshold_section(warnings, "m")])
