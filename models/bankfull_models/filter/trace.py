"""The trace: what the extended model's filter knew at each row of the tape."""

from bankfull_models.arrays import Floats
from bankfull_models.filter.catchment import Land, Stores
from bankfull_models.inlining import inlined

STATES = 5
FIRST_LAG, SECOND_LAG, QUICK, SLOW, GAIN = range(STATES)
HIGH_SNOW, MIDDLE_SNOW, LOW_SNOW, WARMTH, MOISTURE, STORM = range(5, 11)

BEST_FLOW = 11
"""The reading, or the last one moved on by the model."""
CHANGE = 12
INNOVATION = 13
LOG_VARIANCE = 14
DRIFT = 15
"""The variance of BEST_FLOW: zero while the gauge reports."""
UNSEEN_RAIN = 16
"""Steps of unmeasured rain that have yet to show at the gauge."""
GAP = 17
"""Steps since the last reading."""
STARTED = 18
AFTER_SPIKE = 19
"""This row's reading showed the one before to be a spike."""
TRACED = 20


@inlined
def land_at(trace: Floats, row: int) -> Land:
    high, middle, low = trace[row, HIGH_SNOW], trace[row, MIDDLE_SNOW], trace[row, LOW_SNOW]
    return Land(high, middle, low, trace[row, WARMTH], trace[row, MOISTURE], trace[row, STORM])


@inlined
def stores_at(trace: Floats, row: int) -> Stores:
    first, second = trace[row, FIRST_LAG], trace[row, SECOND_LAG]
    return Stores(first, second, trace[row, QUICK], trace[row, SLOW], trace[row, GAIN])


@inlined
def note(trace: Floats, row: int, land: Land, stores: Stores) -> None:
    trace[row, FIRST_LAG], trace[row, SECOND_LAG] = stores.first_lag, stores.second_lag
    trace[row, QUICK], trace[row, SLOW], trace[row, GAIN] = stores.quick, stores.slow, stores.gain
    trace[row, HIGH_SNOW], trace[row, MIDDLE_SNOW] = land.high_snow_mm, land.middle_snow_mm
    trace[row, LOW_SNOW], trace[row, WARMTH] = land.low_snow_mm, land.warmth_c
    trace[row, MOISTURE], trace[row, STORM] = land.moisture, land.storm_mm


@inlined
def movement(trace: Floats, row: int, now: int) -> tuple[float, float]:
    """A row's change and innovation, as they are understood by the row `now`."""
    if row < now and trace[row + 1, AFTER_SPIKE]:
        return trace[row, CHANGE] - trace[row, INNOVATION], 0.0
    return trace[row, CHANGE], trace[row, INNOVATION]
