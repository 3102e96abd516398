"""Every catchment at a glance, as GeoJSON.

The models describe the answer. It is built from plain dictionaries, which is several times faster.
"""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, Literal

from pydantic_core import from_json, to_json

from bankfull.errors import UnknownCatchmentError
from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.documents import Issue, Status, ThresholdRisk, unpack
from bankfull.operations.forecasting.issuing import Draft
from bankfull.operations.forecasting.status import judge, scheduler_is_running
from bankfull.operations.service import Service
from bankfull.operations.warnings.lifecycle import is_over
from bankfull.specs import SEVERITIES, Severity
from bankfull.store import forecasts, heartbeats, overview
from bankfull.store.database import Transaction
from bankfull.store.forecasts import Standing
from bankfull.store.overview import Row
from bankfull.times import HOUR, iso
from bankfull_models.quantities import Quantity

LEAST_RISK = 0.05
TREND_HOURS = 3
STEADY_FLOW_SHARE, STEADY_LEVEL_M = 0.03, 0.02

Trend = Literal["rising", "steady", "falling"]


class Chance(Shown):
    name: str
    severity: Severity
    value: float
    exceeded: bool
    probability: float
    likely_at: Instant | None
    """The likely time of crossing, given that it is crossed."""


class WarningBrief(Shown):
    id: str
    severity: Severity
    headline: str
    revision: int
    acknowledged: bool


class Glance(Shown):
    name: str
    status: Literal[Status, "none"]
    """Of its latest forecast; `none` where there is none, and so nothing is watched."""
    notes: tuple[str, ...]
    issued_at: Instant | None
    unit: str | None
    value: float | None
    """The last reading that the forecast used; without a forecast, the last reading, unchecked."""
    observed_at: Instant | None
    data_age_hours: float | None
    trend: Trend | None
    """Over the next three hours, or one step. Null where the forecast is stale."""
    highest_risk: Chance | None
    """The gravest threshold that is passed, or has a chance of 5% or more."""
    next_threshold: Chance | None
    """The lowest that is not passed."""
    warning: WarningBrief | None
    notice: WarningBrief | None
    """Of lost data."""


class Point(Shown):
    type: Literal["Point"]
    coordinates: tuple[float, float]
    """Longitude, then latitude."""


class Feature(Shown):
    type: Literal["Feature"]
    id: str
    geometry: Point | None
    properties: Glance


class Overview(Shown):
    type: Literal["FeatureCollection"]
    time: Instant
    scheduler: bool
    """Whether any worker has been heard from lately."""
    features: list[Feature]


def remember(tx: Transaction, drafts: Mapping[int, Draft]) -> None:
    """Keep the digests of forecasts that have just become the latest."""
    overview.save(tx, {key: (d.issue.issued_at, _digest(d.watched, d.steps)) for key, d in drafts.items()})


def as_json(service: Service, id: str | None = None) -> bytes:
    """An `Overview` of all catchments, or of one."""
    with service.database.read() as tx:
        rows, beat = overview.rows(tx, id), heartbeats.last(tx, heartbeats.SCHEDULER)
        briefs = {(key, kind): brief for key, kind, brief in overview.active_warnings(tx, id)}
        readings = overview.unforecast_readings(tx, id)
        replayed = _missing_digests(tx, [row.key for row in rows if row.latest_issue and not row.digest])
    if id is not None and not rows:
        raise UnknownCatchmentError(id)
    now, seen_at = service.now(), beat.time if beat else None
    written = cache(lambda time: None if time is None else iso(time))

    aged = cache(partial(ageing, service))  # nearly all catchments are alike in what it takes
    features = []
    for row in sorted(rows, key=lambda row: row.id):
        if digest := row.digest or replayed.get(row.id):
            glance = from_json(digest)
            standing = Standing(
                "",
                row.wait_seconds,
                row.active_model,
                row.latest_issue,
                row.problem,
                seen_at,
                row.feed_trouble,
            )
            status, notes = aged(row.latest_issue, row.step_seconds, glance.pop("model_version"), standing)
            if notes:
                trend = None if status == "stale" else glance["trend"]
                glance.update(status=status, notes=[*notes, *glance["notes"]], trend=trend)
        else:
            glance = _without_forecast(row, readings.get(row.key))
        spec, observed_at = from_json(row.spec), glance["observed_at"]
        glance.update(
            name=spec["name"],
            issued_at=written(row.latest_issue),
            observed_at=written(observed_at),
            data_age_hours=None if observed_at is None else round((now - observed_at) / HOUR, 1),
            warning=briefs.get((row.key, "flood")),
            notice=briefs.get((row.key, "data")),
        )
        place = [spec.get("longitude"), spec.get("latitude")]
        point = None if None in place else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "id": row.id, "geometry": point, "properties": glance})
    running = scheduler_is_running(service, seen_at)
    return to_json(
        {"type": "FeatureCollection", "time": iso(now), "scheduler": running, "features": features}
    )


