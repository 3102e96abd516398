"""The extended model's Kalman filter, with state, gain and variance adaption (Young 2002, section 5)."""

import math

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.filter.adaption import GAIN_LIMITS, adapt_variance
from bankfull_models.filter.catchment import (
    LOW_FLOW,
    Catchment,
    Land,
    Stores,
    delay_steps,
    excess,
    gauged,
    quick_share,
    rates,
    route,
    runoff_share,
    wet,
)
from bankfull_models.filter.kalman import correct, pour, predicted_variance
from bankfull_models.filter.trace import (
    AFTER_SPIKE,
    BEST_FLOW,
    CHANGE,
    DRIFT,
    FIRST_LAG,
    GAIN,
    GAP,
    INNOVATION,
    LOG_VARIANCE,
    MOISTURE,
    QUICK,
    SECOND_LAG,
    SLOW,
    STARTED,
    STATES,
    TRACED,
    UNSEEN_RAIN,
    land_at,
    note,
    stores_at,
)
from bankfull_models.inlining import inlined
from bankfull_models.rainfall.tape import (
    EVAPORATION,
    FLOW,
    RAIN,
    SEASON_COS,
    SEASON_SIN,
    SEEN,
    TEMPERATURE,
    UNMEASURED,
)

# The memory is the last row of the trace, the stores before their last correction, and the covariance.
_UNCORRECTED, _COVARIANCE = TRACED, TRACED + STATES


def fresh_memory(c: Catchment) -> Floats:
    memory = np.zeros(_COVARIANCE + STATES * STATES)
    memory[[SLOW, GAIN, BEST_FLOW]] = 1.0
    memory[[MOISTURE, LOG_VARIANCE]] = c.first_moisture, c.log_variance
    return memory


@inlined
def _was_spike(c: Catchment, best: float, change: float, innovation: float, reading: float) -> bool:
    """Whether the last reading leapt from the model's course and this one is back on it.

    Checks on the readings cannot tell such a spike from a real rise until it is over. With long steps a
    real flood looks the same, so they are left alone.
    """
    course = best - innovation
    leapt = abs(innovation) > 0.25 * (abs(course) + LOW_FLOW)
    return (
        c.step_hours <= 1 and leapt and abs(reading - course - (change - innovation)) < 0.4 * abs(innovation)
    )


@inlined
def _first_guess(c: Catchment, land: Land, flow: float) -> tuple[Land, Stores]:
    moisture = c.first_moisture + c.first_moisture_on_flow * math.log(flow + LOW_FLOW)
    slow = flow / (1.0 + 0.3 * flow)
    return (
        Land(land[0], land[1], land[2], land.warmth_c, min(max(moisture, 0.02), 0.98), land.storm_mm),
        Stores(0.0, 0.0, flow - slow, slow, 1.0),
    )


@inlined
def _possible(
    c: Catchment, before: Stores, first: float, second: float, quick: float, slow: float, gain: float
) -> Stores:
    """Corrected states, kept to what a river can do and to the adaption that is switched on."""
    gain = min(max(gain, GAIN_LIMITS[0]), GAIN_LIMITS[1])
    if not c.state_adaption:
        return Stores(before.first_lag, before.second_lag, before.quick, before.slow, gain)
    return Stores(max(first, 0.0), max(second, 0.0), max(quick, 0.0), max(slow, 0.0), gain)


