"""The tape: a record as the kernels read it, a row per step, scaled and with its weather gaps filled."""

import math
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

FLOW, SEEN, RAIN, UNMEASURED, TEMPERATURE, EVAPORATION, SEASON_COS, SEASON_SIN = range(8)
COLUMNS = 8
KEPT_COLUMNS = 6
"""The rest follow from the time."""

DAY_SECONDS = 86_400
YEAR_SECONDS = 365.2425 * DAY_SECONDS
TYPICAL_EVAPORATION_MM_PER_HOUR = 0.07


class Climate(NamedTuple):
    """What is normal for a river: the scale of its flow, and the weather to assume where none is known."""

    step_seconds: float
    datum: float
    scale: float
    """The kernels see (target - datum) / scale."""
    has_rain: float
    has_temperature: float
    has_evaporation: float
    rain_mm: float
    rain_spread_mm: float
    rain_persistence: float
    temperature_c: float
    temperature_cos: float
    temperature_sin: float
    evaporation_mm: float
    evaporation_cos: float
    evaporation_sin: float


def spans_seasons(record: Record) -> bool:
    """Whether the record is long enough to tell a season's effect from one storm's."""
    return len(record) * record.step_seconds > 0.9 * YEAR_SECONDS


def _measured(values: Floats | None) -> bool:
    return values is not None and bool(np.isfinite(values).mean() > 0.1)


def _annual_cycle(record: Record, values: Floats | None) -> Floats:
    if values is None or not _measured(values):
        return np.zeros(3)
    known = np.isfinite(values)
    if not spans_seasons(record) or known.mean() < 0.6:
        return np.array([values[known].mean(), 0.0, 0.0])
    angle = 2 * np.pi * record.times[known] / YEAR_SECONDS
    terms = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
    return np.asarray(np.linalg.lstsq(terms, values[known])[0], dtype=np.float64)


def _rain_statistics(record: Record) -> tuple[float, float, float]:
    if record.rain_mm is None or not _measured(record.rain_mm):
        return 0.0, 0.0, 0.0
    mean, spread = float(np.nanmean(record.rain_mm)), float(np.nanstd(record.rain_mm))
    anomaly = np.nan_to_num(record.rain_mm - mean)
    persistence = float(anomaly[1:] @ anomaly[:-1]) / max(float(anomaly @ anomaly), 1e-12)
    return mean, spread, float(np.clip(persistence, 0.0, 0.95))


def climate_of(record: Record) -> Climate:
    known = record.target[np.isfinite(record.target)]
    datum = 0.0
    if record.quantity is Quantity.LEVEL:
        # A little below the lowest level, so that a drier summer still leaves water in the stores.
        low = np.quantile(known, 0.001)
        datum = low - 0.25 * np.abs(known - low).mean()
    values = (
        record.step_seconds,
        datum,
        np.abs(known - datum).mean(),
        *(_measured(series) for series in (record.rain_mm, record.temp_c, record.pet_mm)),
        *_rain_statistics(record),
        *_annual_cycle(record, record.temp_c),
        *_annual_cycle(record, record.pet_mm),
    )
    return Climate(*map(float, values))


@kernel
def steps_in_day(step_seconds: float) -> int:
    return max(round(DAY_SECONDS / step_seconds), 1)


@kernel
def _complete(climate: Climate, tape: Floats, first: int, start: int) -> None:
    """Add the seasons, and fill the gaps from row `first` on, each from earlier rows only."""
    hours, day = climate.step_seconds / 3600, steps_in_day(climate.step_seconds)
    for row in range(len(tape)):
        angle = 2 * math.pi * (start + row * climate.step_seconds) / YEAR_SECONDS
        cos, sin = math.cos(angle), math.sin(angle)
        tape[row, SEASON_COS], tape[row, SEASON_SIN] = cos, sin
        if row < first:
            continue

        flow = (tape[row, FLOW] - climate.datum) / climate.scale
        tape[row, SEEN] = 1.0 if math.isfinite(flow) else 0.0
        tape[row, FLOW] = flow if math.isfinite(flow) else 0.0

        rain, cover = max(tape[row, RAIN], 0.0), min(max(tape[row, UNMEASURED], 0.0), 1.0)
        if not climate.has_rain:
            rain, cover = 0.0, 1.0
        elif not math.isfinite(tape[row, RAIN] + tape[row, UNMEASURED]):
            rain, cover = 0.0, 0.0
        before = tape[row - 1, RAIN] if row else climate.rain_mm
        usual = climate.rain_mm + climate.rain_persistence * (before - climate.rain_mm)
        # The part of a step that was measured says more of the rest than the step before does.
        tape[row, RAIN] = rain + (1.0 - cover) * (rain + 0.25 * usual) / (cover + 0.25)
        tape[row, UNMEASURED] = 1.0 - cover

        if not (climate.has_temperature and math.isfinite(tape[row, TEMPERATURE])):
            normal = climate.temperature_c + climate.temperature_cos * cos + climate.temperature_sin * sin
            last = tape[row - 1, TEMPERATURE] if row else normal
            tape[row, TEMPERATURE] = normal + (last - normal) * math.exp(-hours / 72)

        if climate.has_evaporation and math.isfinite(tape[row, EVAPORATION]):
            demand = tape[row, EVAPORATION]
        elif climate.has_evaporation:
            demand = climate.evaporation_mm + climate.evaporation_cos * cos + climate.evaporation_sin * sin
            if row >= day:
                demand = 0.5 * (demand + tape[row - day, EVAPORATION])
        elif climate.has_temperature:
            demand = TYPICAL_EVAPORATION_MM_PER_HOUR * hours * (tape[row, TEMPERATURE] + 5) / 15
        else:
            demand = TYPICAL_EVAPORATION_MM_PER_HOUR * hours
        tape[row, EVAPORATION] = max(demand, 0.0)


def blank_rows(climate: Climate, rows: int, end: int) -> Floats:
    """The kept columns of `rows` steps up to the time `end`, of which nothing is known."""
    tape = np.full((rows, COLUMNS), np.nan)
    _complete(climate, tape, 0, end - (rows - 1) * int(climate.step_seconds))
    return tape[:, :KEPT_COLUMNS]


def extend(climate: Climate, kept: Floats, end: int, record: Record | None = None) -> Floats:
    """A tape of the `kept` rows, which end at the time `end`, followed by the record."""
    first = len(kept)
    tape = np.full((first + (0 if record is None else len(record)), COLUMNS), np.nan)
    tape[:first, :KEPT_COLUMNS] = kept
    if record is not None:
        tape[first:, UNMEASURED] = 1.0 if record.rain_cover is None else record.rain_cover
        given = {
            FLOW: record.target,
            RAIN: record.rain_mm,
            TEMPERATURE: record.temp_c,
            EVAPORATION: record.pet_mm,
        }
        for column, values in given.items():
            if values is not None:
                tape[first:, column] = values
    _complete(climate, tape, first, end - (first - 1) * int(climate.step_seconds))
    return tape
