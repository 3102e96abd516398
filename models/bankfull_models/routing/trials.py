"""Outages staged in the calibration record, to learn what a silent gauge costs."""

import numpy as np

from bankfull_models.arrays import Bools, Floats

OUTAGE_STEPS = (3, 48, 12, 96, 24)


def staged_outages(steps: int, patterns: Bools) -> Bools:
    """Shape (steps, gauges). The rows of `patterns` take turns, with time to recover between them."""
    hidden = np.zeros((steps, patterns.shape[1]), dtype=bool)
    longest = max(steps // (15 * len(patterns)), 2)
    at, count = min(24, steps // 10), 0
    while at < steps:
        length = min(OUTAGE_STEPS[count // len(patterns) % len(OUTAGE_STEPS)], longest)
        hidden[at : at + length] = patterns[count % len(patterns)]
        at, count = at + length + length // 2 + 6, count + 1
    return hidden


def outage_cost(errors: Floats, offsets: Floats, doubts: Floats, stakes: Floats) -> float:
    """The multiple of `doubts` that, added to the band's `offsets` (low, high), holds nine errors in ten.

    Both counted plainly and weighed by `stakes`, so that quiet hours cannot hide misses in a flood.
    """
    room = np.where(errors < 0, offsets[:, 0], offsets[:, 1])
    needed = np.sqrt(np.maximum(errors**2 - room**2, 0.0)) / (1.645 * doubts)
    weighed = np.quantile(needed, 0.88, weights=stakes, method="inverted_cdf")
    return float(max(np.quantile(needed, 0.9), weighed))
