"""Deciding, as forecasts are stored, what they mean for warnings."""

import logging
from collections.abc import Collection, Sequence
from typing import Any

from bankfull.operations import overview
from bankfull.operations.forecasting.batch import Attempt
from bankfull.operations.forecasting.documents import Issue
from bankfull.operations.service import Service
from bankfull.operations.warnings import lifecycle, losses, stream, wording
from bankfull.operations.warnings.documents import Change
from bankfull.operations.warnings.ledger import Ledger
from bankfull.operations.warnings.lifecycle import Evidence, Watch
from bankfull.operations.warnings.losses import Loss
from bankfull.store import warnings
from bankfull.store.database import Transaction
from bankfull.store.warnings import StoredWarning

log = logging.getLogger(__name__)


def review(service: Service, tx: Transaction, attempts: Sequence[Attempt], new: Collection[int]) -> None:
    """`attempts` are live, never replays; `new` holds the keys of those whose forecast was not issued before."""
    attempts = [attempt for attempt in attempts if attempt.catchment.active_model is not None]
    found = warnings.active(tx, [attempt.catchment.key for attempt in attempts])
    active = {(warning.active_for, warning.kind): warning for warning in found}
    ledger = Ledger(service)
    for attempt in attempts:
        flood, notice = (active.get((attempt.catchment.key, kind)) for kind in ("flood", "data"))
        try:
            lost, in_flood = _review_flood(ledger, attempt, flood)
        except Exception as error:
            log.exception("warning could not be reviewed", extra={"catchment": attempt.catchment.id})
            detail = (
                f"The flood warning could not be reviewed: {type(error).__name__}. The log has the cause."
            )
            lost, in_flood = [Loss("the review failed", detail)], flood is not None
        try:
            _review_notice(ledger, attempt, notice, lost, in_flood=in_flood)
        except Exception:
            log.exception("notice could not be reviewed", extra={"catchment": attempt.catchment.id})
    issued = [attempt for attempt in attempts if attempt.catchment.key in new]
    overview.remember(tx, {a.catchment.key: a.draft for a in issued if a.draft})
    if issued:
        ledger.log.append(stream.of_forecasts([attempt.catchment.id for attempt in issued]))
    ledger.store(tx)


def withdraw(service: Service, tx: Transaction, catchment_key: int) -> None:
    """End the warnings of a catchment that has just been deleted. Their history stays."""
    ledger = Ledger(service)
    for warning in warnings.active(tx, [catchment_key]):
        ledger.end(warning, "withdrawn", "The catchment was deleted, so the river is no longer watched.")
    ledger.store(tx)


def _review_flood(ledger: Ledger, attempt: Attempt, old: StoredWarning | None) -> tuple[list[Loss], bool]:
    """What is lost, and whether a warning is in force afterwards."""
    catchment, issue = attempt.catchment, attempt.draft.watched if attempt.draft else None
    before = Watch.model_validate_json(old.memory) if old else None
    lost, known_until = losses.assess(attempt, before.rain_until if before else None)
    probability = catchment.spec.warning_probability or ledger.service.settings.warning_probability
    details = tuple(loss.detail for loss in lost)
    watch, change, reason = lifecycle.decide(
        before, Evidence(issue, catchment.spec.thresholds, probability, known_until, details)
    )
    if watch is not None:
        warning = ledger.revised(
            old, "flood", catchment, **_fields(catchment.spec.name, watch, issue, details)
        )
        ledger.enter(warning, catchment.key, watch.model_dump_json(), change, reason)
    elif old is not None and change is not None:
        ledger.end(old, change, reason, **({"observed": issue.observed} if issue else {}))
    return lost, watch is not None


def _fields(place: str, watch: Watch, issue: Issue | None, lost: tuple[str, ...]) -> dict[str, Any]:
    figures = watch.figures
    fields: dict[str, Any] = {
        "severity": figures.threshold.severity,
        "headline": wording.headline(place, figures.threshold, figures.passed, is_calm=watch.is_calm),
        "threshold": figures.threshold,
        "peak": figures.peak,
        "forecast_issued_at": figures.issued_at,
        "held": watch.held,
        "status": "stale",
        "notes": (f"These figures are of {wording.when(figures.issued_at)}, before data was lost.", *lost),
    }
    if issue is not None:
        text = wording.description(figures.threshold, figures.peak, issue.unit, issue.observed)
        if figures.passed and not figures.threshold.exceeded:
            text = f"The river is above {figures.passed[-1]}. {text}"
        fields.update(unit=issue.unit, observed=issue.observed, description=text)
        if figures.issued_at == issue.issued_at:
            fields.update(status="degraded" if lost else issue.status, notes=issue.notes or lost)
    return fields


def _review_notice(
    ledger: Ledger, attempt: Attempt, old: StoredWarning | None, lost: list[Loss], *, in_flood: bool
) -> None:
    if not lost:
        if old is not None:
            ledger.end(old, "cleared", "Data has returned, or is no longer needed.")
        return
    catchment, causes = attempt.catchment, ", ".join(loss.what for loss in lost)
    reason = " ".join(loss.detail for loss in lost)
    outlook = (
        "The flood warning stays in force meanwhile." if in_flood else "A flood could be missed meanwhile."
    )
    notice = ledger.revised(
        old,
        "data",
        catchment,
        severity="moderate" if in_flood else "minor",
        headline=f"{catchment.spec.name}: {causes}",
        description=f"{reason} {outlook}",
    )
    change: Change | None = None
    if old is None:
        change = "raised"
    elif old.severity != notice.severity:
        change = "escalated" if in_flood else "lowered"
    elif old.memory != causes:
        change = "updated"
    if old is None or change or old.document != notice.model_dump_json():
        ledger.enter(notice, catchment.key, causes, change, reason)
