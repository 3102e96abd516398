"""A forecast for rain that someone supposes. Nothing is stored and nobody is notified."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from bankfull.errors import ConflictError, InvalidInputError
from bankfull.fields import Given, Moment
from bankfull.operations.forecasting.batch import Occasion, attempt_all
from bankfull.operations.forecasting.documents import ForecastView, RainAssumed, to_view
from bankfull.operations.forecasting.filtering import FilterRun
from bankfull.operations.forecasting.outlooks import Assumptions
from bankfull.operations.forecasting.status import judge
from bankfull.operations.service import Service
from bankfull.store import catchments, forecasts
from bankfull.times import HOUR, iso
from bankfull_models.forecast import RainForecast


class WhatIf(Given):
    rain_mm: float = Field(ge=0, le=2000)
    """The total, falling evenly. The rest of the horizon is dry."""
    hours: float = Field(ge=0.01, le=2000)
    start_hours: float = Field(0, ge=0, le=2000)
    """How long after the issue time it begins."""
    at: Moment | None = None
    """The issue time; by default that of the latest forecast."""


def suppose(service: Service, id: str, given: WhatIf) -> ForecastView:
    if given.at is not None and given.at > service.now():
        raise InvalidInputError(f"at: {iso(given.at)} is in the future.")
    with service.database.read() as tx:
        catchment, (standing, _) = catchments.get(tx, id), forecasts.latest(tx, id)
        occasion = Occasion(at=catchment.latest_issue if given.at is None else given.at)
        [attempt] = attempt_all(
            service, tx, [catchment.key], occasion, lambda run, a: _with_storm(given, run, a)
        )
    if attempt.draft is None or attempt.run is None:
        raise ConflictError(attempt.problem)
    if "rain" not in attempt.run.served.inputs:
        raise ConflictError(f"The model of {id!r} does not use rain, so rain would change nothing.")
    horizon_hours = attempt.run.served.model.settings.horizon_steps * catchment.step_seconds / HOUR
    if given.start_hours + given.hours > horizon_hours:
        raise InvalidInputError(f"hours: the rain must end within the forecast's {horizon_hours:g} hours.")
    return to_view(judge(service, attempt.draft.issue, standing), attempt.draft.steps, revision=0)


def _with_storm(given: WhatIf, run: FilterRun, usual: Assumptions) -> Assumptions:
    step, count = run.served.model.step_seconds, run.served.model.settings.horizon_steps
    fallen = np.clip((np.arange(count + 1) * step / HOUR - given.start_hours) / given.hours, 0, 1)
    rain = RainForecast(
        issued_at=run.at, start=run.at + step, rain_mm=given.rain_mm * np.diff(fallen)[None, :]
    )
    remarks = [f"A what-if, not a forecast: {given.rain_mm:g} mm over {given.hours:g} h, and no other rain."]
    if any(name.startswith("upstream:") for name in run.served.inputs):
        remarks.append(
            "This rain is not supposed to fall above the upstream gauges, so a wide storm would do more."
        )
    return Assumptions(
        outlook=replace(usual.outlook, rain=rain, rain_is_exact=True),
        rain=RainAssumed(source="what-if", issued_at=run.at, members=1, until=run.at + count * step),
        remarks=tuple(remarks),
    )
