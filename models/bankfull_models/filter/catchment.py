"""The extended model's catchment: snow, soil, a bounded runoff share, and four stores in a Kalman filter.

Flows are in units of the river's mean. The stores are named for the flow that leaves them:

    effective rain → first lag → second lag → quick store ┐
                                            → (flash)     ├→ gauge
                                            → slow store  ┘
"""

import math
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.filter.adaption import GAIN_LIMITS, adapt_variance
from bankfull_models.filter.kalman import correct, pour, predicted_variance
from bankfull_models.inlining import inlined
from bankfull_models.rainfall.snow import thaw
from bankfull_models.rainfall.soil import soak
from bankfull_models.rainfall.tape import (
    EVAPORATION,
    FLOW,
    RAIN,
    SEASON_COS,
    SEASON_SIN,
    SEEN,
    TEMPERATURE,
    UNMEASURED,
    steps_in_day,
)


class Catchment(NamedTuple):
    """Fitted parameters. Times are in hours, and those of the stores hold at the mean flow."""

    step_hours: float
    high_flow: float
    """Above this the runoff share and the stores' speed level off, so that great floods stay linear."""
    rain_spread_mm: float
    state_adaption: float
    variance_rate: float
    """Zero: no variance adaption."""
    log_variance: float
    """Of the one-step error as a share of the flow, before any adaption."""
    first_moisture: float
    first_moisture_on_flow: float
    """The soil is guessed from the logarithm of the first flow that is read."""

    melt_mm_per_degree_day: float
    """Zero: no snow store."""
    snowfall_c: float
    melt_c: float
    band_c: float
    """Three bands of equal area are this much colder than, as warm as, and warmer than the thermometer."""
    thaw_hours: float

    capacity_mm: float
    evaporation: float
    evaporation_cos: float
    evaporation_sin: float
    storm_hours: float

    runoff: float
    """Flow from a millimetre an hour, when all of it runs off."""
    share_bias: float
    share_on_flow: float
    share_on_soil: float
    share_on_storm: float
    share_on_intensity: float

    delay_hours: float
    lag_hours: float
    quick_hours: float
    slow_hours: float
    lag_speeding: float
    quick_speeding: float
    flash_share: float
    slow_share: float
    base_flow: float

    rain_noise: float
    lag_noise: float
    quick_noise: float
    slow_noise: float
    gauge_noise: float
    gain_noise: float
    """Zero: no gain adaption."""
    gain_hours: float


class Land(NamedTuple):
    """Water that has yet to reach the stores."""

    high_snow_mm: float
    middle_snow_mm: float
    low_snow_mm: float
    warmth_c: float
    moisture: float
    storm_mm: float


class Stores(NamedTuple):
    """The filter's states. The gain multiplies effective rain and drifts back to one."""

    first_lag: float
    second_lag: float
    quick: float
    slow: float
    gain: float


# Columns of a trace, which has a row for each row of the tape.
FIRST_LAG, SECOND_LAG, QUICK, SLOW, GAIN = range(5)
HIGH_SNOW, MIDDLE_SNOW, LOW_SNOW, WARMTH, MOISTURE, STORM = range(5, 11)
BEST_FLOW, CHANGE, INNOVATION, LOG_VARIANCE, DRIFT, UNSEEN_RAIN, GAP, STARTED = range(11, 19)
TRACED = 19
STATES = 5
MEMORY = TRACED + STATES * STATES
"""The filter's memory is its last row of trace and its covariance."""

ABREAST = 8
"""Forecasts run side by side, since each step of one must wait for the step before."""

LOW_FLOW = 0.03
"""Added to the flow wherever it scales something, so that a dry river can start again."""


def fresh_memory(c: Catchment) -> Floats:
    memory = np.zeros(MEMORY)
    memory[[SLOW, GAIN, BEST_FLOW]] = 1.0
    memory[[MOISTURE, LOG_VARIANCE]] = c.first_moisture, c.log_variance
    return memory


@inlined
def gauged(c: Catchment, stores: Stores) -> float:
    return c.flash_share * stores.second_lag + stores.quick + stores.slow


@inlined
def _levelled(c: Catchment, flow: float) -> float:
    flow = max(flow, 0.0)
    return (flow + LOW_FLOW) * (1.0 + c.high_flow) / (flow + c.high_flow)


