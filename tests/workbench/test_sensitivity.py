from dataclasses import dataclass

import numpy as np
import pytest
from distributed import LocalCluster
from SALib.analyze import sobol

from bankfull.operations.executor import open_executor
from bankfull_models.errors import DataError
from bankfull_models.identification.observations import Observations
from bankfull_models.sensitivity.analysis import analyse, design
from bankfull_models.sensitivity.effects import crossed, effects, regressed_main_effects, smirnov
from bankfull_models.sensitivity.glue import trapezoid, weighted_quantiles
from bankfull_models.simulation.comparison import ModelName, fit_models
from bankfull_models.simulation.simulator import Parameter, Simulator, sobol_points
from tests.workbench.catchments import daily, noise

ISHIGAMI_MAIN, ISHIGAMI_TOTAL = [0.3139, 0.4424, 0.0], [0.5576, 0.4424, 0.2437]


def ishigami(points):
    x = np.pi * (2 * points - 1)
    return np.sin(x[..., 0]) * (1 + 0.1 * x[..., 2] ** 4) + 7 * np.sin(x[..., 1]) ** 2


def effects_on(function, count):
    a, b = np.hsplit(sobol_points(count, 6), 2)
    outputs = function(a), function(b), function(crossed(a, b))
    return effects(a, b, *outputs), outputs


def test_the_ishigami_indices_come_out_and_agree_with_salib():
    found, (at_a, at_b, at_crossed) = effects_on(ishigami, 4096)
    assert found.main == pytest.approx(ISHIGAMI_MAIN, abs=0.01)
    assert found.total == pytest.approx(ISHIGAMI_TOTAL, abs=0.01)
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    theirs = sobol.analyze(problem, np.vstack([at_a, at_crossed, at_b]).T.ravel(), False, seed=1)
    assert found.main == pytest.approx(theirs["S1"], abs=1e-3)
    assert found.total == pytest.approx(theirs["ST"], abs=1e-3)
    assert 1.96 * found.total_error == pytest.approx(theirs["ST_conf"], rel=0.4)


def test_state_dependent_regression_finds_the_ishigami_main_effects_from_one_sample():
    points = sobol_points(1024, 3)
    assert regressed_main_effects(points, ishigami(points)) == pytest.approx(ISHIGAMI_MAIN, abs=0.02)


def test_elementary_effects_are_the_sizes_of_a_planes_slopes():
    found, _ = effects_on(lambda points: points @ [3.0, -2.0, 0.0], 64)
    assert found.elementary == pytest.approx([3, 2, 0])


def test_the_smirnov_test_picks_the_factor_that_decides_behaviour():
    points = sobol_points(512, 2)
    distances, chances = smirnov(points, points[:, 0] < 0.3)
    assert distances[0] == 1
    assert chances[0] < 1e-9 < 0.5 < chances[1]


def test_the_trapezoid_has_the_papers_corners():
    simulated = np.array([5, 6, 7.5, 9, 10, 11, 12.5, 14, 20])
    assert trapezoid(simulated, np.full(9, 10.0), 0.1) == pytest.approx([0, 0, 0.5, 1, 1, 1, 0.5, 0, 0])


def test_glue_bounds_follow_the_weights():
    flows = np.array([[1.0, 30], [2, 20], [3, 10], [99, 99]])
    bounds = weighted_quantiles(flows, np.array([0.1, 0.8, 0.1, 0]), (0.05, 0.5, 0.95))
    assert bounds.T.tolist() == [[1, 2, 3], [10, 20, 30]]


@dataclass(frozen=True, kw_only=True)
class Toy(Simulator):
    """One parameter acts alone, one not at all, and two only through their product."""

    def pathways(self, observed):
        v = self.values
        wobble = 0.5 * np.sign(v["left"] * v["right"]) + 0.5
        return {
            "all": (1 + observed.rain_mm)
            * v["strong"]
            * (1 + 0.5 * wobble * np.sin(np.arange(len(observed))))
        }


@pytest.fixture(scope="module")
def toy():
    parameters = tuple(Parameter(name, "", -1, 1) for name in ("idle", "left", "right"))
    values = {"strong": 1.0, "idle": 0.3, "left": 1.0, "right": -1.0}
    model = Toy(
        name="toy", parameters=(Parameter("strong", "", 0.3, 3), *parameters), values=values, initial_flow=0
    )
    rain = daily(200).rain_mm
    return model, Observations(step_hours=24, rain_mm=rain, flow=(1 + rain) * noise(200, 1))


def test_advice_tells_what_to_refine_fix_and_distrust(toy):
    first = analyse(design(*toy, {}))
    found = {each.factor.name: each for each in first.findings}
    advice = [found[name].advice for name in ("strong", "idle", "left", "right")]
    assert advice == ["refine", "fix", "distrust", "distrust"]
    assert found["idle"].next_range == (0.3, 0.3)
    low, high = found["strong"].next_range
    assert 0.6 < low < 1 < high < 1.5

    second = analyse(design(*toy, {name: each.next_range for name, each in found.items()}), 256)
    assert second.experiment.fixed["idle"] == 0.3
    assert np.ptp(second.bounds, axis=0).mean() < np.ptp(first.bounds, axis=0).mean()
    assert second.coverage > 0.9


@pytest.mark.parametrize(
    ("ranges", "reason"),
    [
        ({"nothing": (0, 1)}, "has no factor"),
        ({"strong": (2, 1)}, "must rise"),
        ({"delta": (0, 0.1)}, "between"),
    ],
)
def test_a_range_that_makes_no_sense_is_refused(toy, ranges, reason):
    with pytest.raises(DataError, match=reason):
        design(*toy, ranges)


def test_a_dask_cluster_gives_the_same_answer_as_one_process():
    observed = daily(300)
    (fit,) = fit_models([ModelName.DBM], observed, slice(0, 300))
    experiment = design(fit.model, observed, {})
    settings = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "worker_dashboard_address": None,
    }
    with (
        LocalCluster(n_workers=1, processes=False, **settings) as cluster,
        open_executor(cluster.scheduler_address) as executor,
    ):
        shared = analyse(experiment, 128, executor.map)
    assert shared.findings == analyse(experiment, 128).findings
    rain = next(each for each in shared.findings if each.factor.name == "rain_multiplier")
    assert rain.efficiency.total > 0.02
