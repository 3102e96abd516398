import numpy as np
import pytest

from bankfull_models.errors import DataError
from bankfull_models.exceedance.fitting import dependence_of
from bankfull_models.pairs import pair
from bankfull_models.verification import verify_threshold
from tests.verification.rivers import HOUR, START, autoregression, record_of, sure_forecasts


def scripted(flow, warnings, unissued=()):
    """Forecasts three hours ahead that are sure of a flood at the `warnings` steps, and of none otherwise."""
    record, mean = record_of(flow), np.zeros((len(flow), 3))
    mean[list(warnings)] = 9
    mean[list(unissued)] = np.nan
    return verify_threshold(sure_forecasts(record, mean, (1, 2, 3)), record, 5)


def test_hits_misses_and_false_alarms_are_counted_by_event():
    flow = np.ones(300)
    flow[[50, 51, 54]] = 6, 8, 7  # one flood, though it dips
    flow[150] = 6
    result = scripted(flow, warnings=[48, 49, 50, 51, 100, 101, 103, 150, 200])
    assert [(c.time, c.peak, c.warning_hours[4]) for c in result.crossings] == [
        (START + 50 * HOUR, 8, 2),
        (START + 150 * HOUR, 6, None),  # a warning once it has happened is no warning
    ]
    decision = result.decisions[4]
    assert (decision.hits, decision.misses, decision.false_alarms, decision.median_warning_hours) == (
        1,
        1,
        2,
        2,
    )


def test_brier_scores_worked_by_hand():
    flow = np.ones(23)
    flow[10:12] = 6
    result = scripted(flow, warnings=[8, 9, 10])
    # Exceeded within three hours of steps 7 to 10. We miss 7; persistence misses 7 to 9, and 11.
    assert (result.count, result.base_rate) == (20, 0.2)
    assert (result.brier_score, result.brier_persistence) == (1 / 20, 4 / 20)
    assert result.brier_skill_persistence == pytest.approx(0.75)
    assert result.brier_skill_climatology == pytest.approx(1 - 0.05 / 0.16)
    assert result.brier_skill_from_below == pytest.approx(2 / 3)


def test_a_warning_whose_outcome_nobody_saw_is_not_a_false_alarm():
    flow = np.ones(100)
    flow[41:60] = np.nan
    assert scripted(flow, warnings=[40, 98]).decisions[0].false_alarms == 0


def test_a_flood_during_an_outage_of_forecasts_is_a_miss_but_one_before_them_is_not():
    flow = np.ones(200)
    flow[[10, 100]] = 6
    result = scripted(flow, warnings=[], unissued=[*range(30), *range(90, 110)])
    assert [crossing.highest_probability for crossing in result.crossings] == [None]
    assert result.decisions[0].misses == 1


def test_probabilities_from_ideal_forecasts_are_reliable():
    record, hindcast = autoregression(steps=100_000, leads=range(1, 9), memory=0.8)
    result = verify_threshold(hindcast, record, 22.5, dependence_of(pair(hindcast, record)), within_steps=6)
    assert result.within_hours == 6
    assert sum(one.count for one in result.reliability) == result.count
    for one in result.reliability:
        if one.count > 1000:
            assert one.frequency == pytest.approx(one.probability, abs=0.025)
    hits = [decision.hits for decision in result.decisions]
    assert hits == sorted(hits, reverse=True)
    assert hits[0] > hits[-1]


def test_a_window_shorter_than_every_lead_is_refused():
    record, hindcast = autoregression(steps=20, leads=(3, 6))
    with pytest.raises(DataError, match="no lead within 2"):
        verify_threshold(hindcast, record, 20, within_steps=2)
