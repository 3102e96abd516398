"""What every model of the workbench offers, and the least squares that fits them all."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
import scipy

from bankfull_models.arrays import Floats
from bankfull_models.identification.observations import Observations


@dataclass(frozen=True)
class Parameter:
    """A parameter and the range in which it is plausible."""

    name: str
    meaning: str
    low: float
    high: float
    logarithmic: bool = False

    def value_at(self, share: float) -> float:
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + (self.high - self.low) * share)

    def share_of(self, value: float) -> float:
        """The inverse of `value_at`."""
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def values_at(parameters: Sequence[Parameter], shares: Floats) -> dict[str, float]:
    return {each.name: each.value_at(share) for each, share in zip(parameters, shares, strict=True)}


@dataclass(frozen=True, kw_only=True)
class Simulator(ABC):
    name: str
    parameters: tuple[Parameter, ...]
    values: Mapping[str, float]
    initial_flow: float
    """The stores start in balance with this flow."""

    @abstractmethod
    def pathways(self, observed: Observations) -> dict[str, Floats]:
        """The flow along each pathway. Only the DBM model reads `observed.flow`."""

    def having(self, values: Mapping[str, float], calibration: Observations) -> Self:
        """The same model with some values changed."""
        return replace(self, values={**self.values, **values})

    def simulate(self, observed: Observations) -> Floats:
        return np.maximum(sum(self.pathways(observed).values(), np.zeros(len(observed))), 0.0)

    @property
    def at_limits(self) -> tuple[str, ...]:
        """The parameters that ended against a limit of their range other than zero."""
        shares = {each: each.share_of(self.values[each.name]) for each in self.parameters}
        return tuple(p.name for p, share in shares.items() if share > 0.995 or (share < 0.005 and p.low != 0))


_Model = TypeVar("_Model", bound=Simulator)


def misfit(model: Simulator, observed: Observations) -> Floats:
    """The errors on the scored steps, scaled so that their squares add up to 1 - R_T²."""
    known = np.isfinite(observed.scored)
    flow = observed.scored[known]
    return np.asarray((model.simulate(observed)[known] - flow) / (flow.std() * math.sqrt(len(flow))))


def cost(model: Simulator, observed: Observations) -> float:
    return float(np.sum(misfit(model, observed) ** 2))


def polish(model: _Model, observed: Observations) -> _Model:
    """Least squares on the simulated flow, from the model's present values and within its ranges."""

    def at(shares: Floats) -> _Model:
        return model.having(values_at(model.parameters, shares), observed)

    def errors(shares: Floats) -> Floats:
        return misfit(at(shares), observed)

    start = np.clip([each.share_of(model.values[each.name]) for each in model.parameters], 1e-3, 1 - 1e-3)
    found = scipy.optimize.least_squares(errors, start, bounds=(0, 1), ftol=1e-5, max_nfev=60)
    return at(found.x)


def sobol_points(count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, the same every time."""
    return scipy.stats.qmc.Sobol(dimensions, rng=0).random_base2(math.ceil(math.log2(count)))[:count]
