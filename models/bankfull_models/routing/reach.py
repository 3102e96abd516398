"""The transfer function from the upstream gauges to the target, and its identification.

    target = base + Σ store(delay(low_gain · low part + high_gain · high part of an upstream gauge))

Every gauge is in units of its mean height above its own low water, so flows and levels at any datum mix.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from bankfull_models.arrays import Floats, kernel
from bankfull_models.inlining import inlined
from bankfull_models.transfer.function import TransferFunction

KNEE = 3.0
"""The height at which a gauge's water is half low and half high."""
LONGEST_DELAY_STEPS = 96
STATE_DEPENDENCE_MUST_SAVE = 0.03
"""The share of the squared error that a state-dependent gain must remove to be kept."""


class Reach(NamedTuple):
    """The way from one upstream gauge."""

    delay_steps: float
    store_steps: float
    """The mean time spent in the store."""
    low_gain: float
    high_gain: float

    @property
    def travel_steps(self) -> float:
        """By when half of a rise has arrived."""
        return self.delay_steps + math.log(2) * self.store_steps


DELAY, STORE, LOW_GAIN, HIGH_GAIN = range(4)
"""Columns of reaches as an array."""


class Identified(NamedTuple):
    reaches: tuple[Reach, ...]
    base: float
    alone_steps: tuple[float, ...]
    """Each gauge's travel time when it is the only input."""
    alone_shares: tuple[float, ...]
    """The share of the whitened variance that it then explains."""
    state_dependent: bool


@inlined
def entering(reaches: Floats, gauge: int, height: float) -> float:
    """The gain moves from its low-water value to its flood value, so a great flood is routed linearly."""
    low = height * KNEE / (KNEE + max(height, 0.0))
    return float(reaches[gauge, LOW_GAIN] * low + reaches[gauge, HIGH_GAIN] * (height - low))


@inlined
def release(reaches: Floats, gauge: int, stored: float, later: float, earlier: float) -> float:
    """One step of the store, fed from between the two heights that bracket the delay."""
    part = reaches[gauge, DELAY] - int(reaches[gauge, DELAY])
    inflow = (1 - part) * entering(reaches, gauge, later) + part * entering(reaches, gauge, earlier)
    return float(stored + (inflow - stored) / (1.0 + reaches[gauge, STORE]))


@kernel
def route(reaches: Floats, gauge: int, stored: float, past: Floats, coming: Floats) -> Floats:
    """The change in what a gauge sends to the target, for each step of its `coming` heights."""
    whole, now = int(reaches[gauge, DELAY]), stored
    change = np.empty(len(coming))
    earlier = past[len(past) - 1 - whole]
    for step in range(len(coming)):
        later = coming[step - whole] if step >= whole else past[len(past) + step - whole]
        stored = release(reaches, gauge, stored, later, earlier)
        change[step], earlier = stored - now, later
    return change


def _response(values: Floats, delay_steps: float, store_steps: float) -> Floats:
    whole, part = divmod(delay_steps, 1.0)
    rate = 1 / (1 + store_steps)
    function = TransferFunction((rate - 1,), (rate * (1 - part), rate * part), int(whole))
    return function.respond(values, before=float(values[0]))


def identify(target: Floats, upstream: Floats, longest_delay_steps: int) -> Identified:
    """Fit to a target with gaps and upstream heights without, shaped (steps, gauges).

    Neighbouring gauges rise together, and free coefficients would cancel one another. So the search is over
    delays and residence times, with gains that cannot be negative. Errors are whitened first, so that the
    timing of rises counts for more than a drifting rating.
    """
    gauges = range(upstream.shape[1])
    low = upstream * KNEE / (KNEE + np.maximum(upstream, 0.0))
    parts = [(upstream[:, g].copy(), low[:, g].copy(), upstream[:, g] - low[:, g]) for g in gauges]
    paired = np.flatnonzero(np.isfinite(target[1:] + target[:-1]))

    def whiten(values: Floats) -> Floats:
        white = (values[1:] - 0.85 * values[:-1])[paired]
        return white - float(white.mean())

    wanted = whiten(target)

    @lru_cache(maxsize=64)
    def column(gauge: int, part: int, delay: float, store: float) -> Floats:
        return whiten(_response(parts[gauge][part], delay, store))

    def solve(which: Sequence[int], kinds: Sequence[int], times: Floats) -> tuple[Floats, Floats]:
        pairs = zip(which, times.reshape(-1, 2), strict=True)
        columns = np.array([column(gauge, kind, *pair) for gauge, pair in pairs for kind in kinds])
        gains = non_negative(columns @ columns.T, columns @ wanted)
        return gains, wanted - gains @ columns

    def refine(errors: Callable[[Floats], Floats], times: Floats) -> Floats:
        limits = (0.0, float(longest_delay_steps))
        start = np.clip(times, 0.05, longest_delay_steps - 0.05)
        return scipy.optimize.least_squares(errors, start, bounds=limits, ftol=1e-4, max_nfev=25).x

    def alone(gauge: int) -> Floats:
        delays = np.unique(np.round(np.geomspace(1, longest_delay_steps + 1, 24))) - 1
        grid = [np.array([delay, store]) for delay in delays for store in (0.3, 2.0, 8.0)]
        best = min(grid, key=lambda times: float(np.square(solve([gauge], [0], times)[1]).sum()))
        return refine(lambda times: solve([gauge], [0], times)[1], best)

    singles = np.array([alone(gauge) for gauge in gauges])
    fixed = refine(lambda times: solve(gauges, [0], times)[1], singles.ravel())
    varying = refine(lambda times: solve(gauges, [1, 2], times)[1], fixed)
    (plain, plain_errors), (paired_gains, errors) = solve(gauges, [0], fixed), solve(gauges, [1, 2], varying)
    # A record without high water says nothing of the flood gain, however well that fits.
    seen_high = np.count_nonzero(target > KNEE) >= 50 and len(paired) >= 2000
    dependent = bool(
        seen_high and errors @ errors < (1 - STATE_DEPENDENCE_MUST_SAVE) * plain_errors @ plain_errors
    )
    times, gains = (varying, paired_gains) if dependent else (fixed, np.repeat(plain, 2))
    reaches = tuple(
        Reach(*map(float, row)) for row in np.hstack([times.reshape(-1, 2), gains.reshape(-1, 2)])
    )
    routed = sum(
        _response(reach.low_gain * own[1] + reach.high_gain * own[2], reach.delay_steps, reach.store_steps)
        for reach, own in zip(reaches, parts, strict=True)
    )
    base = float(np.nanmean(target - routed))
    steps = tuple(Reach(delay, store, 1.0, 1.0).travel_steps for delay, store in singles.tolist())
    shares = tuple(float(1 - solve([g], [0], singles[g])[1].var() / (wanted.var() + 1e-30)) for g in gauges)
    return Identified(reaches, base, steps, shares, dependent)


def non_negative(gram: Floats, moments: Floats) -> Floats:
    """Least squares with no negative weight, from the normal equations."""
    root = np.linalg.cholesky(gram + np.diag(1e-6 * np.diag(gram) + 1e-12))
    return scipy.optimize.nnls(root.T, np.linalg.solve(root, moments), maxiter=100 * len(gram))[0]
