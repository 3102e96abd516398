"""Fitting Young's model: SRIV for the structure, then everything again on the forecast error."""

import math
from collections.abc import Callable

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.calibration.forecast_errors import ForecastErrors
from bankfull_models.calibration.sampling import outcomes, rain_after, sample_issues
from bankfull_models.calibration.search import Prior, Search
from bankfull_models.errors import DataError
from bankfull_models.filter.parallel import (
    INNOVATION,
    TRACED,
    ParallelStores,
    fresh_memory,
    project,
    run_filter,
)
from bankfull_models.model import Settings
from bankfull_models.rainfall.tape import FLOW, RAIN, SEEN, UNMEASURED, Climate
from bankfull_models.transfer.selection import Selection, select

STRENGTH = 3e-4
VARIANCE_RATE = 0.1


def trace_of(stores: ParallelStores, tape: Floats, first: int, memory: Floats | None = None) -> Floats:
    trace = np.zeros((len(tape), TRACED))
    earlier = (fresh_memory(stores) if memory is None else memory).reshape(-1, TRACED)
    trace[first - len(earlier) : first] = earlier
    run_filter(stores, tape, first, trace)
    return trace


def identify(climate: Climate, tape: Floats, first: int) -> Selection:
    if not climate.has_rain:
        raise DataError("The method young2002 needs rain. Without it, use the method extended.")
    rain_mm = np.where(tape[first:, UNMEASURED] < 0.5, tape[first:, RAIN], np.nan)
    flow = np.where(tape[first:, SEEN] > 0, np.maximum(tape[first:, FLOW], 0.0), np.nan)
    return select(rain_mm, flow, climate.step_seconds / 3600, flow_lag=1)


def _around(value: float) -> Prior:
    return Prior(value, 1.0, value / 20, value * 20)


def refit(
    selection: Selection,
    climate: Climate,
    tape: Floats,
    first: int,
    settings: Settings,
    leads: Ints,
    progress: Callable[[float], None],
) -> tuple[ParallelStores, float]:
    """The parameters and noise variance ratios that forecast best at `leads`, and their persistence index."""
    found = selection.decomposition
    quick, slow = found.stores[0], found.stores[-1]
    flow = tape[tape[:, SEEN] > 0, FLOW]
    start = ParallelStores(
        scale=selection.chosen.scale,
        gamma=selection.chosen.gamma,
        ceiling=2 * float(flow.max()),
        delay=int(found.delay),
        direct_gain=float(found.instantaneous),
        quick_gain=quick.gain,
        slow_gain=0.0,
        quick_steps=quick.residence_steps,
        slow_steps=slow.residence_steps,
        quick_noise_ratio=0.0,
        slow_noise_ratio=0.0,
        gain_noise_ratio=0.0,
        variance_rate=VARIANCE_RATE * settings.variance_adaption,
        log_variance=math.log(np.mean(np.diff(flow) ** 2) / 100),
        state_adaption=float(settings.state_adaption),
        rain_spread_mm=climate.rain_spread_mm,
    )
    beliefs = {
        "gamma": Prior(start.gamma, 0.3, 0.0, 1.0),
        "quick_gain": _around(quick.gain),
        "quick_steps": _around(quick.residence_steps),
        "quick_noise_ratio": Prior(30.0, 3.0, 1e-4, 1e4),
    }
    if slow is not quick:
        beliefs["slow_gain"], beliefs["slow_steps"] = _around(slow.gain), _around(slow.residence_steps)
        beliefs["slow_noise_ratio"] = Prior(1.0, 3.0, 1e-6, 1e4)
    if found.instantaneous:
        beliefs["direct_gain"] = _around(found.instantaneous)
    if settings.gain_adaption:
        beliefs["gain_noise_ratio"] = Prior(1e-7, 5.0, 1e-12, 1e-1)
    if settings.variance_adaption:
        beliefs["variance_rate"] = Prior(VARIANCE_RATE, 0.7, 0.01, 0.6)
    errors = ForecastErrors(tape, first, leads)

    def build(values: dict[str, float]) -> ParallelStores:
        return start._replace(**values)  # type: ignore[arg-type]

    def run(values: dict[str, float]) -> Floats:
        stores = build(values)
        flows, _, _ = project(stores, tape, trace_of(stores, tape, first), errors.rows, errors.rain_mm)
        return errors.of(flows[:, leads - 1])

    fit = Search(run, beliefs).fit({}, STRENGTH, 15, progress)
    stores = build(fit.values)
    if not settings.variance_adaption:
        innovations = trace_of(stores, tape, first)[tape[:, SEEN] > 0, INNOVATION]
        stores = stores._replace(log_variance=stores.log_variance + math.log(np.mean(innovations**2) + 1e-12))
    return stores, float(1 - fit.errors @ fit.errors)


def fit_spreads(stores: ParallelStores, tape: Floats, first: int, horizon: int) -> Floats:
    """By (without and with known rain, lead): what the filter's standard deviation is multiplied by.

    The noise variance ratios were fitted for the mean and know nothing of rain to come, so the Gaussian band
    is sized to hold 90% of the calibration period's outcomes.
    """
    rows, counts = sample_issues(tape, first, min(horizon, 24), 5000)
    trace, later = trace_of(stores, tape, first), outcomes(tape, rows, np.arange(1, horizon + 1))
    spreads = np.ones((2, horizon))
    for sighted, rain_mm in enumerate((np.zeros(later.shape), rain_after(tape, rows, horizon))):
        flows, _, variances = project(stores, tape, trace, rows, rain_mm)
        ratios = np.abs(later - flows) / np.sqrt(variances)
        for step, known in enumerate(np.isfinite(ratios).T):
            if known.any():
                ratio = np.quantile(ratios[known, step], 0.9, weights=counts[known], method="inverted_cdf")
                spreads[sighted, step] = max(float(ratio) / 1.645, 1e-3)
    return spreads