@kernel
def run_filter(c: Catchment, memory: Floats, tape: Floats, first: int, stop: int, trace: Floats) -> None:
    """Filter the tape's rows from `first` up to `stop` into `trace`, updating `memory`."""
    covariance, states, link = np.empty((STATES, STATES)), np.empty(STATES), np.empty(STATES)
    gauge = np.zeros(STATES)
    gauge[SECOND_LAG], gauge[QUICK], gauge[SLOW] = c.flash_share, 1.0, 1.0
    for index in range(TRACED):
        trace[first - 1, index] = memory[index]
    for index in range(STATES * STATES):
        covariance[index // STATES, index % STATES] = memory[_COVARIANCE + index]
    land, stores = land_at(trace, first - 1), stores_at(trace, first - 1)
    log_variance, unseen = memory[LOG_VARIANCE], memory[UNSEEN_RAIN]
    best, gap, started = memory[BEST_FLOW], memory[GAP], memory[STARTED]
    change, innovation = memory[CHANGE], memory[INNOVATION]
    uncorrected = stores_at(memory[_UNCORRECTED:].reshape(1, -1), 0)
    whole, part = delay_steps(c)
    fading = 1.0 - c.step_hours / (c.step_hours + c.delay_hours + 2 * c.lag_hours)

    for row in range(first, stop):
        spike = tape[row, SEEN] > 0 and _was_spike(c, best, change, innovation, tape[row, FLOW])
        if spike:
            stores, best = uncorrected, best - innovation
        flow = gauged(c, stores)
        rain_mm = (1 - part) * tape[row - whole, RAIN] + part * tape[row - whole - 1, RAIN]
        weather = tape[row, TEMPERATURE], tape[row, EVAPORATION], tape[row, SEASON_COS], tape[row, SEASON_SIN]
        land, effective = wet(c, land, flow, rain_mm, weather)
        rate = rates(c, flow)
        stores = uncorrected = route(c, stores, effective, rate)

        size = (flow + LOW_FLOW) ** 2
        input_noise = (c.rain_noise * effective) ** 2 + c.lag_noise**2 * size
        if tape[row - whole, UNMEASURED] > 0.0:
            share = runoff_share(c, land, flow, c.rain_spread_mm)
            doubt = c.runoff / c.step_hours * share * c.rain_spread_mm
            input_noise += tape[row - whole, UNMEASURED] * doubt**2
        pour(covariance, GAIN, 1.0 - rate[3], GAIN, 0.0)
        covariance[GAIN, GAIN] += c.gain_noise**2 * rate[3] * (2.0 - rate[3])
        pour(covariance, FIRST_LAG, 1.0 - rate[0], GAIN, rate[0] * effective)
        covariance[FIRST_LAG, FIRST_LAG] += rate[0] ** 2 * input_noise
        pour(covariance, SECOND_LAG, 1.0 - rate[0], FIRST_LAG, rate[0])
        pour(covariance, QUICK, 1.0 - rate[1], SECOND_LAG, rate[1] * quick_share(c))
        pour(covariance, SLOW, 1.0 - rate[2], SECOND_LAG, rate[2] * (1.0 - c.flash_share) * c.slow_share)
        covariance[QUICK, QUICK] += c.quick_noise**2 * c.step_hours * (stores.quick + LOW_FLOW) ** 2
        covariance[SLOW, SLOW] += c.slow_noise**2 * c.step_hours * size
        # Keeps what the gain shares with the stores out of the denormal numbers in a drought.
        covariance[GAIN, FIRST_LAG] += 1e-30
        covariance[FIRST_LAG, GAIN] += 1e-30

        change, innovation = gauged(c, stores) - flow, 0.0
        drift = predicted_variance(covariance, gauge, link)
        best += change
        if not tape[row, SEEN]:
            gap += 1.0
        elif not started:
            best, change, drift, gap, started = tape[row, FLOW], 0.0, 0.0, 0.0, 1.0
            land, stores = _first_guess(c, land, max(best, 0.0))
        else:
            error = tape[row, FLOW] - gauged(c, stores)
            for index in range(STATES):
                states[index] = stores[index]
            leap = excess(c, tape[row, FLOW], error)
            correct(states, covariance, link, error - leap, drift + c.gauge_noise**2 * size)
            states[QUICK] += leap
            stores = _possible(c, stores, states[0], states[1], states[2], states[3], states[4])
            if c.variance_rate and not gap:
                log_variance = adapt_variance(log_variance, error**2 / size, c.variance_rate, 1e-8)
            if c.state_adaption:
                # What built up over a gap is no one step's error.
                innovation = (tape[row, FLOW] - best) / (1.0 + gap)
                best, change = tape[row, FLOW], change + innovation
            drift, gap = 0.0, 0.0
        unseen = unseen * fading + tape[row, UNMEASURED] if unseen > 1e-3 else tape[row, UNMEASURED]

        note(trace, row, land, stores)
        trace[row, BEST_FLOW], trace[row, CHANGE], trace[row, INNOVATION] = best, change, innovation
        trace[row, LOG_VARIANCE], trace[row, DRIFT], trace[row, UNSEEN_RAIN] = log_variance, drift, unseen
        trace[row, GAP], trace[row, STARTED], trace[row, AFTER_SPIKE] = gap, started, spike

    for index in range(TRACED):
        memory[index] = trace[stop - 1, index]
    for index in range(STATES):
        memory[_UNCORRECTED + index] = uncorrected[index]
    for index in range(STATES * STATES):
        memory[_COVARIANCE + index] = covariance[index // STATES, index % STATES]


def trace_of(c: Catchment, tape: Floats, first: int) -> Floats:
    """Filter from row `first`, knowing nothing."""
    trace = np.zeros((len(tape), TRACED))
    run_filter(c, fresh_memory(c), tape, first, len(tape), trace)
    return trace