@inlined
def runoff_share(c: Catchment, land: Land, flow: float, water_mm: float) -> float:
    """Young's power law of flow at first, but bounded by one, and heeding the soil and the storm."""
    index = (
        c.share_bias
        + c.share_on_flow * math.log(_levelled(c, flow))
        + c.share_on_soil * (land.moisture - 0.7)
        + c.share_on_storm * land.storm_mm / (land.storm_mm + 30.0)
        + c.share_on_intensity * water_mm / (water_mm + 8.0 * math.sqrt(c.step_hours))
    )
    return 1.0 / (1.0 + math.exp(-index))


@inlined
def _wet(
    c: Catchment, land: Land, flow: float, rain_mm: float, weather: tuple[float, float, float, float]
) -> tuple[Land, float]:
    """A step on the land, and the effective rain as a flow."""
    temperature_c, demand_mm, cos, sin = weather
    high, middle, low, warmth_c, moisture, storm_mm = land
    water_mm = rain_mm
    if c.melt_mm_per_degree_day > 0.0:
        warmth_c += (temperature_c - warmth_c) * (c.step_hours / (c.step_hours + c.thaw_hours))
        factor = c.melt_mm_per_degree_day * c.step_hours / 24
        air, melting = temperature_c - c.snowfall_c, warmth_c - c.melt_c
        high, from_high = thaw(high, rain_mm, air - c.band_c, factor * (melting - c.band_c))
        middle, from_middle = thaw(middle, rain_mm, air, factor * melting)
        low, from_low = thaw(low, rain_mm, air + c.band_c, factor * (melting + c.band_c))
        water_mm = (from_high + from_middle + from_low) / 3
    demand_mm *= c.evaporation * max(1.0 + c.evaporation_cos * cos + c.evaporation_sin * sin, 0.0)
    moisture = soak(moisture, water_mm / c.capacity_mm, demand_mm / c.capacity_mm)
    storm_mm = storm_mm * (c.storm_hours / (c.storm_hours + c.step_hours)) + water_mm + 1e-12
    land = Land(high, middle, low, warmth_c, moisture, storm_mm)
    if water_mm <= 0.0:
        return land, 0.0
    return land, c.runoff / c.step_hours * water_mm * runoff_share(c, land, flow, water_mm)


@inlined
def rates(c: Catchment, flow: float) -> tuple[float, float, float, float]:
    """The share of the way to its input that a lag, the quick and slow stores and the gain go in a step."""
    root = math.sqrt(_levelled(c, flow))
    lag = c.step_hours * (1.0 + c.lag_speeding * (root - 1.0)) ** 2
    quick = c.step_hours * (1.0 + c.quick_speeding * (root - 1.0)) ** 2
    return (
        lag / (lag + c.lag_hours),
        quick / (quick + c.quick_hours),
        c.step_hours / (c.step_hours + c.slow_hours),
        c.step_hours / (c.step_hours + c.gain_hours),
    )


@inlined
def _quick_share(c: Catchment) -> float:
    return (1.0 - c.flash_share) * (1.0 - c.slow_share)


@inlined
def _route(c: Catchment, stores: Stores, effective: float, rate: tuple[float, float, float, float]) -> Stores:
    first, second, quick, slow, gain = stores
    gain += rate[3] * (1.0 - gain)
    # The trickle keeps an empty store out of the denormal numbers, on which arithmetic is slow.
    first += rate[0] * (gain * effective + 1e-12 - first)
    second += rate[0] * (first - second)
    quick += rate[1] * (_quick_share(c) * second - quick)
    slow += rate[2] * ((1.0 - c.flash_share) * c.slow_share * second + c.base_flow - slow)
    return Stores(first, second, quick, slow, gain)


@inlined
def _delay(c: Catchment) -> tuple[int, float]:
    steps = c.delay_hours / c.step_hours
    return int(steps), steps - int(steps)


@inlined
def land_at(trace: Floats, row: int) -> Land:
    snow = trace[row, HIGH_SNOW], trace[row, MIDDLE_SNOW], trace[row, LOW_SNOW]
    return Land(snow[0], snow[1], snow[2], trace[row, WARMTH], trace[row, MOISTURE], trace[row, STORM])


@inlined
def stores_at(trace: Floats, row: int) -> Stores:
    lags = trace[row, FIRST_LAG], trace[row, SECOND_LAG]
    return Stores(lags[0], lags[1], trace[row, QUICK], trace[row, SLOW], trace[row, GAIN])


