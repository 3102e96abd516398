"""What the correction for each lead reads of the gauges.

A flood wave is faster and steeper in high water, and a rise says more of the coming hours than a fall.
Every such term levels off within the calibrated range, so a greater flood is extrapolated linearly.
"""

import math

import numpy as np

from bankfull_models.arrays import Bools, Floats, Ints, kernel
from bankfull_models.inlining import inlined
from bankfull_models.routing.network import HEIGHT, LAGS, MEAN, STORE_STEPS

LINEAR = LAGS + len(STORE_STEPS)
CURVED = 15
SHARED = 3
HIGH_WATER, HIGHEST, STEP_SIZE, SWELL_SIZE = range(4)
"""Columns of the ranges."""


def fit_ranges(trace: Floats) -> Floats:
    """For each gauge, its high water, its greatest height, and the usual size of its changes."""
    height = trace[:, :, HEIGHT]
    sizes = [np.std(height - trace[:, :, other], axis=0) + 1e-6 for other in (HEIGHT + 1, MEAN)]
    return np.column_stack([np.maximum(np.quantile(height, 0.995, axis=0), 1.0), height.max(axis=0), *sizes])


def risky_predictors(gauges: int) -> Bools:
    """Those that a short record would misread: the curved terms, and the heights, which drift."""
    linear = np.arange(LINEAR) == 0
    return np.concatenate(
        [np.tile(linear, gauges), np.ones(CURVED * gauges + SHARED - 1, dtype=bool), [False]]
    )


@inlined
def _fullness(ranges: Floats, gauge: int, height: float) -> float:
    height = min(max(height, 0.0), ranges[gauge, HIGH_WATER])
    return float(height / (height + 1.5) - 0.4)


@inlined
def _soft(value: float, size: float) -> float:
    return size * math.tanh(value / size)


@inlined
def rising(ranges: Floats, trace: Floats, row: int, gauge: int) -> float:
    step = trace[row, gauge, HEIGHT] - trace[row, gauge, HEIGHT + 1]
    return math.tanh(max(step, 0.0) / (2.5 * ranges[gauge, STEP_SIZE]))


@kernel
def describe(ranges: Floats, trace: Floats, rows: Ints, now: Floats) -> Floats:
    """A row of predictors for each of `rows`, at which the target is taken to stand at `now`."""
    gauges = len(ranges)
    out = np.empty((len(rows), (LINEAR + CURVED) * gauges + SHARED))
    for issue in range(len(rows)):
        row = rows[issue]
        target = _fullness(ranges, 0, now[issue])
        storm = 0.0
        for gauge in range(gauges):
            storm += rising(ranges, trace, row, gauge) / gauges
        for gauge in range(gauges):
            at, height = LINEAR * gauge, trace[row, gauge, HEIGHT]
            out[issue, at] = height if gauge else now[issue]
            for lag in range(1, LAGS):
                out[issue, at + lag] = trace[row, gauge, HEIGHT + lag - 1] - trace[row, gauge, HEIGHT + lag]
            for index in range(MEAN, LINEAR):
                out[issue, at + index] = height - trace[row, gauge, index]
            step, before = out[issue, at + 1], out[issue, at + 2]
            swell, surge = out[issue, at + MEAN], out[issue, at + MEAN + 1]
            own, size = _fullness(ranges, gauge, out[issue, at]), 1.5 * ranges[gauge, STEP_SIZE]
            rise, other = rising(ranges, trace, row, gauge), target if gauge else storm
            curved = (
                own,
                max(step, 0.0),
                max(swell, 0.0),
                own * step,
                own * before,
                own * swell,
                own * surge,
                other * step,
                other * swell,
                other * surge,
                _soft(step, size),
                _soft(before, size),
                _soft(swell, 1.5 * ranges[gauge, SWELL_SIZE]),
                rise,
                rise * storm,
            )
            for index in range(CURVED):
                out[issue, LINEAR * gauges + CURVED * gauge + index] = curved[index]
        out[issue, -3], out[issue, -2], out[issue, -1] = storm * now[issue], storm * target, 1.0
    return out
