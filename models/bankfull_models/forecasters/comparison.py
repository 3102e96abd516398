"""Young's (2002) Table 1 for any river: what the decomposition, the filter and each adaption earn."""

from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.calibration.parallel import identify
from bankfull_models.calibration.requirements import usable_part
from bankfull_models.errors import DataError
from bankfull_models.filter.parallel import LEAST_FLOW
from bankfull_models.forecasters.run import calibration_tape
from bankfull_models.forecasters.young2002 import Young2002Model, decomposition_of
from bankfull_models.model import Progress, Settings, no_progress
from bankfull_models.rainfall.tape import RAIN, climate_of
from bankfull_models.record import Record

LEVELS = {
    "state only": (False, False),
    "state and gain": (True, False),
    "state and variance": (False, True),
    "state, gain and variance": (True, True),
}


@dataclass(frozen=True)
class AdaptionRow:
    """Coefficients of determination, R² = 1 - var(error) / var(flow), with no knowledge of rain to come."""

    adaption: str
    ahead: float
    one_step: float
    undecomposed: float
    """This row's transfer function run as it stands, on past readings, with no filter."""
    naive: float


@dataclass(frozen=True)
class AdaptionTable:
    lead_steps: int
    lead_hours: float
    rows: tuple[AdaptionRow, ...]


def undecomposed_forecast(model: Young2002Model, record: Record, issues: Ints, lead: int) -> Floats:
    """The recursion of equation 6.1, started from the last readings. NaN where one of them is missing."""
    stores, climate = model.stores, model.climate
    function = decomposition_of(stores).combined()
    tape, first = calibration_tape(climate, record)
    read = np.append(np.full(first, np.nan), (record.target - climate.datum) / climate.scale)
    rows = issues + first
    flows = {-back: read[rows - back] for back in range(len(function.a) + len(function.b) + function.delay)}
    for step in range(1, lead + 1):
        flows[step] = -sum(a * flows[step - 1 - back] for back, a in enumerate(function.a)) + np.zeros(
            len(rows)
        )
        for back, b in enumerate(function.b):
            if (fell := step - function.delay - back) <= 0:
                wetness = np.clip(flows[fell - 1], LEAST_FLOW, stores.ceiling) ** stores.gamma
                flows[step] += b * stores.scale * wetness * tape[rows + fell, RAIN]
    return climate.datum + climate.scale * flows[lead]


def adaption_table(
    record: Record, split: int, lead_steps: int | None = None, progress: Progress = no_progress
) -> AdaptionTable:
    """Fit each level before the step `split`, for one lead, and judge it from there on.

    As in the paper, the lead is by default the model's delay: the longest that needs no rain forecast.
    """
    early = record.cut(0, split)
    if lead_steps is None:
        part = usable_part(early, Settings(horizon_steps=1))
        climate = climate_of(part)
        lead_steps = max(identify(climate, *calibration_tape(climate, part)).decomposition.delay, 1)
    issues, leads = np.arange(split, len(record) - lead_steps), np.array([1, lead_steps])
    now, (soon, later) = record.target[issues], record.target[issues + leads[:, None]]

    rows = []
    for number, (name, (gain, variance)) in enumerate(LEVELS.items()):
        progress(number / len(LEVELS), f"Adapting {name}")
        settings = Settings(horizon_steps=lead_steps, gain_adaption=gain, variance_adaption=variance)
        model = Young2002Model.calibrate(early, settings, leads=leads[1:])
        filtered = model.hindcast(record, issues, leads).mean
        plain = undecomposed_forecast(model, record, issues, lead_steps)
        judged = np.isfinite(now + soon + later + plain)
        if judged.sum() < 10 or np.ptp(later[judged]) == 0 or np.ptp(soon[judged]) == 0:
            raise DataError("There are too few readings after the split, or they never change.")
        pairs = (filtered[:, 1], later), (filtered[:, 0], soon), (plain, later), (now, later)
        scores = (1 - np.var((made - seen)[judged]) / np.var(seen[judged]) for made, seen in pairs)
        rows.append(AdaptionRow(name, *map(float, scores)))
    progress(1.0, "Comparing")
    return AdaptionTable(lead_steps, lead_steps * record.step_hours, tuple(rows))
