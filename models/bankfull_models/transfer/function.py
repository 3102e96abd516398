"""The linear transfer function of Young (2001, eq. 1)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bankfull_models.arrays import Floats


class Structure(NamedTuple):
    """The triad [n m δ]: poles, numerator coefficients, and pure delay in steps."""

    n: int
    m: int
    delay: int

    def __str__(self) -> str:
        return f"[{self.n} {self.m} {self.delay}]"


def filtered(numerator: ArrayLike, denominator: ArrayLike, values: Floats, before: float = 0.0) -> Floats:
    """B/A applied to a series that had stood at `before` for ever."""
    b, a = np.asarray(numerator, float), np.asarray(denominator, float)
    if not before:
        return np.asarray(scipy.signal.lfilter(b, a, values))
    return np.asarray(scipy.signal.lfilter(b, a, values - before) + before * b.sum() / a.sum())


def delayed(values: Floats, steps: int, before: float = 0.0) -> Floats:
    steps = min(steps, len(values))
    return np.concatenate([np.full(steps, before), values[: len(values) - steps]])


@dataclass(frozen=True)
class TransferFunction:
    """(b0 + b1 z⁻¹ + ...) z^-δ / (1 + a1 z⁻¹ + ...); `a` leaves out the leading one."""

    a: tuple[float, ...]
    b: tuple[float, ...]
    delay: int = 0

    @classmethod
    def of(cls, structure: Structure, coefficients: Floats) -> "TransferFunction":
        values = coefficients.tolist()
        return cls(tuple(values[: structure.n]), tuple(values[structure.n :]), structure.delay)

    @property
    def structure(self) -> Structure:
        return Structure(len(self.a), len(self.b), self.delay)

    @property
    def coefficients(self) -> Floats:
        return np.array([*self.a, *self.b])

    @property
    def denominator(self) -> Floats:
        return np.array([1.0, *self.a])

    @property
    def is_stable(self) -> bool:
        """Whether every pole is inside the unit circle, by the Schur-Cohn test."""
        a = list(self.a)
        while a:
            last = a.pop()
            if not abs(last) < 1 - 1e-10:
                return False
            a = [(one - last * other) / (1 - last**2) for one, other in zip(a, reversed(a), strict=True)]
        return 1 + sum(self.a) > 0

    @property
    def gain(self) -> float:
        """The steady output for a steady input of one."""
        return sum(self.b) / (1 + sum(self.a))

    def respond(self, values: Floats, before: float = 0.0) -> Floats:
        """The output for an input without gaps, starting in balance with the steady input `before`."""
        return filtered(self.b, self.denominator, delayed(values, self.delay, before), before)

    def unit_hydrograph(self, steps: int) -> Floats:
        """The response to one unit in the first step (Young 2001, eq. 4)."""
        return self.respond(np.eye(1, steps)[0])
