"""What the per-lead correction and the error network are told about a forecast."""

import math

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.bounds.network import Singles
from bankfull_models.filter.catchment import LOW_FLOW, Catchment, delay_steps, excess, rates, runoff_share
from bankfull_models.filter.trace import (
    BEST_FLOW,
    GAIN,
    HIGH_SNOW,
    LOG_VARIANCE,
    LOW_SNOW,
    MOISTURE,
    SECOND_LAG,
    SLOW,
    STORM,
    land_at,
    movement,
)
from bankfull_models.inlining import inlined
from bankfull_models.rainfall.tape import RAIN, SEASON_COS, SEASON_SIN, TEMPERATURE, steps_in_day

_WINDOWS = np.array([0, 1, 2, 3, 6, 12, 24])
"""Edges of the spans of the past, in steps back, over which changes, innovations and rain are averaged."""
_SPANS = len(_WINDOWS) - 1

# The terms, all in units of flow. First what has happened,
_CHANGES, _INNOVATIONS, _FALLEN = 0, _SPANS, 2 * _SPANS - 2
_FLOW, _SLOW, _LAGGED, _YESTERDAY = range(_FALLEN + _SPANS, _FALLEN + _SPANS + 4)
# then the catchment's run without rain,
_DRY, _DRY_SLOPE, _DRY_MEAN = range(_YESTERDAY + 1, _YESTERDAY + 4)
# and last what the rain to come adds. None of these falls with more rain.
RESPONSE, _JUST_BEFORE, _LATELY, _LONG_SINCE, _BURST, _SOAKING, TERMS = range(_DRY_MEAN + 1, _DRY_MEAN + 8)

_CONTEXT = 21
FEATURES = TERMS + _CONTEXT + 1
"""The last is left for the correction."""


@kernel
def _pulse_response(c: Catchment, trace: Floats, row: int, peaks: Floats) -> None:
    """The highest flow, by each lead, from a millimetre of rain in one step of a moderate storm."""
    flow = max(trace[row, BEST_FLOW], 0.0)
    lag, quickness, _, _ = rates(c, flow)
    share = runoff_share(c, land_at(trace, row), flow, c.rain_spread_mm)
    first, second, quick, peak = lag * c.runoff / c.step_hours * share, 0.0, 0.0, 0.0
    for lead in range(len(peaks)):
        second += lag * (first - second)
        quick += quickness * ((1.0 - c.flash_share) * (1.0 - 0.9 * c.slow_share) * second - quick)
        first *= 1.0 - lag
        peak = max(peak, c.flash_share * second + quick)
        peaks[lead] = peak


@kernel
def pulse_responses(c: Catchment, trace: Floats, rows: Ints, steps: int) -> Floats:
    peaks = np.empty((len(rows), steps + 1))
    for issue in range(len(rows)):
        _pulse_response(c, trace, rows[issue], peaks[issue])
    return peaks


@inlined
def _share(value: float, half: float) -> float:
    return value / (abs(value) + half)


@kernel
def _look_back(
    c: Catchment, tape: Floats, trace: Floats, row: int, past: Floats, daily: Floats
) -> tuple[float, float, float]:
    """Fill in the terms of the past and the course of the last day. Returns the size of the latest changes,
    of the latest innovations, and of those of the whole window.

    What happened at a higher flow is scaled down to the present one: that flood has passed.
    """
    flow = max(trace[row, BEST_FLOW], 0.0)
    unrest = roughness = long_roughness = 0.0
    for span in range(_SPANS):
        change = innovation = rain = 0.0
        for back in range(_WINDOWS[span], _WINDOWS[span + 1]):
            moved, surprise = movement(trace, row - back, row)
            passed = (flow + LOW_FLOW) / (max(trace[row - back, BEST_FLOW], flow) + LOW_FLOW)
            leap = excess(c, trace[row - back, BEST_FLOW], surprise)
            change += passed * (moved - leap)
            innovation += passed * (surprise - leap)
            rain += tape[row - back, RAIN]
            long_roughness += passed * abs(surprise) / _WINDOWS[-1]
            if back < 4:
                unrest += passed * abs(moved) * 0.5 ** (back + 1)
                roughness += passed * abs(surprise) / 4
        length = _WINDOWS[span + 1] - _WINDOWS[span]
        past[_CHANGES + span], past[_FALLEN + span] = change / length, rain / length
        if _INNOVATIONS + span < _FALLEN:
            past[_INNOVATIONS + span] = innovation / length
    past[_FLOW], past[_SLOW], past[_LAGGED] = flow, trace[row, SLOW], trace[row, SECOND_LAG]

    # Melt, evaporation and sluices repeat daily; a storm does not, so a restless day counts for little.
    day, travelled = len(daily) - 1, 0.0
    for step in range(day):
        moved, _ = movement(trace, row - day + step + 1, row)
        daily[step + 1], travelled = daily[step] + moved, travelled + abs(moved)
    repeats, drift = 1.0 / (1.0 + (travelled / (flow + LOW_FLOW)) ** 2), daily[day] / day
    for step in range(day + 1):
        daily[step] = repeats * (daily[step] - drift * step)
    return unrest, roughness, long_roughness


