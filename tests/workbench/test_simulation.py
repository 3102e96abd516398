from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from bankfull_models.errors import DataError
from bankfull_models.identification.dbm import fit_dbm
from bankfull_models.identification.observations import Observations
from bankfull_models.simulation.comparison import ModelName, fit_models
from bankfull_models.simulation.hybrid import fit_hybrid, from_dbm
from bankfull_models.simulation.topmodel import IndexDistribution, Topmodel, fit_topmodel
from tests.transfer.rivers import showers, two_stores
from tests.workbench.catchments import INDEX, daily, noise, seasons

VALUES = {
    "decay_mm": 20.0,
    "ln_transmissivity": 0.0,
    "root_zone_mm": 40.0,
    "recharge_hours_per_mm": 0.1,
    "channel_hours": 5.0,
}


def topmodel(**changes):
    return Topmodel(
        name="topmodel", parameters=(), values=VALUES | changes, initial_flow=0.1, distribution=INDEX
    )


def weather(steps=2000, step_hours=1.0):
    return Observations(
        step_hours=step_hours,
        rain_mm=showers(steps, wet=0.06),
        flow=np.full(steps, np.nan),
        pet_mm=np.full(steps, 0.08 * step_hours),
    )


def published_effective_rain(name, rain, temp_c):
    """The papers' recursions, step by step."""
    wetness, effective = 20.0 if name == "ihacres" else 15.0, []
    for t, r in enumerate(rain):
        if name == "ihacres":
            wetness = r + wetness * np.exp(-1 / (8 * np.exp((20 - temp_c[t]) / 12)))
            effective.append(0.01 * wetness * r)
        else:
            reduced = r * (25 - temp_c[max(t - 29, 0) : t + 1].mean())
            wetness += (reduced - wetness) * -np.expm1(-1 / 20)
            effective.append(0.001 * wetness * reduced)
    return np.array(effective)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("ihacres", {"wetness_hours": 8 * 24, "drying_per_degree": 1 / 12}),
        ("bedford-ouse", {"wetness_hours": 20 * 24, "reference_c": 25}),
    ],
)
def test_a_models_own_parameters_are_recovered(name, truth):
    rain, temp_c = showers(2000, wet=0.4), seasons(2000)
    flow = (
        two_stores(2, 30, 0.6, delay=1).combined().respond(published_effective_rain(name, rain, temp_c), 0.4)
    )
    observed = Observations(step_hours=24, rain_mm=rain, flow=flow * noise(2000, 1, 0.01), temp_c=temp_c)
    model = fit_hybrid(name, fit_dbm(observed).model, observed)
    truth |= {"wetness_power": 1, "quick_hours": 48, "slow_hours": 720, "quick_share": 0.6}
    assert {key: model.values[key] for key in truth} == pytest.approx(truth, rel=0.08)


def test_the_dbm_model_is_the_same_behind_the_common_interface():
    observed = daily(base_flow=0.5, cooling=0.05)
    dbm = fit_dbm(observed).model
    assert from_dbm(dbm, observed).simulate(observed) == pytest.approx(dbm.simulate(observed))


def test_every_model_but_dbm_runs_without_flow_and_never_looks_ahead():
    observed = daily(900, base_flow=0.3, cooling=0.03)
    dbm, *others = fit_models(list(ModelName), observed, slice(0, 600), INDEX)
    assert dbm.performance.validation.rt2 > 0.95
    assert others[0].performance.validation.rt2 > 0.93
    for fit in others:
        assert fit.performance.validation.rt2 > 0.6
        blind = replace(observed, flow=np.full(900, np.nan))
        assert fit.model.simulate(blind.cut(0, 700)) == pytest.approx(fit.performance.simulated[:700])
        assert fit.model.simulate(blind.with_rain_times(1.2)).sum() > 1.1 * fit.performance.simulated.sum()


@pytest.mark.parametrize("rain", [0.0, 0.5])
def test_the_saturated_zone_follows_its_differential_equation(rain):
    model = topmodel(ln_transmissivity=6.0, recharge_hours_per_mm=0.0, channel_hours=1.0)
    steady = replace(weather(200), rain_mm=np.full(200, rain), pet_mm=np.zeros(200))
    # With Q = Q0·exp(-S/m) and dS/dt = Q - recharge, the outflow obeys dQ/dt = Q·(recharge - Q)/m.
    solved = solve_ivp(
        lambda t, y: [y[0] * (rain - y[0]) / 20, y[0]],
        (0, 200),
        [0.1, 0],
        t_eval=range(201),
        rtol=1e-10,
        atol=1e-12,
    )
    assert model.simulate(steady) == pytest.approx(np.diff(solved.y[1]), rel=1e-6)


def test_rain_on_saturated_ground_runs_off_at_once():
    model = topmodel(ln_transmissivity=np.log(0.1 / 1000) + INDEX.mean + 2, channel_hours=1.0)
    shower = replace(weather(1), rain_mm=np.array([1.0]))
    # The mean deficit is 2m, so the classes more than 2 above the mean index, 9 and 12, are saturated.
    assert model.pathways(shower)["surface"] == pytest.approx([0.15])


@given(
    st.floats(1, 200),
    st.floats(-4, 8),
    st.floats(1, 1000),
    st.floats(0.001, 100),
    st.sampled_from([0.25, 1, 24]),
)
def test_topmodel_neither_makes_nor_loses_water(decay, transmissivity, root, recharge, step_hours):
    model = topmodel(
        decay_mm=decay, ln_transmissivity=transmissivity, root_zone_mm=root, recharge_hours_per_mm=recharge
    )
    inputs = weather(500, step_hours)
    balance, paths = model.water_balance(inputs), model.pathways(inputs)
    assert abs(balance.error_mm) < 1e-8
    assert balance.flow_mm == pytest.approx(model.simulate(inputs).sum())
    assert 0 <= balance.evaporation_mm <= inputs.pet_mm.sum() + 1e-9
    assert min(flow.min() for flow in paths.values()) > -1e-12


def test_topmodels_parameters_are_recovered():
    inputs = weather()
    observed = replace(inputs, flow=topmodel().simulate(inputs) * noise(2000, 1, 0.002))
    assert fit_topmodel(observed, INDEX).values == pytest.approx(VALUES, rel=0.1, abs=0.05)


def test_cells_are_put_into_classes_that_keep_their_mean():
    cells = 3 + np.random.default_rng(0).gamma(3, 1.2, 5000)
    classes = IndexDistribution.of(cells, np.ones(5000))
    assert len(classes.index) <= 30
    assert classes.mean == pytest.approx(cells.mean())


@pytest.mark.parametrize(
    ("index", "areas", "reason"),
    [([5, 900], [1, 1], "logarithm"), ([5, 6], [1, -1], "positive"), ([5, np.nan], [1, 1], "Class 2")],
)
def test_an_impossible_index_is_refused(index, areas, reason):
    with pytest.raises(DataError, match=reason):
        IndexDistribution.of(np.array(index, float), np.array(areas, float))