@inlined
def _note(trace: Floats, row: int, land: Land, stores: Stores) -> None:
    trace[row, FIRST_LAG], trace[row, SECOND_LAG], trace[row, QUICK], trace[row, SLOW], trace[row, GAIN] = (
        stores
    )
    trace[row, HIGH_SNOW], trace[row, MIDDLE_SNOW], trace[row, LOW_SNOW] = land[:3]
    trace[row, WARMTH], trace[row, MOISTURE], trace[row, STORM] = land[3:]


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
        covariance[index // STATES, index % STATES] = memory[TRACED + index]
    land, stores = land_at(trace, first - 1), stores_at(trace, first - 1)
    log_variance, unseen = memory[LOG_VARIANCE], memory[UNSEEN_RAIN]
    best, gap, started = memory[BEST_FLOW], memory[GAP], memory[STARTED]
    whole, part = _delay(c)
    fading = 1.0 - c.step_hours / (c.step_hours + c.delay_hours + 2 * c.lag_hours)

    for row in range(first, stop):
        flow = gauged(c, stores)
        rain_mm = (1 - part) * tape[row - whole, RAIN] + part * tape[row - whole - 1, RAIN]
        weather = tape[row, TEMPERATURE], tape[row, EVAPORATION], tape[row, SEASON_COS], tape[row, SEASON_SIN]
        land, effective = _wet(c, land, flow, rain_mm, weather)
        rate = rates(c, flow)
        stores = _route(c, stores, effective, rate)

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
        pour(covariance, QUICK, 1.0 - rate[1], SECOND_LAG, rate[1] * _quick_share(c))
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
            correct(states, covariance, link, error, drift + c.gauge_noise**2 * size)
            stores = _possible(c, stores, states[0], states[1], states[2], states[3], states[4])
            if c.variance_rate and not gap:
                log_variance = adapt_variance(log_variance, error**2 / size, c.variance_rate, 1e-8)
            if c.state_adaption:
                # What built up over a gap is no one step's error.
                innovation = (tape[row, FLOW] - best) / (1.0 + gap)
                best, change = tape[row, FLOW], change + innovation
            drift, gap = 0.0, 0.0
        unseen = unseen * fading + tape[row, UNMEASURED] if unseen > 1e-3 else tape[row, UNMEASURED]

        _note(trace, row, land, stores)
        trace[row, BEST_FLOW], trace[row, CHANGE], trace[row, INNOVATION] = best, change, innovation
        trace[row, LOG_VARIANCE], trace[row, DRIFT], trace[row, UNSEEN_RAIN] = log_variance, drift, unseen
        trace[row, GAP], trace[row, STARTED] = gap, started

    for index in range(TRACED):
        memory[index] = trace[stop - 1, index]
    for index in range(STATES * STATES):
        memory[TRACED + index] = covariance[index // STATES, index % STATES]


@kernel
def project(c: Catchment, tape: Floats, trace: Floats, rows: Ints, rain_mm: Floats) -> tuple[Floats, Floats]:
    """Run on from each of `rows` under its row of `rain_mm`: the flow and its slow part, from lead 0.

    Of the tape only the past is read. The coming days are taken to be as warm as the last one.
    """
    steps = rain_mm.shape[1]
    flows, slows = np.empty((len(rows), steps + 1)), np.empty((len(rows), steps + 1))
    whole, part = _delay(c)
    day = steps_in_day(c.step_hours * 3600)
    cooling = 12.0 / (12.0 + c.step_hours) if day > 1 else 0.0
    now = np.empty((ABREAST, BEST_FLOW))
    for block in range(0, len(rows), ABREAST):
        count = min(ABREAST, len(rows) - block)
        for run in range(count):
            for index in range(BEST_FLOW):
                now[run, index] = trace[rows[block + run], index]
            flows[block + run, 0], slows[block + run, 0] = gauged(c, stores_at(now, run)), now[run, SLOW]
        lasting = 1.0
        for lead in range(1, steps + 1):
            lasting *= cooling
            yesterday, due = (lead - 1) % day + 1 - day, lead - whole
            for run in range(count):
                issue = block + run
                row, flow = rows[issue], flows[issue, lead - 1]
                later = rain_mm[issue, due - 1] if due > 0 else tape[row + due, RAIN]
                earlier = rain_mm[issue, due - 2] if due > 1 else tape[row + due - 1, RAIN]
                warming = tape[row, TEMPERATURE] - tape[row - day, TEMPERATURE]
                weather = (
                    tape[row + yesterday, TEMPERATURE] + lasting * warming,
                    tape[row + yesterday, EVAPORATION],
                    tape[row, SEASON_COS],
                    tape[row, SEASON_SIN],
                )
                land, effective = _wet(
                    c, land_at(now, run), flow, (1 - part) * later + part * earlier, weather
                )
                stores = _route(c, stores_at(now, run), effective, rates(c, flow))
                _note(now, run, land, stores)
                flows[issue, lead], slows[issue, lead] = gauged(c, stores), stores.slow
    return flows, slows
