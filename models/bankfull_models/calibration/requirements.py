"""What a record must hold to be calibrated on, and the part of it that is used."""

import math

import numpy as np

from bankfull_models.errors import DataError
from bankfull_models.model import Settings
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

FEWEST_DAYS = 20
FEWEST_STEPS = 60
LEAST_RAIN_MM = 10.0
MOST_STEPS = 70_000
"""Eight years of hours. More would add time but little skill."""


def usable_part(record: Record, settings: Settings) -> Record:
    """The latest steps that have readings, up to `MOST_STEPS`. Raises `DataError` if they will not do."""
    name = "level" if record.quantity is Quantity.LEVEL else "flow"
    if settings.horizon_steps < 1:
        raise DataError("The horizon must be at least one step.")
    seen = np.flatnonzero(np.isfinite(record.target))
    needed = max(math.ceil(FEWEST_DAYS * 24 / record.step_hours), FEWEST_STEPS, settings.horizon_steps + 10)
    if len(seen):
        seen = seen[seen > seen[-1] - MOST_STEPS]
    if len(seen) < needed:
        days = record.step_hours / 24
        raise DataError(
            f"Calibration needs at least {needed * days:.0f} days of {name} ({needed} steps), with some "
            f"rain among them; the record has {len(seen) * days:.1f} days ({len(seen)} steps)."
        )
    if np.count_nonzero(np.diff(seen) == 1) < needed // 2:
        raise DataError(
            f"Few {name} readings are one step ({record.step_hours:g} h) apart. "
            "Use a step as long as the time between readings."
        )
    # A year of weather before the first reading is enough to wet the soil and lay the snow.
    first = max(seen[0] - math.ceil(365 * 24 / record.step_hours), seen[-1] + 1 - MOST_STEPS, 0)
    part = record.cut(int(first), int(seen[-1]) + 1)
    if np.ptp(record.target[seen]) == 0:
        raise DataError(f"The {name} never changes. Calibration needs a period in which the river rises.")
    if part.rain_mm is not None and np.isfinite(part.rain_mm).mean() > 0.1:
        total_mm = np.nansum(part.rain_mm)
        if total_mm < LEAST_RAIN_MM:
            raise DataError(
                f"Calibration needs at least {LEAST_RAIN_MM:.0f} mm of rain, to see how the river answers "
                f"it; the record has {total_mm:.1f} mm."
            )
    return part
