"""Asking for a recalibration."""

from typing import Literal

from pydantic import Field

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.fields import Given, Moment
from bankfull.operations import jobs
from bankfull.operations.inputs import Inputs, load_inputs
from bankfull.operations.records import MOST_STEPS
from bankfull.operations.service import Service
from bankfull.store import catchments
from bankfull.times import iso

KIND = "recalibration"


class RecalibrationRequest(Given):
    start: Moment | None = None
    """By default the first reading."""
    end: Moment | None = None
    """Only readings before this are fitted. By default all are."""
    method: Literal["extended", "young2002", "routing"] | None = None
    """By default `routing` where there are upstream gauges, and otherwise `extended`."""
    horizon_steps: int | None = Field(None, ge=48, le=192)
    """How far the model forecasts. By default as far as the active one, or 48 steps."""
    activate: bool | None = None
    """True insists, false only stores it; by default it is activated if better. A first model always is."""


def request(service: Service, id: str, given: RecalibrationRequest, by: str) -> jobs.JobView:
    with service.database.write() as tx:
        window(load_inputs(tx, catchments.get(tx, id)), given)
        return jobs.enqueue(service, tx, KIND, id, given, by)


def window(inputs: Inputs, given: RecalibrationRequest) -> tuple[int, int]:
    """The first step to fit, and the last step with any reading. Refuses what plainly cannot be fitted."""
    catchment, target, period = inputs.catchment, inputs.target, inputs.period()
    if target is None or target.series.first_time is None or period is None:
        raise InvalidInputError(
            f"Catchment {catchment.id!r} has no readings of {inputs.quantity}. Calibration needs at least a "
            "couple of months of them, with the rain or upstream gauges of the same time; years are better."
        )
    first, last = period
    start = first if given.start is None else max(first, inputs.step_holding(given.start))
    if start > last or (given.end is not None and given.end <= start):
        raise InvalidInputError(
            f"There are no readings between start and end: they run from {iso(first)} to {iso(last)}."
        )
    if (last - start) // catchment.step_seconds >= MOST_STEPS:
        raise TooLargeError(
            f"From {iso(start)} to {iso(last)} is over {MOST_STEPS:,} steps; give a later start."
        )
    return start, last
