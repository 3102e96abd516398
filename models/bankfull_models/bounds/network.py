"""Small neural networks that say how an error is distributed, given the state of the river.

The caller divides its errors by a scale that grows with the flood, and describes the river by features
without units. Features are held to the range that was fitted, so beyond it the bounds grow with the
scale alone.
"""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numba
import numpy as np
from numpy.typing import NDArray

from bankfull_models.arrays import Floats, kernel
from bankfull_models.forecast import QUANTILES
from bankfull_models.packing import pack, unpack

Singles = NDArray[np.float32]

LEVELS = len(QUANTILES)
MEDIAN = QUANTILES.index(0.5)
OUTPUTS = LEVELS + 1
"""The log of each quantile's distance from its inner neighbour, the median in its place, and the mean."""
LOG_GAP_LIMITS = (-9.0, 4.0)
_BLOCK = 256


@numba.njit(cache=True, nogil=True, fastmath={"contract"})  # type: ignore[untyped-decorator]
def _layer(weights: Singles, given: Singles, made: Singles, rows: int, floor: np.float32) -> None:
    """Not a matrix product, whose rounding would depend on the number of rows.

    Four inputs go into two units at a time, which is three times as fast as the plain loop.
    """
    inputs = weights.shape[1] - 1
    for unit in range(len(weights)):
        for row in range(rows):
            made[unit, row] = weights[unit, inputs]
    for one in range(0, len(weights), 2):
        two = one + 1
        for at in range(0, inputs, 4):
            a, b, c, d = weights[one, at], weights[one, at + 1], weights[one, at + 2], weights[one, at + 3]
            e, f, g, h = weights[two, at], weights[two, at + 1], weights[two, at + 2], weights[two, at + 3]
            for row in range(rows):
                p, q, r, s = given[at, row], given[at + 1, row], given[at + 2, row], given[at + 3, row]
                made[one, row] = made[one, row] + a * p + b * q + c * r + d * s
                made[two, row] = made[two, row] + e * p + f * q + g * r + h * s
    for unit in range(len(weights)):
        for row in range(rows):
            made[unit, row] = max(made[unit, row], floor)


@kernel
def _outputs(features: Singles, ranges: Singles, first: Singles, second: Singles, last: Singles) -> Floats:
    outputs = np.zeros((len(features), OUTPUTS))
    given = np.zeros((first.shape[2] - 1, _BLOCK), np.float32)
    lower, upper = (
        np.empty((first.shape[1], _BLOCK), np.float32),
        np.empty((second.shape[1], _BLOCK), np.float32),
    )
    made = np.empty((OUTPUTS, _BLOCK), np.float32)
    for block in range(0, len(features), _BLOCK):
        count = min(_BLOCK, len(features) - block)
        for at in range(features.shape[1]):
            low, high, centre, stretch = ranges[0, at], ranges[1, at], ranges[2, at], ranges[3, at]
            for row in range(count):
                given[at, row] = (min(max(features[block + row, at], low), high) - centre) * stretch
        for member in range(len(first)):
            _layer(first[member], given, lower, count, np.float32(0.0))
            _layer(second[member], lower, upper, count, np.float32(0.0))
            _layer(last[member], upper, made, count, np.float32(-np.inf))
            for row in range(count):
                for output in range(OUTPUTS):
                    outputs[block + row, output] += made[output, row] / len(first)
    return outputs


@kernel
def to_quantiles(outputs: Floats) -> None:
    """Add up the gaps outwards from the median, in place: so quantiles cannot cross."""
    low, high = LOG_GAP_LIMITS
    for row in range(len(outputs)):
        for away in range(1, MEDIAN + 1):
            below, above = MEDIAN - away, MEDIAN + away
            outputs[row, below] = outputs[row, below + 1] - math.exp(min(max(outputs[row, below], low), high))
            outputs[row, above] = outputs[row, above - 1] + math.exp(min(max(outputs[row, above], low), high))


@dataclass(frozen=True)
class ErrorNetwork:
    """An average of networks with two hidden layers. Made by `bounds.training.train`."""

    ranges: Singles
    """By feature: lowest, highest, centre, and the reciprocal of the spread."""
    first: Singles
    second: Singles
    last: Singles
    """Each layer has shape (members, units, inputs and then the bias), inputs in fours and units in pairs."""

    def predict(self, features: Singles) -> tuple[Floats, Floats]:
        """The scaled error's mean (rows) and quantiles (rows, QUANTILES), from C-ordered float32 rows."""
        outputs = _outputs(features, self.ranges, self.first, self.second, self.last)
        to_quantiles(outputs)
        return outputs[:, LEVELS], outputs[:, :LEVELS]

    def to_json(self) -> dict[str, Any]:
        # Training rounds the weights to half precision.
        layers = {name: pack(getattr(self, name).astype(np.float16)) for name in ("first", "second", "last")}
        return {"ranges": pack(self.ranges), **layers}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        return cls(*(unpack(values[field.name]).astype(np.float32) for field in fields(cls)))
