"""The readings that bear on some steps, with the verdicts that need no memory: ruling, source and range."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Codes, Floats, Ints, kernel
from bankfull_models.preparation.gauges import Gauge, Ruling
from bankfull_models.preparation.spans import LONGEST_SPAN
from bankfull_models.preparation.steps import Steps
from bankfull_models.quantities import Quality, Quantity


class Verdict(IntEnum):
    """Why a reading is left out. In lower case, the name is the `check` of its flag."""

    GOOD = 0
    OPERATOR = 1
    SOURCE = 2
    RANGE = 3
    SPIKE = 4
    STUCK = 5
    JUMP = 6
    BLOCKED = 7
    WILD = 8


class Readings(NamedTuple):
    """Fresh arrays, so that every kernel sees one signature. The checks write into the last two."""

    times: Ints
    values: Floats
    spans: Ints
    rulings: Codes
    verdicts: Codes
    evidence: Floats
    """The figure that a verdict's reason quotes."""


def screen(gauge: Gauge, steps: Steps, area_km2: float | None) -> Readings:
    """Totals include the one before the steps and any that may reach back into them."""
    is_total = gauge.quantity.is_total
    first = int(gauge.times.searchsorted(steps.opening, "right"))
    stop = int(gauge.times.searchsorted(steps.closing + LONGEST_SPAN * is_total, "right"))
    part = slice(max(first - is_total, 0), stop)
    size = stop - part.start
    readings = Readings(
        gauge.times[part].astype(np.int64),
        gauge.values[part].astype(np.float64),
        gauge.spans[part].astype(np.int64) if is_total else np.zeros(size, dtype=np.int64),
        gauge.rulings[part].astype(np.uint8),
        np.zeros(size, dtype=np.uint8),
        np.zeros(size),
    )
    low, high = _RANGES[gauge.quantity]
    if gauge.quantity is Quantity.FLOW and area_km2:
        high = min(high, _greatest_flood_m3s(area_km2))
    _screen(*readings, gauge.quality[part].astype(np.uint8), low, high, steps.seconds if is_total else 0)
    return readings


# The upper limit of a total is for an hour, and grows as the square root of its span, as the world's
# record rainfalls do. Levels may stand on any datum.
_RANGES = {
    Quantity.RAIN: (0.0, 400.0),
    Quantity.EVAPORATION: (-5.0, 8.0),
    Quantity.TEMPERATURE: (-80.0, 60.0),
    Quantity.FLOW: (0.0, 400_000.0),
    Quantity.LEVEL: (-450.0, 6000.0),
}


def _greatest_flood_m3s(area_km2: float) -> float:
    """Twice the envelope of the world's greatest floods, leaving room for an area that is a rough guess."""
    return float(2 * 500 * area_km2**0.43)


@kernel
def _screen(
    times: Ints,
    values: Floats,
    spans: Ints,
    rulings: Codes,
    verdicts: Codes,
    evidence: Floats,
    quality: Codes,
    low: float,
    high: float,
    default_span: int,
) -> None:
    for i in range(len(times)):
        limit = high
        if default_span:
            span = min(spans[i], LONGEST_SPAN) if spans[i] > 0 else default_span
            spans[i] = max(min(span, times[i] - times[i - 1]), 1) if i else span
            limit = high * np.sqrt(max(spans[i], 60) / 3600)
        if rulings[i] == Ruling.REJECT.value:
            verdicts[i] = Verdict.OPERATOR.value
        elif rulings[i] == Ruling.ACCEPT.value:
            if low == 0:  # no model can take negative rain or flow, whoever vouches for it
                values[i] = max(values[i], 0.0)
        elif quality[i] == Quality.SUSPECT.value:
            verdicts[i] = Verdict.SOURCE.value
        elif not low <= values[i] <= limit:
            verdicts[i], evidence[i] = Verdict.RANGE.value, low if values[i] < low else limit
