"""TOPMODEL (Beven and Kirkby 1979), with the saturated zone of Ratto et al. (2006, eq. 9).

Rain fills a root zone, from which it evaporates. The excess enters the unsaturated store of each class
of the topographic index, and drains to the water table more slowly the deeper that is. What a class
cannot hold runs off over the surface. Both flows then travel down the channel.
"""

import math
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.errors import DataError
from bankfull_models.identification.observations import DEGREES_PER_MM_A_DAY, Observations
from bankfull_models.simulation.simulator import Parameter, Simulator, cost, polish, sobol_points, values_at

MOST_CLASSES = 30
_TRIALS, _STARTS = 256, 4
_USUAL_TEMP_C = 10.0


@dataclass(frozen=True)
class IndexDistribution:
    """Classes of ln(a / tan β), with a in metres, and the share of the catchment in each."""

    index: Floats
    shares: Floats

    @classmethod
    def of(cls, index: Floats, areas: Floats) -> "IndexDistribution":
        """Areas may be in any unit. A longer list, such as one row for each cell, is put into classes."""
        if not (np.isfinite(index).all() and np.isfinite(areas).all()):
            row = int(np.argmin(np.isfinite(index + areas))) + 1
            raise DataError(f"Class {row} of the topographic index has a missing value.")
        if np.any(areas < 0) or not areas.sum() > 0:
            raise DataError("The areas of the topographic index's classes must be positive.")
        if index.min() < -10 or index.max() > 50:
            raise DataError(
                f"A topographic index is a logarithm, from about 0 to 30; these run from {index.min():g} "
                f"to {index.max():g}."
            )
        if len(index) > MOST_CLASSES:
            sums = np.histogram(index, MOST_CLASSES, weights=index * areas)[0]
            areas = np.histogram(index, MOST_CLASSES, weights=areas)[0]
            index = sums / np.where(areas > 0, areas, 1)
        return cls(index[areas > 0].astype(float), areas[areas > 0] / areas.sum())

    @property
    def mean(self) -> float:
        return float(self.index @ self.shares)


@dataclass(frozen=True, kw_only=True)
class WaterBalance:
    """Totals over a run."""

    rain_mm: float
    evaporation_mm: float
    flow_mm: float
    storage_change_mm: float
    """In the root zone, the unsaturated and saturated zones, and the channel."""
    error_mm: float


@dataclass(frozen=True, kw_only=True)
class Topmodel(Simulator):
    distribution: IndexDistribution

    def _demand_mm(self, observed: Observations) -> Floats:
        if "evaporation_factor" not in self.values:
            if observed.filled_pet_mm is None:
                raise DataError("TOPMODEL was fitted with evaporation (pet_mm), which most steps here lack.")
            return np.maximum(observed.filled_pet_mm, 0.0)
        warmth = np.full(len(observed), _USUAL_TEMP_C) if observed.warmth_c is None else observed.warmth_c
        rate = self.values["evaporation_factor"] * observed.step_hours / 24 / DEGREES_PER_MM_A_DAY
        return rate * np.maximum(warmth, 0.0)

    def _run(self, observed: Observations) -> tuple[Floats, Floats, float, float]:
        """Surface and subsurface flow, running on past the end while the channel empties."""
        values, step, classes = self.values, observed.step_hours, self.distribution
        saturated_flow = 1000 * step * math.exp(values["ln_transmissivity"] - classes.mean)
        surface, subsurface, evaporated, stored = _hillslope(
            observed.filled_rain_mm,
            self._demand_mm(observed),
            values["decay_mm"] * (classes.mean - classes.index),
            classes.shares,
            values["decay_mm"],
            saturated_flow,
            values["root_zone_mm"],
            values["recharge_hours_per_mm"] / step,
            max(self.initial_flow, 1e-6 * step),
        )
        # The area that has reached the outlet grows with the square of the time, as in a fan.
        steps = values["channel_hours"] / step
        weights = np.diff(np.minimum(np.arange(math.ceil(steps) + 1) / steps, 1.0) ** 2)
        held = self.initial_flow * (1 - np.cumsum(weights))
        surface, subsurface = np.convolve(surface, weights), np.convolve(subsurface, weights)
        subsurface[: len(held)] += held
        return surface, subsurface, evaporated, stored - float(held.sum())

    def pathways(self, observed: Observations) -> dict[str, Floats]:
        surface, subsurface, _, _ = self._run(observed)
        return {"surface": surface[: len(observed)], "subsurface": subsurface[: len(observed)]}

    def water_balance(self, observed: Observations) -> WaterBalance:
        surface, subsurface, evaporated, stored = self._run(observed)
        flow, rain = surface + subsurface, float(observed.filled_rain_mm.sum())
        passed, stored = float(flow[: len(observed)].sum()), stored + float(flow[len(observed) :].sum())
        return WaterBalance(
            rain_mm=rain,
            evaporation_mm=evaporated,
            flow_mm=passed,
            storage_change_mm=stored,
            error_mm=rain - evaporated - passed - stored,
        )