def ageing(
    service: Service, issued_at: int, step_seconds: int, model_version: int | None, standing: Standing
) -> tuple[Status, tuple[str, ...]]:
    """What `judge` holds against a forecast that had nothing against it when it was issued."""
    bare: dict[str, Any] = {
        "issued_at": issued_at,
        "step_hours": step_seconds / HOUR,
        "model_version": model_version,
        "status": "ok",
        "notes": (),
    }
    judged = judge(service, Issue.model_construct(**bare), standing)
    return judged.status, judged.notes


def _missing_digests(tx: Transaction, keys: list[int]) -> dict[str, str]:
    digests = {}
    for first in range(0, len(keys), 500):
        for id, (_, stored) in forecasts.latest_of(tx, keys[first : first + 500]).items():
            if stored is not None:
                digests[id] = _digest(Issue.model_validate_json(stored.details), stored.steps)
    return digests


def _digest(issue: Issue, steps: bytes) -> str:
    at_risk = [risk for risk in issue.thresholds if is_over(risk, issue) or risk.probability >= LEAST_RISK]
    gravest = max(at_risk, key=lambda risk: (SEVERITIES.index(risk.severity), risk.value), default=None)
    digest = {
        "model_version": issue.model_version,
        "status": issue.status,
        "notes": issue.notes,
        "unit": issue.unit,
        "value": issue.observed and issue.observed.value,
        "observed_at": issue.observed and issue.observed.time,
        "trend": _trend(issue, steps),
        "highest_risk": _chance(gravest, issue),
        "next_threshold": _chance(
            next((risk for risk in issue.thresholds if not is_over(risk, issue)), None), issue
        ),
    }
    return to_json(digest).decode()


def _chance(risk: ThresholdRisk | None, issue: Issue) -> dict[str, Any] | None:
    if risk is None:
        return None
    return {
        "name": risk.name,
        "severity": risk.severity,
        "value": risk.value,
        "exceeded": is_over(risk, issue),
        "probability": risk.probability,
        "likely_at": risk.first_crossing and iso(risk.first_crossing.likely),
    }


def _trend(issue: Issue, steps: bytes) -> Trend:
    change = unpack(steps)[: max(round(TREND_HOURS / issue.step_hours), 1)][-1, 0] - issue.estimate
    steady = STEADY_LEVEL_M if issue.quantity == Quantity.LEVEL else STEADY_FLOW_SHARE * issue.estimate
    return "steady" if abs(change) <= steady else "rising" if change > 0 else "falling"


def _without_forecast(row: Row, reading: tuple[str, int, float | None] | None) -> dict[str, Any]:
    quantity, time, value = reading or (None, None, None)
    waiting = (
        "Its first forecast is due." if row.active_model else "It has no model, so it is not being watched."
    )
    return {
        "status": "none",
        "notes": [
            row.problem if row.active_model and row.problem else waiting,
            *(row.feed_trouble or "").splitlines(),
        ],
        "unit": quantity and Quantity(quantity).unit,
        "value": value,
        "observed_at": time,
        **dict.fromkeys(("trend", "highest_risk", "next_threshold")),
    }
