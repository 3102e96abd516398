"""Running the extended model's catchment on from the filter's states."""

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.filter.catchment import Catchment, delay_steps, gauged, rates, route, wet
from bankfull_models.filter.trace import BEST_FLOW, SLOW, land_at, note, stores_at
from bankfull_models.rainfall.tape import EVAPORATION, RAIN, SEASON_COS, SEASON_SIN, TEMPERATURE, steps_in_day

ABREAST = 8
"""Forecasts run side by side, since each step of one must wait for the step before."""


@kernel
def project(c: Catchment, tape: Floats, trace: Floats, rows: Ints, rain_mm: Floats) -> tuple[Floats, Floats]:
    """Run on from each of `rows` under its row of `rain_mm`: the flow and its slow part, from lead 0.

    Of the tape only the past is read. The coming days are taken to be as warm as the last one.
    """
    steps = rain_mm.shape[1]
    flows, slows = np.empty((len(rows), steps + 1)), np.empty((len(rows), steps + 1))
    whole, part = delay_steps(c)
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
                land, effective = wet(
                    c, land_at(now, run), flow, (1 - part) * later + part * earlier, weather
                )
                stores = route(c, stores_at(now, run), effective, rates(c, flow))
                note(now, run, land, stores)
                flows[issue, lead], slows[issue, lead] = gauged(c, stores), stores.slow
    return flows, slows
