"""The filters against statsmodels, and the recovery of known parameters."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from bankfull_models import methods
from bankfull_models.calibration import parallel as fitting
from bankfull_models.calibration.ridge import ridge
from bankfull_models.calibration.search import Prior, Search
from bankfull_models.filter import assimilation, parallel, trace
from bankfull_models.filter.adaption import adapt_gain, adapt_variance
from bankfull_models.filter.catchment import LOW_FLOW, rates
from bankfull_models.forecasters.comparison import adaption_table, undecomposed_forecast
from bankfull_models.forecasters.run import calibration_tape
from bankfull_models.rainfall import tape as columns
from bankfull_models.record import Record
from tests.engine.rivers import SPLIT, START, fitted, storms


def peer_filter(readings, start, covariance, **matrices):
    """Index t of a time-varying matrix leads from step t to t + 1, so the readings begin with a blank."""
    peer = KalmanFilter(k_endog=1, k_states=len(start), tolerance=0)
    peer.bind(np.append(np.nan, readings))
    peer["selection"] = np.eye(len(start))
    for name, matrix in matrices.items():
        peer[name] = matrix
    peer.initialize_known(np.array(start), np.array(covariance))
    return peer.filter()


def test_youngs_filter_and_its_forecasts_agree_with_statsmodels():
    record, model = fitted("young2002")
    stores = model.stores._replace(
        gamma=0.0, direct_gain=0.0, slow_gain=0.4, slow_steps=200.0, gain_noise_ratio=0.0, variance_rate=0.0,
        quick_noise_ratio=2.0, slow_noise_ratio=0.1, log_variance=-5.0, delay=2,
    )  # fmt: skip
    target = record.target[:612].copy()
    target[200:230] = target[600:] = np.nan
    tape, first = calibration_tape(model.climate, replace(record.cut(0, 612), target=target))
    tape[:first, columns.UNMEASURED] = 0
    # Rain during a gap adds a noise of its own, which the linear case lacks.
    tape[first + 198 : first + 228, columns.RAIN] = 0
    tape[first + 603, columns.RAIN] = 5
    ours = fitting.trace_of(stores, tape, first)

    poles, noise = np.exp(-1 / np.array([stores.quick_steps, stores.slow_steps])), np.exp(-5)
    inflow = stores.scale * np.array([stores.quick_gain, stores.slow_gain]) * (1 - poles)
    rain = tape[first - 2 : first + 611, columns.RAIN]
    theirs = peer_filter(
        target / model.climate.scale, [1.0, 0.0], np.diag([1.0, 0.0]), design=np.ones((1, 2)), obs_cov=[[noise]],
        transition=np.diag(poles), state_cov=noise * np.diag([2.0, 0.1]), state_intercept=np.outer(inflow, rain),
    )  # fmt: skip
    np.testing.assert_allclose(ours[first:, :2], theirs.filtered_state.T[1:], atol=1e-10)
    np.testing.assert_allclose(
        ours[first:-12, parallel.COVARIANCE], theirs.filtered_state_cov[0, 1, 1:-12], atol=1e-12
    )
    coming = tape[None, first + 600 :, columns.RAIN].copy()
    flows, _, variances = parallel.project(stores, tape, ours, np.array([first + 599]), coming)
    np.testing.assert_allclose(flows[0], theirs.forecasts[0, -12:])
    np.testing.assert_allclose(variances[0], theirs.forecasts_error_cov[0, 0, -12:])


def test_the_extended_filter_agrees_with_statsmodels_where_it_is_linear():
    """A fixed runoff share and fixed speeds; the noises, which follow the flow, are handed to the peer."""
    record, model = fitted("extended")
    c = model.catchment._replace(
        share_bias=0.0, share_on_flow=0.0, share_on_soil=0.0, share_on_storm=0.0, share_on_intensity=0.0,
        lag_speeding=0.0, quick_speeding=0.0, delay_hours=0.0, flash_share=0.2, slow_share=0.4, runoff=2.0,
        largest_surprise=1e9, gain_noise=0.1, gauge_noise=0.02, lag_noise=0.1, quick_noise=0.01, rain_noise=0.3,
    )  # fmt: skip
    steps = 400
    tape, first = calibration_tape(model.climate, record.cut(0, steps + 1))
    tape[:, columns.RAIN] += 1.0
    tape[first + 1 :, columns.SEEN] = 0
    simulated = assimilation.trace_of(c, tape, first)[:, trace.BEST_FLOW]
    tape[:, columns.FLOW] = simulated * (1 + 0.02 * np.sin(np.arange(len(tape)) / 9))
    tape[first:, columns.SEEN] = np.arange(steps + 1) % 50 < 40
    memory, ours = assimilation.fresh_memory(c), np.zeros((len(tape), trace.TRACED))
    assimilation.run_filter(c, memory, tape, first, first + 1, ours)
    covariance = memory[-25:].reshape(5, 5).copy()
    assimilation.run_filter(c, memory, tape, first + 1, len(tape), ours)

    lag, quick, slow, gain = rates(c, 1.0)
    gauge, ours = np.array([0, 0.2, 1, 1, 0]), ours[first:, :5]
    sizes = (ours @ gauge + LOW_FLOW) ** 2
    transitions, noises, pushes = [], [], []
    for step, effective in enumerate(np.append(tape[first + 1 :, columns.RAIN], 0)):
        drifting, wetting, routing = np.diag([1, 1, 1, 1, 1 - gain]), np.eye(5), np.eye(5)
        wetting[0, [0, 4]] = 1 - lag, lag * effective
        routing[1, :2] = lag, 1 - lag
        routing[2], routing[3] = quick * 0.48 * routing[1], slow * 0.32 * routing[1]
        routing[2, 2], routing[3, 3] = 1 - quick, 1 - slow
        transitions.append(routing @ wetting @ drifting)
        pushes.append(routing @ wetting[:, 4] * gain + np.eye(5)[3] * slow * c.base_flow)
        through_gain = routing @ wetting[:, 4] * c.gain_noise * np.sqrt(gain * (2 - gain))
        through_rain = routing[:, 0] * lag * np.sqrt((0.3 * effective) ** 2 + 0.01 * sizes[step])
        in_quick = (transitions[-1] @ ours[step] + pushes[-1])[2] + LOW_FLOW
        own = np.diag([0, 0, (0.01 * in_quick) ** 2, c.slow_noise**2 * sizes[step], 0])
        noises.append(np.outer(through_gain, through_gain) + np.outer(through_rain, through_rain) + own)
    theirs = peer_filter(
        np.where(tape[first + 1 :, columns.SEEN], tape[first + 1 :, columns.FLOW], np.nan), ours[0], covariance,
        design=gauge[None], obs_cov=0.02**2 * np.roll(sizes, 1)[None, None], transition=np.dstack(transitions),
        state_cov=np.dstack(noises), state_intercept=np.transpose(pushes),
    )  # fmt: skip
    assert np.ptp(ours[:, 4]) > 0.01
    np.testing.assert_allclose(ours, theirs.filtered_state.T, atol=1e-8)


def test_the_gain_follows_a_changed_rating():
    random, gain, spread = np.random.default_rng(0), 1.0, 0.0
    for true in (1.0, 1.4):
        for predicted in random.uniform(0.5, 3, 400):
            gain, spread = adapt_gain(
                gain, spread, predicted, true * predicted + random.normal(0, 0.05), 1e-3
            )
        assert gain == pytest.approx(true, abs=0.02)


def test_the_adapted_variance_is_unbiased_in_the_logarithm():
    logs = [0.0]
    for error in np.random.default_rng(0).normal(0, 3, 20_000):
        logs.append(adapt_variance(logs[-1], error**2, 0.05, 1e-12))
    assert np.exp(np.mean(logs[200:])) == pytest.approx(9, rel=0.05)


def test_youngs_method_recovers_the_model_that_made_the_data():
    rain, flow, quick, slow = storms(5000), np.ones(5000), 0.0, 0.5
    poles = np.exp(-1 / np.array([6.0, 90.0]))
    for step in range(4, 5000):
        effective = 4 * flow[step - 4] ** 0.3 * rain[step - 3]
        quick += (1 - poles[0]) * (0.6 * effective - quick)
        slow += (1 - poles[1]) * (0.4 * effective - slow)
        flow[step] = quick + slow
    flow *= np.random.default_rng(0).lognormal(0, 0.01, 5000)
    model = methods.calibrate(Record(start=START, step_seconds=3600, target=flow, rain_mm=rain), "young2002")
    found = model.summary()
    assert found.details["structure"] == "[2 2 3]"
    assert found.details["gamma"] == pytest.approx(0.3, abs=0.03)
    assert found.residence_times_hours == pytest.approx({"quick": 6, "slow": 90}, rel=0.1)
    assert found.partition["quick"] == pytest.approx(0.6, abs=0.03)

    # With so little noise, the transfer function that the stores add up to needs no filter.
    record = Record(start=START, step_seconds=3600, target=flow, rain_mm=rain)
    issues = np.arange(100, 4990)
    errors = undecomposed_forecast(model, record, issues, 3) - flow[issues + 3]
    assert errors.var() < 0.1 * np.var(flow[issues] - flow[issues + 3])


def test_the_extended_method_recovers_the_model_that_made_the_data():
    record, model = fitted("extended")
    true = model.catchment._replace(
        delay_hours=3.4, lag_hours=2.0, quick_hours=15.0, slow_hours=250.0, slow_share=0.35, flash_share=0.1,
        lag_speeding=0.15, quick_speeding=0.4,
    )  # fmt: skip
    tape, first = calibration_tape(model.climate, replace(record, target=record.target * np.nan))
    flow = assimilation.trace_of(true, tape, first)[first:, trace.BEST_FLOW]
    found = methods.calibrate(replace(record, target=flow).cut(500, 4500)).catchment
    assert found.delay_hours == pytest.approx(3.4, abs=0.3)
    assert found.lag_hours == pytest.approx(2.0, rel=0.25)
    assert found.quick_hours == pytest.approx(15, rel=0.25)
    assert found.slow_share == pytest.approx(0.35, abs=0.1)


def test_table_one_has_the_papers_rows_and_its_naive_forecast():
    record = fitted("young2002")[0].cut(0, 4500)
    table = adaption_table(record, SPLIT, 3)
    now, later = record.target[SPLIT:-3], record.target[SPLIT + 3 :]
    assert (table.lead_steps, table.lead_hours, len(table.rows)) == (3, 3, 4)
    assert len({row.ahead for row in table.rows}) == 4
    for row in table.rows:
        assert row.naive == pytest.approx(1 - np.var(later - now) / np.var(later))
        assert row.naive < row.ahead < row.one_step


def test_the_search_agrees_with_scipy_and_keeps_to_its_limits():
    x = np.linspace(0, 5, 50)
    y = 3 * np.exp(-x / 1.5) - 0.2 + np.random.default_rng(0).normal(0, 0.02, 50)
    priors = {"height": Prior(1, 1, 0.01, 100), "time": Prior(1, 1, 0.01, 100), "base": Prior(0.5, 1, 0, 5)}
    fit = Search(lambda v: v["height"] * np.exp(-x / v["time"]) + v["base"] - y, priors).fit({}, 0.0, 30)
    expected, _ = curve_fit(lambda x, height, time: height * np.exp(-x / time), x, y)
    assert list(fit.values.values()) == pytest.approx([*expected, 0], rel=2e-3)


def test_ridge_keeps_a_signal_drops_noise_and_respects_floors():
    random = np.random.default_rng(0)
    terms, noise = random.normal(size=(400, 20)), random.normal(size=400)
    same, folds, free = np.ones(400), np.arange(400) // 100, np.full(20, -np.inf)
    signal = 2 * terms[:, 0] - terms[:, 1] + 0.1 * noise
    assert ridge(terms, signal, same, folds, free)[0][:2] == pytest.approx([2, -1], abs=0.1)
    assert ridge(terms, signal, same, folds, np.zeros(20))[0][1] == 0
    assert np.linalg.norm(ridge(terms, noise, same, folds, free)[0]) < 0.4 * np.linalg.norm(
        np.linalg.lstsq(terms, noise)[0]
    )
