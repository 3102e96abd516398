"""How the forecasts that were really issued turned out."""

from dataclasses import dataclass

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.fields import Instant, Shown
from bankfull.operations import history
from bankfull.operations.forecasting.documents import Issue, unpack
from bankfull.operations.forecasting.risks import in_unit
from bankfull.operations.inputs import Inputs
from bankfull.operations.scores import (
    ShownThresholdScores,
    ShownVerification,
    show_threshold,
    show_verification,
)
from bankfull.operations.service import Service
from bankfull.store import catchments, forecasts
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull.times import HOUR
from bankfull_models.forecast import QUANTILES, Hindcast
from bankfull_models.model import Settings
from bankfull_models.preparation.rating import rating_at
from bankfull_models.record import Record
from bankfull_models.verification import verify, verify_threshold

USUAL_STEPS, MOST_STEPS = 2160, 10_000
FEW_FORECASTS = 200


class VerifiedThreshold(Shown):
    name: str | None
    scores: ShownThresholdScores


class VerificationView(Shown):
    catchment: str
    unit: str
    start: Instant
    end: Instant
    replays: int
    """How many of the forecasts were made after the event."""
    verification: ShownVerification
    thresholds: list[VerifiedThreshold]
    notes: list[str]


@dataclass(frozen=True)
class Question:
    start: int | None = None
    end: int | None = None
    """By default the period ends with the latest forecast."""
    threshold: float | None = None
    """In place of the catchment's own."""
    within_hours: float | None = None


@dataclass(frozen=True)
class Issued:
    inputs: Inputs
    forecasts: Hindcast
    replays: int
    observed: Record


def verify_issued(service: Service, id: str, asked: Question) -> VerificationView:
    with service.database.read() as tx:
        catchment = catchments.get(tx, id)
        step = catchment.step_seconds
        end = asked.end if asked.end is not None else catchment.latest_issue or service.now()
        start = end - USUAL_STEPS * step if asked.start is None else asked.start
        if end < start:
            raise InvalidInputError("start must not be later than end.")
        found = load_issued(service, tx, catchment, start, end)
        served = history.served_model(service, tx, catchment)
    inputs, issued, replays, observed = found.inputs, found.forecasts, found.replays, found.observed

    within = (
        max(round(6 * HOUR / step), 1)
        if asked.within_hours is None
        else round(asked.within_hours * HOUR / step)
    )
    if not 1 <= within <= len(issued.leads):
        raise InvalidInputError(
            f"within_hours should be from {step / HOUR:g} to {len(issued.leads) * step / HOUR:g}."
        )
    rating = rating_at(inputs.ratings, end)
    limits: dict[str | None, float | None] = {None: asked.threshold}
    if asked.threshold is None:
        limits = {limit.name: in_unit(limit, inputs.quantity, rating) for limit in catchment.spec.thresholds}
    dependence = served.model.dependence if served else ()
    scores, notes = verify(issued, observed), []
    if (judged := scores.leads[0].count) < FEW_FORECASTS:
        notes.append(f"Only {judged} forecasts of this period have a known outcome, too few to judge by.")
    if replays:
        notes.append(f"{replays} of the {scores.forecasts} forecasts are replays, made after the event.")
    return VerificationView(
        catchment=id,
        unit=inputs.quantity.unit,
        start=start,
        end=end,
        replays=replays,
        verification=show_verification(scores),
        thresholds=[
            VerifiedThreshold(
                name=name,
                scores=show_threshold(verify_threshold(issued, observed, value, dependence, within)),
            )
            for name, value in limits.items()
            if value is not None
        ],
        notes=notes,
    )


def load_issued(
    service: Service, tx: Transaction, catchment: Catchment, start: int, end: int, version: int | None = None
) -> Issued:
    """The stored forecasts of the catchment's present quantity, by any model or by one, with their outcomes."""
    inputs, step = history.served_inputs(service, tx, catchment), catchment.step_seconds
    horizon, width = Settings().horizon_steps, 1 + len(QUANTILES)
    times: list[int] = []
    bands, replays = [], 0
    for stored in forecasts.first_issues(tx, catchment.key, start, end, MOST_STEPS + 1):
        issue, band = Issue.model_validate_json(stored.details), unpack(stored.steps)[:horizon, :width]
        if len(times) == MOST_STEPS:
            raise InvalidInputError(f"The period holds over {MOST_STEPS:,} forecasts; give a later start.")
        if issue.quantity == inputs.quantity and version in (None, issue.model_version):
            times.append(stored.issued_at)
            bands.append(band)
            replays += issue.replay
    stacked = np.array(bands).reshape(len(times), horizon, width)
    issued = Hindcast(
        issued_at=np.array(times, np.int64),
        step_seconds=step,
        leads=np.arange(1, horizon + 1),
        mean=stacked[:, :, 0],
        quantiles=stacked[:, :, 1:],
    )
    first, last = (times[0], times[-1]) if times else (end - end % step,) * 2
    return Issued(
        inputs, issued, replays, history.checked(service, tx, inputs, first, last + horizon * step).record
    )