@kernel
def _conditions(
    tape: Floats, trace: Floats, row: int, past: Floats, rain_unit: float, seasonal: float, context: Floats
) -> None:
    context[1] = 0.5 * math.log(past[_FLOW] + LOW_FLOW)
    context[2] = 0.2 * trace[row, LOG_VARIANCE]
    context[3] = trace[row, MOISTURE]
    context[4] = _share(trace[row, STORM], 15.0)
    context[5] = math.log(trace[row, GAIN])
    # Faint, or the network would learn the dates of the floods.
    context[6] = 0.1 * seasonal * tape[row, SEASON_COS]
    context[7] = 0.1 * seasonal * tape[row, SEASON_SIN]
    context[8] = _share(trace[row, HIGH_SNOW] + trace[row, LOW_SNOW], 40.0)
    context[9] = _share(tape[row, TEMPERATURE], 5.0)
    context[10] = _share(past[_FALLEN], rain_unit)
    context[11] = _share(past[_FALLEN + 1] + past[_FALLEN + 2], 2 * rain_unit)
    context[12] = _share(past[_FALLEN + 3] + past[_FALLEN + 4], rain_unit)


@kernel
def describe(
    c: Catchment,
    tape: Floats,
    trace: Floats,
    rows: Ints,
    leads: Ints,
    rain_mm: Floats,
    dry: Floats,
    wet: Floats,
    sighted: float,
    seasonal: float,
) -> tuple[Floats, Singles, Floats]:
    """By issue and lead: terms in units of flow, features without units, and the scale of the error.

    `dry` and `wet` are the catchment's runs without and with `rain_mm`, which is known if `sighted`.
    No lead is told of rain that falls after it.
    """
    terms = np.empty((len(rows), len(leads), TERMS))
    features = np.empty((len(rows), len(leads), FEATURES), np.float32)
    scales = np.empty((len(rows), len(leads)))
    steps, day = rain_mm.shape[1], steps_in_day(c.step_hours * 3600)
    past, context, sizes = np.zeros(TERMS), np.zeros(_CONTEXT), np.ones(TERMS)
    peaks, daily, course = np.empty(steps + 1), np.zeros(day + 1), np.zeros((steps + 1, 6))
    context[0], rain_unit = sighted, c.rain_spread_mm + 1e-6
    whole, part = delay_steps(c)
    for issue in range(len(rows)):
        row = rows[issue]
        _pulse_response(c, trace, row, peaks)
        unrest, roughness, long_roughness = _look_back(c, tape, trace, row, past, daily)
        _conditions(tape, trace, row, past, rain_unit, seasonal, context)
        size = past[_FLOW] + LOW_FLOW

        highest, total, lately, long_since, burst, soaking = dry[issue, 0], 0.0, 0.0, 0.0, 0.0, 0.0
        for step in range(1, steps + 1):
            highest, total = max(highest, dry[issue, step]), total + dry[issue, step] - dry[issue, 0]
            response = wet[issue, step] - dry[issue, step]
            rain = (1 - part) * rain_mm[issue, step - whole - 1] if step > whole else 0.0
            rain += part * rain_mm[issue, step - whole - 2] if step > whole + 1 else 0.0
            lately, long_since = lately + (response - lately) / 4, long_since + (response - long_since) / 16
            burst, soaking = burst + (rain - burst) / 3, soaking + (rain - soaking) / 12
            # An error in the stores drains away with them.
            course[step, 0] = (dry[issue, step] + LOW_FLOW) / (highest + LOW_FLOW)
            course[step, 1], course[step, 2], course[step, 3] = total / step, lately, long_since
            course[step, 4], course[step, 5] = burst, soaking

        for at in range(len(leads)):
            lead = leads[at]
            root, peak, left = math.sqrt(lead), peaks[lead], course[lead, 0]
            term = terms[issue, at]
            for index in range(_YESTERDAY):
                term[index] = left * past[index]
            for index in range(_FALLEN, _FLOW):
                term[index] *= peak
            term[_YESTERDAY] = left * daily[lead % day]
            term[_DRY] = left * (dry[issue, lead] - dry[issue, 0])
            term[_DRY_SLOPE], term[_DRY_MEAN] = (
                dry[issue, lead] - dry[issue, lead - 1],
                left * course[lead, 1],
            )
            term[RESPONSE] = wet[issue, lead] - dry[issue, lead]
            term[_JUST_BEFORE] = wet[issue, lead - 1] - dry[issue, lead - 1]
            term[_LATELY], term[_LONG_SINCE] = course[lead, 2], course[lead, 3]
            term[_BURST], term[_SOAKING] = 3 * peak * course[lead, 4], 12 * peak * course[lead, 5]

            rise = (dry[issue, lead] + LOW_FLOW) / left - dry[issue, 0] - LOW_FLOW
            scale = (
                0.5 * left * (2 * rise + dry[issue, 0] - dry[issue, lead])
                + 0.3 * (abs(term[RESPONSE]) + abs(term[_LATELY]))
                + left * root * (unrest + 0.5 * long_roughness)
                + 0.1 * (term[_FALLEN] + term[_FALLEN + 1] + term[_FALLEN + 2] + term[_SOAKING])
                + 0.004 * math.sqrt(lead * c.step_hours) * left * size
            )
            context[13], context[14] = 0.5 * math.log(lead), 1.0 / lead
            context[15] = 0.5 * math.log(scale / (root * left * size))
            context[16] = _share(left * root * roughness, 0.3 * scale)
            context[17] = _share(left * root * long_roughness, 0.3 * scale)
            context[18] = _share(peak * rain_unit, scale)
            context[19] = _share(course[lead, 5], 0.5 * rain_unit)
            context[20] = left

            scales[issue, at] = scale
            for index in range(_FALLEN):
                sizes[index] = root
            sizes[_FLOW] = sizes[_SLOW] = sizes[_LAGGED] = 0.05 * root
            for index in range(TERMS):
                features[issue, at, index] = _share(sizes[index] * term[index], scale)
            for index in range(_CONTEXT):
                features[issue, at, TERMS + index] = context[index]
    return terms, features, scales