@kernel
def _hillslope(
    rain: Floats,
    demand: Floats,
    offsets: Floats,
    shares: Floats,
    decay: float,
    saturated_flow: float,
    root_capacity: float,
    recharge_steps: float,
    first_flow: float,
) -> tuple[Floats, Floats, float, float]:
    """Surface and subsurface flow, the total evaporated and the change in storage; all in mm."""
    surface, subsurface = np.empty(len(rain)), np.empty(len(rain))
    unsaturated = np.zeros(len(shares))
    first_deficit = decay * math.log(saturated_flow / first_flow)
    deficit, root, evaporated = first_deficit, root_capacity, 0.0
    for t in range(len(rain)):
        excess = max(root + rain[t] - root_capacity, 0.0)
        root += rain[t] - excess
        loss = min(demand[t] * root / root_capacity, root)
        root -= loss
        evaporated += loss
        runoff, recharge = 0.0, 0.0
        for i in range(len(shares)):
            room = max(deficit + offsets[i], 0.0)
            water = unsaturated[i] + excess
            # A store left to dwindle for ever reaches numbers so small that they slow the processor.
            if water > 1e-200:
                held = min(water, room)
                drained = held / (1 + room * recharge_steps)
                unsaturated[i] = held - drained
                runoff += shares[i] * (water - held)
                recharge += shares[i] * drained
        # Eq. 9 is linear in exp(deficit / decay), so a step of any length has an exact solution.
        outflow, wetting = saturated_flow * math.exp(-deficit / decay) / decay, recharge / decay
        if wetting > 30:
            subsurface[t] = recharge + decay * math.log(outflow / wetting + math.exp(-wetting))
        else:
            growth = math.expm1(wetting) / wetting if wetting > 0 else 1.0
            subsurface[t] = decay * math.log1p(outflow * growth)
        surface[t] = runoff
        deficit += subsurface[t] - recharge
    stored = root - root_capacity + first_deficit - deficit
    for i in range(len(shares)):
        stored += shares[i] * unsaturated[i]
    return surface, subsurface, evaporated, stored


def fit_topmodel(observed: Observations, distribution: IndexDistribution) -> Topmodel:
    """Least squares from the best few of an even sample of the ranges."""
    if not observed.in_mm:
        raise DataError("TOPMODEL keeps a water balance, so it needs flow and the catchment's area.")
    step = observed.step_hours
    parameters: tuple[Parameter, ...] = (
        Parameter("decay_mm", "Deficit over which transmissivity falls by a factor e", 1, 200, True),
        Parameter("ln_transmissivity", "Log of the saturated transmissivity in m²/h (ln T0)", -4, 8),
        Parameter("root_zone_mm", "Water that the root zone holds for evaporation", 1, 1000, True),
        Parameter("recharge_hours_per_mm", "Delay of recharge for each mm of deficit", 0.001, 100, True),
        Parameter("channel_hours", "Longest travel time in the channel", step, max(48, 5 * step), True),
    )
    if observed.filled_pet_mm is None:
        parameters += (Parameter("evaporation_factor", "Scales evaporation guessed from warmth", 0.2, 3),)
    first = observed.prepared().first_flow
    trials = [
        Topmodel(
            name="topmodel",
            parameters=parameters,
            values=values_at(parameters, shares),
            initial_flow=first or 0.01 * float(np.nanmean(observed.scored)),
            distribution=distribution,
        )
        for shares in sobol_points(_TRIALS, len(parameters))
    ]
    starts = sorted(trials, key=lambda model: cost(model, observed))[:_STARTS]
    return min((polish(start, observed) for start in starts), key=lambda model: cost(model, observed))
