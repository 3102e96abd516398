import json
from dataclasses import replace

import numpy as np
import pytest

from bankfull_models import methods
from bankfull_models.forecast import Outlook
from bankfull_models.model import Settings
from bankfull_models.routing.identification import fit_river
from tests.routing.valley import DELAYS, HORIZON, SPLIT, fitted, judge, silenced, skill, state_at, valley

LATER = np.arange(SPLIT, 4480)
OUT = LATER[LATER % 70 < 30]


def test_travel_times_and_gains_are_recovered():
    summary = fitted()[1].summary()
    for name, delay in DELAYS.items():
        assert summary.travel_times_hours[name] == pytest.approx(delay + 0.3, abs=0.3)
        assert summary.details[f"flood gain from {name}"] == pytest.approx(0.05, rel=0.05)
    assert "same at any height" in summary.description


def test_the_gain_depends_on_the_state_where_the_data_show_it():
    _, found = fit_river(valley(bend=0.6), tuple(DELAYS), Settings())
    assert found.state_dependent
    assert all(reach.high_gain < 0.7 * reach.low_gain for reach in found.reaches)


def test_it_is_nearly_exact_within_the_travel_time_and_the_band_holds_beyond():
    record, model = fitted()
    index, inside, _ = skill(model, record, LATER, [1, 2, 6, 12])
    assert np.all(index > [0.99, 0.99, 0.7, 0.2])
    assert np.all(np.abs(inside - 0.9) < 0.05)


@pytest.mark.parametrize("dead", [("near",), ("near", "far")])
def test_a_dead_upstream_gauge_costs_skill_and_widens_the_band(dead):
    record, model = fitted()
    before, _, narrow = skill(model, record, OUT, [2, 6, 12])
    after, inside, wide = skill(model, record, OUT, [2, 6, 12], silenced(record, OUT, *dead))
    assert 0.1 < after[0] < before[0]
    assert np.all(wide > narrow)
    assert np.all(inside > 0.8)


def test_neighbours_keep_a_silent_target_going():
    record, model = fitted()
    index, inside, _ = skill(model, record, OUT, [2, 6], silenced(record, OUT, "target"))
    assert np.all(index > [0.9, 0.6])
    assert np.all(inside > 0.8)


def test_a_flood_beyond_calibration_is_routed_and_called_an_extrapolation():
    record, model = fitted()
    upstream = {name: 4 * values for name, values in record.upstream.items()}
    great = replace(record, target=4 * (record.target + 20) - 20, upstream=upstream)
    crest = int(great.target.argmax())
    forecast = model.forecast(state_at(model, great, crest - 2), Outlook())
    assert forecast.mean[1] + 20 == pytest.approx(great.target[crest] + 20, rel=0.03)
    assert any("extrapolation" in doubt for doubt in forecast.doubts)
    assert model.forecast(state_at(model, record, 3500), Outlook()).doubts == ()


def chained(model, record, issues, error):
    """Forecasts given the upstream gauges' true future, spoilt by a declared `error` in m3/s."""
    random, scores = np.random.default_rng(0), np.array([-1.645, -1.282, -0.674, 0, 0.674, 1.282, 1.645])
    state, done, made = state_at(model, record, issues[0] - 1), issues[0], []
    for index in issues:
        state, done = model.advance(state, record.cut(done, index + 1)), index + 1
        plain, given = model.forecast(state, Outlook()), {}
        for name, values in record.upstream.items():
            mean = values[index + 1 : index + 1 + HORIZON] + error * random.normal()
            given[name] = replace(plain, mean=mean, quantiles=mean[:, None] + error * scores)
        made.append(model.forecast(state, Outlook(upstream=given)))
    mean, quantiles = np.array([each.mean for each in made]), np.array([each.quantiles for each in made])
    return judge(record, issues, np.array([HORIZON]), mean[:, -1:], quantiles[:, -1:])


def test_upstream_forecasts_extend_the_lead_and_bring_their_uncertainty():
    record, model = fitted()
    issues = LATER[::5]
    alone, _, _ = skill(model, record, issues, [HORIZON])
    exact, vague = chained(model, record, issues, 0.0), chained(model, record, issues, 2.0)
    assert exact[0] > 0.95
    assert exact[0] > vague[0] > alone
    assert exact[2] < vague[2]
    assert min(exact[1], vague[1]) > 0.85


def test_an_upstream_forecast_from_another_time_is_ignored():
    record, model = fitted()
    state = state_at(model, record, 3500)
    plain = model.forecast(state, Outlook())
    flood = replace(plain, mean=np.full(5, 50.0), quantiles=np.full((5, 7), 50.0))
    assert model.forecast(state, Outlook(upstream={"near": flood})).mean[4] > plain.mean[4] + 1
    old = replace(flood, issued_at=state.time - 3600)
    np.testing.assert_array_equal(model.forecast(state, Outlook(upstream={"near": old})).mean, plain.mean)


def test_rain_and_upstream_gauges_together_beat_either():
    record, model = fitted(rain=True)
    together = skill(model, record, LATER, [1, 3, 6])[0]
    for less in (replace(record, rain_mm=None), replace(record, upstream={})):
        other = methods.calibrate(less.cut(0, SPLIT), None, model.settings)
        gains = together - skill(other, less, LATER, [1, 3, 6])[0]
        assert gains.mean() > 0
        assert gains.min() > -0.03  # Some forty storms cannot tell smaller differences apart.


def test_carlisle_from_the_gauges_above_it(bankfull, reference):
    ran = bankfull(
        *("hindcast", reference / "data/network/eden_carlisle_levels.csv", "--target", "sheepmount"),
        *("--upstream", "great_corby,greenholme,harraby_green,cummersdale"),
        *("--split", "2007-09-01", "--leads", "1,3,6", "--json"),
    )
    assert ran.code == 0, ran.err
    for lead, least in zip(json.loads(ran.out)["verification"]["leads"], (0.93, 0.90, 0.80), strict=True):
        assert lead["persistence_index"] >= least
        assert 0.86 <= lead["coverage"] <= 0.94
