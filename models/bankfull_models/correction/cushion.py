"""Corrections add to the catchment's forecast upwards, but multiply it downwards.

So no correction or bound can drain a river that the stores say is still running.
"""

import math

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.filter.catchment import LOW_FLOW


@kernel
def cushion(values: Floats, flow: Floats) -> None:
    """Turn each row of `values`, about that row's `flow`, into flows, in place."""
    for row in range(len(values)):
        room = abs(flow[row]) + LOW_FLOW
        for column in range(values.shape[1]):
            fall = values[row, column] - flow[row]
            if fall < 0.0:
                values[row, column] = flow[row] + room * (math.exp(fall / room) - 1.0)


def uncushioned(outcomes: Floats, flow: Floats) -> Floats:
    """The values that `cushion` would turn into these outcomes."""
    room = np.abs(flow) + LOW_FLOW
    left = np.maximum(1 + (outcomes - flow) / room, 0.02)
    return np.where(left < 1, flow + room * np.log(left), outcomes)
