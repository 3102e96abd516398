"""What the per-lead correction and the error network are told about a forecast."""

import math

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.bounds.network import Singles
from bankfull_models.filter.catchment import (
    BEST_FLOW,
    CHANGE,
    GAIN,
    HIGH_SNOW,
    INNOVATION,
    LOG_VARIANCE,
    LOW_FLOW,
    LOW_SNOW,
    MOISTURE,
    SECOND_LAG,
    SLOW,
    STORM,
    Catchment,
    land_at,
    rates,
    runoff_share,
)
from bankfull_models.rainfall.tape import RAIN, SEASON_COS, SEASON_SIN, TEMPERATURE, steps_in_day

LOOKBACK_STEPS = 24
_WINDOWS = np.array([0, 1, 2, 3, 6, 12, LOOKBACK_STEPS])
"""Edges of the spans of the past, in steps back, over which changes and rain are added up."""
_SPANS = len(_WINDOWS) - 1

_CHANGES, _INNOVATIONS, _FALLEN = 0, _SPANS, 2 * _SPANS - 2
_FLOW = _FALLEN + _SPANS
_SLOW, _LAGGED, _DRY, _RESPONSE, _SLOPE, _HALFWAY, _YESTERDAY, _SOON, _LATE, TERMS = range(
    _FLOW + 1, _FLOW + 11
)
_CONTEXT = 20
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
    term, context, fallen = np.zeros(TERMS), np.zeros(_CONTEXT), np.zeros(_SPANS)
    peaks, coming, daily = np.empty(steps + 1), np.zeros(steps + 1), np.zeros(day + 1)
    for issue in range(len(rows)):
        row = rows[issue]
        flow = max(trace[row, BEST_FLOW], 0.0)
        _pulse_response(c, trace, row, peaks)
        for step in range(steps):
            coming[step + 1] = coming[step] + rain_mm[issue, step]
        for step in range(day):
            daily[step + 1] = daily[step] + trace[row - day + step + 1, CHANGE]

        unrest = roughness = rough_day = 0.0
        for span in range(_SPANS):
            change = innovation = rain = 0.0
            for back in range(_WINDOWS[span], _WINDOWS[span + 1]):
                change += trace[row - back, CHANGE]
                innovation += trace[row - back, INNOVATION]
                rain += tape[row - back, RAIN]
                rough_day += abs(trace[row - back, INNOVATION]) / LOOKBACK_STEPS
                if back < 4:
                    unrest += abs(trace[row - back, CHANGE]) * 0.5 ** (back + 1)
                    roughness += abs(trace[row - back, INNOVATION]) / 4
            length = _WINDOWS[span + 1] - _WINDOWS[span]
            term[_CHANGES + span], fallen[span] = change / length, rain / length
            if span < _SPANS - 2:
                term[_INNOVATIONS + span] = innovation / length
        term[_FLOW], term[_SLOW], term[_LAGGED] = flow, trace[row, SLOW], trace[row, SECOND_LAG]

        rain_unit = c.rain_spread_mm + 1e-6
        context[0] = sighted
        context[1] = 0.5 * math.log(flow + LOW_FLOW)
        context[2] = 0.2 * trace[row, LOG_VARIANCE]
        context[3] = trace[row, MOISTURE]
        context[4] = trace[row, STORM] / (trace[row, STORM] + 15.0)
        context[5] = math.log(trace[row, GAIN])
        context[6], context[7] = (
            0.1 * seasonal * tape[row, SEASON_COS],
            0.1 * seasonal * tape[row, SEASON_SIN],
        )
        snow_mm = trace[row, HIGH_SNOW] + trace[row, LOW_SNOW]
        context[8] = snow_mm / (snow_mm + 40.0)
        context[9] = tape[row, TEMPERATURE] / (abs(tape[row, TEMPERATURE]) + 5.0)
        context[10] = fallen[0] / (fallen[0] + rain_unit)
        context[11] = (fallen[1] + fallen[2]) / (fallen[1] + fallen[2] + 2 * rain_unit)
        context[12] = (fallen[3] + fallen[4]) / (fallen[3] + fallen[4] + rain_unit)

        for at in range(len(leads)):
            lead = leads[at]
            root, peak = math.sqrt(lead), peaks[lead]
            for span in range(_SPANS):
                term[_FALLEN + span] = fallen[span] * peak
            term[_DRY] = dry[issue, lead] - dry[issue, 0]
            term[_RESPONSE] = wet[issue, lead] - dry[issue, lead]
            term[_SLOPE] = wet[issue, lead] - wet[issue, lead - 1]
            term[_HALFWAY] = 0.5 * (wet[issue, lead // 2] + wet[issue, (lead + 1) // 2]) - wet[issue, 0]
            term[_YESTERDAY] = daily[lead % day] - daily[day] * (lead % day) / day
            term[_SOON] = coming[lead // 2] * peak
            term[_LATE] = (coming[lead] - coming[lead // 2]) * peak

            scale = (
                0.5 * abs(term[_DRY])
                + 0.5 * abs(term[_RESPONSE])
                + root * (unrest + 0.5 * rough_day)
                + 0.1 * peak * (fallen[0] + fallen[1] + fallen[2] + coming[lead])
                + 0.004 * math.sqrt(lead * c.step_hours) * (flow + LOW_FLOW)
            )
            context[13] = 0.5 * math.log(lead)
            context[14] = 1.0 / lead
            context[15] = 0.5 * math.log(scale / (root * (flow + LOW_FLOW)))
            context[16] = root * roughness / (root * roughness + 0.3 * scale)
            context[17] = root * rough_day / (root * rough_day + 0.3 * scale)
            context[18] = peak * rain_unit / (peak * rain_unit + scale)
            context[19] = coming[lead] / (coming[lead] + 2 * root * rain_unit)

            scales[issue, at] = scale
            for index in range(TERMS):
                terms[issue, at, index] = term[index]
                value = term[index] * (
                    root if index < _FALLEN else 0.05 * root if _FLOW <= index < _DRY else 1.0
                )
                features[issue, at, index] = value / (abs(value) + scale)
            for index in range(_CONTEXT):
                features[issue, at, TERMS + index] = context[index]
    return terms, features, scales


@kernel
def pulse_responses(c: Catchment, trace: Floats, rows: Ints, steps: int) -> Floats:
    peaks = np.empty((len(rows), steps + 1))
    for issue in range(len(rows)):
        _pulse_response(c, trace, rows[issue], peaks[issue])
    return peaks
