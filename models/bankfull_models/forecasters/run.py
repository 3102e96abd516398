"""What passes between a method and the code that all rain-driven methods share."""

from typing import NamedTuple

from bankfull_models.arrays import Floats, Ints
from bankfull_models.rainfall.tape import Climate, blank_rows, extend
from bankfull_models.record import Record

ROWS_AT_ONCE = 8192
"""Issues times leads, to keep a long hindcast within the processor's cache."""


class Run(NamedTuple):
    """A pass of the filter."""

    tape: Floats
    trace: Floats
    start: int
    """The time of the tape's first row."""
    widths: Floats
    """At first, and after each of `learned_at`."""
    learned_at: Ints


class Prediction(NamedTuple):
    """By issue and lead, in the tape's units."""

    mean: Floats
    quantiles: Floats
    slow: Floats


class Present(NamedTuple):
    """The filter at one time, in the tape's units."""

    flow: float
    gain: float
    variance: float
    has_started: bool
    is_startled: bool = False
    """The last reading was further from the prediction than is known from calibration."""


def lookback_steps(step_seconds: int) -> int:
    """How far back along the trace a forecast may read: a day, and at least 24 steps."""
    return max(round(86_400 / step_seconds), 24) + 1


def calibration_tape(climate: Climate, record: Record) -> tuple[Floats, int]:
    """The record after enough blank rows for any delay, and the row at which it starts."""
    before, blank = record.start - record.step_seconds, 4 * lookback_steps(record.step_seconds)
    return extend(climate, blank_rows(climate, blank, before), before, record), blank
