"""Generalised likelihood uncertainty estimation (Ratto et al. 2006, section 5)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.identification.observations import Observations
from bankfull_models.simulation.simulator import Parameter, Simulator, values_at

RAIN = Parameter("rain_multiplier", "Bias of the rain gauges", 0.8, 1.2)
WIDTH = Parameter("delta", "Relative error of the flow that earns full weight", 0.001, 0.2)
_MOST_KEPT_STEPS = 10_000


def trapezoid(simulated: Floats, observed: Floats, width: float) -> Floats:
    """Eq. 11: one within `width` of a positive observation, falling to nothing at four times that."""
    return np.clip((4 - np.abs(simulated / observed - 1) / width) / 3, 0.0, 1.0)


def weighted_quantiles(flows: Floats, weights: Floats, levels: tuple[float, ...]) -> Floats:
    """Eq. 10, for `flows` with a row for each run. The result has a row for each level."""
    bounds = np.empty((len(levels), flows.shape[1]))
    for step, column in enumerate(flows.T):
        bounds[:, step] = np.quantile(column, levels, weights=weights, method="inverted_cdf")
    return bounds


@dataclass(frozen=True, kw_only=True)
class Runs:
    """A value, or a row, for each run."""

    likelihood: Floats
    """Eq. 12, as a mean over the steps."""
    efficiency: Floats
    """Nash-Sutcliffe."""
    relative_error: Floats
    """The median over the steps."""
    flows: Floats
    """At the experiment's `kept` steps, where they were asked for."""


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A model, its record and its uncertain factors. It can be sent to another process."""

    model: Simulator
    observed: Observations
    factors: tuple[Parameter, ...]
    fixed: Mapping[str, float]

    @property
    def kept(self) -> slice:
        return slice(0, None, -(-len(self.observed) // _MOST_KEPT_STEPS))

    def run(self, shares: Floats, keep_flows: bool = False) -> Runs:
        """Run once for each row of `shares`, a point of the unit cube."""
        observed = self.observed
        known, flowing = np.isfinite(observed.scored), observed.scored > 0
        flow, variance = observed.scored[flowing], np.nanvar(observed.scored)
        scores, flows = [], []
        for point in shares:
            values = {**self.fixed, **values_at(self.factors, point)}
            width, multiplier = values.pop(WIDTH.name), values.pop(RAIN.name)
            simulated = self.model.having(values, observed).simulate(observed.with_rain_times(multiplier))
            scores.append(
                (
                    trapezoid(simulated[flowing], flow, width).mean(),
                    1 - np.mean((simulated - observed.scored)[known] ** 2) / variance,
                    np.median(np.abs(simulated[flowing] / flow - 1)),
                )
            )
            flows.append(simulated[self.kept].copy() if keep_flows else np.empty(0))
        likelihood, efficiency, error = np.array(scores).T
        return Runs(likelihood=likelihood, efficiency=efficiency, relative_error=error, flows=np.array(flows))
