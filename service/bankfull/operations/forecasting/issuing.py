"""From a filter that has caught up to a forecast that says what it rests on."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from bankfull.errors import ConflictError
from bankfull.operations.appending import ahead_of_clock
from bankfull.operations.forecasting.documents import DataUsed, Issue, Observation, pack
from bankfull.operations.forecasting.filtering import Filtered, FilterRun
from bankfull.operations.forecasting.outlooks import Assumptions
from bankfull.operations.forecasting.risks import Risks, weigh
from bankfull.operations.forecasting.sightings import Sightings
from bankfull.operations.service import Service
from bankfull.times import DAY, HOUR, duration, iso
from bankfull_models.preparation.gauges import Role
from bankfull_models.preparation.rating import rating_at

WATCHED_SECONDS = 5 * DAY
"""Over the 48 days of a daily forecast, the season alone could hold a warning in force."""


class NoForecastError(ConflictError):
    """There is a plain reason why no forecast can be issued."""


@dataclass(frozen=True)
class Draft:
    issue: Issue
    steps: bytes
    seen: Sightings
    near: Risks | None = None
    """Those of the first `WATCHED_SECONDS`, where the forecast goes further."""

    @property
    def watched(self) -> Issue:
        """The forecast as warnings and the overview judge it."""
        near = self.near
        return (
            self.issue
            if near is None
            else self.issue.model_copy(update={"peak": near.peak, "thresholds": near.thresholds})
        )

    def fingerprint(self) -> str:
        """Equal for two forecasts that say the same, whenever they were made."""
        issue = self.issue
        limits = [(risk.name, risk.severity, risk.value) for risk in issue.thresholds]
        return hashlib.sha256(
            repr((issue.model_version, issue.notes, limits)).encode() + self.steps
        ).hexdigest()[:32]


def check_possible(service: Service, run: FilterRun) -> None:
    """What can be ruled out before any reading is loaded."""
    if run.at < run.served.origin:
        raise NoForecastError(f"The active model's record starts only at {iso(run.served.origin)}.")
    period = run.inputs.period()
    _check_readings_go_on(service, run, period and period[1])


def _check_readings_go_on(service: Service, run: FilterRun, newest: int | None) -> None:
    limit = max(service.settings.max_silence_hours * HOUR, 2 * run.inputs.catchment.step_seconds)
    if newest is None:
        raise NoForecastError("No forecast is issued, because there are no usable readings.")
    if run.at - newest > limit:
        raise NoForecastError(
            f"No forecast is issued, because readings stopped at {iso(newest)}, more than {duration(limit)} earlier."
        )


def draft(
    service: Service, run: FilterRun, filtered: Filtered, assumed: Assumptions, *, replay: bool
) -> Draft:
    inputs, model, at, seen = run.inputs, run.served.model, run.at, filtered.sightings
    catchment = inputs.catchment
    _check_readings_go_on(service, run, seen.newest)
    forecast = model.forecast(filtered.state, assumed.outlook)
    against = model.quantity, model.dependence, catchment.spec.thresholds, rating_at(inputs.ratings, at)
    risks, near = weigh(forecast, *against), None
    if (count := WATCHED_SECONDS // catchment.step_seconds) < len(forecast.mean):
        near = weigh(
            replace(forecast, mean=forecast.mean[:count], quantiles=forecast.quantiles[:count]), *against
        )
    steps = pack(forecast, risks.levels)
    if not np.isfinite(np.frombuffer(steps[1:])).all():
        raise ArithmeticError("the model gave a value that is not a number")

    doubts = [
        *seen.shortfalls(run.served.inputs, at, catchment.step_seconds, model.quantity.name.lower()),
        *filtered.doubts,
        *assumed.doubts,
        *forecast.doubts,
        *risks.doubts,
        *run.served.provenance.doubts(inputs),
    ]
    if not replay:
        doubts += filter(
            None, [catchment.drift, *(ahead_of_clock(gauge, service.now()) for gauge in inputs.series)]
        )
    remarks = [
        *assumed.remarks,
        *risks.remarks,
        *(f"In calibration: {text}" for text in run.served.provenance.concerns),
    ]
    if replay and at < run.served.fitted_until:
        remarks.append("The model was calibrated on readings after this time, so it may flatter itself here.")
    observed = (
        None if seen.observed is None else Observation(time=seen.last[Role.TARGET], value=seen.observed)
    )
    issue = Issue(
        catchment=catchment.id,
        issued_at=at,
        created_at=service.now(),
        replay=replay,
        model_version=catchment.active_model,
        quantity=model.quantity,
        unit=model.quantity.unit,
        step_hours=catchment.step_seconds / HOUR,
        status="degraded" if doubts else "ok",
        notes=(*doubts, *remarks),
        observed=observed,
        estimate=forecast.now,
        gain=forecast.gain,
        variance=forecast.variance,
        rain=assumed.rain,
        peak=risks.peak,
        thresholds=risks.thresholds,
        data=tuple(DataUsed(series=gauge.id, revision=gauge.revision) for gauge in inputs.series),
    )
    return Draft(issue, steps, seen, near)
