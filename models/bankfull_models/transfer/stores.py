"""A transfer function read as linear stores in parallel (Young 2001, section 5.2)."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.transfer.function import TransferFunction

_NAMES = {1: ("store",), 2: ("quick", "slow"), 3: ("quick", "middle", "slow")}


@dataclass(frozen=True)
class Store:
    """x[t] = pole·x[t-1] + inflow·u[t]."""

    pole: float
    inflow: float

    @property
    def gain(self) -> float:
        return self.inflow / (1 - self.pole)

    @property
    def residence_steps(self) -> float:
        return -1 / math.log(self.pole)


@dataclass(frozen=True)
class Decomposition:
    """Parallel stores, quickest first. Beside an instantaneous path they act one step later than it."""

    stores: tuple[Store, ...]
    instantaneous: float = 0.0
    delay: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        count = len(self.stores)
        return _NAMES.get(count) or tuple(f"store {number + 1}" for number in range(count))

    @property
    def store_delay(self) -> int:
        return self.delay + bool(self.instantaneous)

    @property
    def gains(self) -> dict[str, float]:
        direct = {"instantaneous": self.instantaneous} if self.instantaneous else {}
        return direct | {name: store.gain for name, store in zip(self.names, self.stores, strict=True)}

    @property
    def partition(self) -> dict[str, float]:
        """The share of the flow that takes each pathway."""
        gains = self.gains
        return {name: gain / sum(gains.values()) for name, gain in gains.items()}

    def residence_times_hours(self, step_hours: float) -> dict[str, float]:
        """Under the same names as the partition."""
        direct = {"instantaneous": 0.0} if self.instantaneous else {}
        hours = (store.residence_steps * step_hours for store in self.stores)
        return direct | dict(zip(self.names, hours, strict=True))

    def pathways(self, values: Floats, before: float = 0.0) -> dict[str, Floats]:
        """The flow along each pathway; they add up to the transfer function's response."""
        paths = [TransferFunction((-store.pole,), (store.inflow,), self.store_delay) for store in self.stores]
        if self.instantaneous:
            paths.insert(0, TransferFunction((), (self.instantaneous,), self.delay))
        return {name: path.respond(values, before) for name, path in zip(self.gains, paths, strict=True)}

    def combined(self) -> TransferFunction:
        """The inverse of `decompose`."""
        poles = np.array([store.pole for store in self.stores])
        a = np.poly(poles)
        b = np.zeros(len(poles))
        for index, store in enumerate(self.stores):
            b += store.inflow * np.poly(np.delete(poles, index))
        if self.instantaneous:
            b = self.instantaneous * a + np.concatenate([[0.0], b])
        return TransferFunction(tuple(a[1:].tolist()), tuple(b.tolist()), self.delay)


def decompose(function: TransferFunction) -> Decomposition:
    """Partial fractions. Raises `DataError`, saying why, unless every pathway is one water could take."""
    n, m, delay = function.structure
    if n == 0 or not n <= m <= n + 1:
        raise DataError("its orders do not describe parallel stores")
    roots = np.roots(function.denominator)
    if np.any(roots.imag != 0):
        raise DataError("it oscillates (complex poles)")
    poles = np.sort(roots.real)
    if poles[0] <= 0:
        raise DataError("it alternates in sign (a negative pole)")
    if poles[-1] >= 1:
        raise DataError("it never drains (a pole at or beyond one)")
    if np.any(np.diff(poles) == 0):
        raise DataError("two of its stores are the same")
    b, direct = np.array(function.b), 0.0
    if m > n:
        direct = function.b[0]
        b = (b - direct * function.denominator)[1:]
    stores = tuple(
        Store(float(pole), float(np.polyval(b, pole) / np.prod(pole - np.delete(poles, index))))
        for index, pole in enumerate(poles)
    )
    if direct < 0 or any(store.inflow <= 0 for store in stores):
        raise DataError("a pathway carries negative flow")
    return Decomposition(stores, direct, delay + (m > n and not direct))


def doubt(decomposition: Decomposition, record_steps: int) -> str | None:
    """Why a record of this length could not really tell these pathways apart, if it could not."""
    times = [store.residence_steps for store in decomposition.stores]
    if times[-1] > record_steps / 3:
        return "its slowest store outlasts a third of the record"
    if any(slower < 2 * quicker for quicker, slower in itertools.pairwise(times)):
        return "two of its stores are within a factor of two"
    if min(decomposition.partition.values()) < 0.01:
        return "a pathway carries under 1% of the flow"
    return None
