"""Storing a batch: each forecast with its filter state and its warnings, in one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.batch import Attempt, due_step
from bankfull.operations.service import Service
from bankfull.operations.warnings.review import review
from bankfull.store import catchments, checkpoints, forecasts, schedule
from bankfull.store.catchments import Catchment, Versions
from bankfull.store.database import Transaction
from bankfull.store.forecasts import StoredForecast


class Outcome(Shown):
    catchment: str
    at: Instant
    outcome: Literal["issued", "unchanged", "skipped", "failed"]
    """`unchanged`: the same forecast had been issued already."""
    reason: str | None = None


def save(service: Service, tx: Transaction, attempts: Sequence[Attempt], *, scheduled: bool) -> list[Outcome]:
    versions = catchments.lock(tx, [attempt.catchment.key for attempt in attempts])
    groups, outcomes = defaultdict(list), []
    for attempt in attempts:
        catchment = attempt.catchment
        if reason := _overtaken(attempt, versions.get(catchment.key), scheduled):
            outcomes.append(Outcome(catchment=catchment.id, at=attempt.at, outcome="skipped", reason=reason))
        elif scheduled and _clock_is_behind(service, catchment):
            _mark_done(service, tx, [attempt])
            reason = "The clock is behind the readings and the latest forecast, which stands."
            outcomes.append(Outcome(catchment=catchment.id, at=attempt.at, outcome="skipped", reason=reason))
        else:
            groups[attempt.at, attempt.replay].append(attempt)

    for (at, replay), group in groups.items():
        # Where a reading came in meanwhile the forecast stands, but its state is outdated and it stays due.
        undisturbed = [a for a in group if versions[a.catchment.key].data == a.catchment.data_version]
        _save_states(tx, undisturbed)
        new = _save_forecasts(tx, group, at)
        drafted = [a.catchment.key for a in group if a.draft]
        schedule.mark_issued(tx, drafted, at, replay=replay)
        if not replay:
            schedule.mark_problems(tx, {a.catchment.key: a.problem for a in group if a.problem})
            schedule.reopen_downstream(tx, new, at)
            review(service, tx, group, new)
        if scheduled:
            _mark_done(service, tx, undisturbed)
        outcomes += [_outcome(attempt, attempt.catchment.key in new) for attempt in group]
    return outcomes


def _overtaken(attempt: Attempt, now: Versions | None, scheduled: bool) -> str | None:
    """Why the attempt is out of date. A worker can lose its lock, or stall, without knowing it."""
    read = attempt.catchment
    if now is None or now.model != read.active_model:
        return "The catchment was deleted, or its model replaced, while the forecast was being made."
    if scheduled and now.scheduled_step not in (None, read.scheduled_step):
        return "Another worker has dealt with it meanwhile."
    if not attempt.replay and now.latest_issue != read.latest_issue and (now.latest_issue or 0) > attempt.at:
        return "A later forecast was issued meanwhile."
    return None


def _clock_is_behind(service: Service, catchment: Catchment) -> bool:
    """A forecast dated in the future was made by a fast clock, unless readings show that its time has come."""
    latest = catchment.latest_issue
    if latest is None or latest <= service.now():
        return False
    return any((link.series.last_time or 0) >= latest for link in catchment.links)


def _mark_done(service: Service, tx: Transaction, attempts: list[Attempt]) -> None:
    by_step = defaultdict(list)
    for attempt in attempts:
        by_step[due_step(service, attempt.catchment)].append(attempt.catchment.key)
    for step, keys in by_step.items():
        schedule.mark_done(tx, keys, step)


def _save_states(tx: Transaction, attempts: list[Attempt]) -> None:
    outdated = [
        (a.catchment.key, time) for a in attempts if a.run and a.checkpoints for time in a.run.outdated()
    ]
    checkpoints.replace(tx, outdated, [point for attempt in attempts for point in attempt.checkpoints])


def _save_forecasts(tx: Transaction, attempts: list[Attempt], at: int) -> set[int]:
    """Keys of the catchments whose forecast is a new one."""
    drafts = {attempt.catchment.key: attempt.draft for attempt in attempts if attempt.draft}
    existing, new = forecasts.newest_revisions(tx, drafts.keys(), at), []
    for key, draft in drafts.items():
        revision, stored_fingerprint = existing.get(key, (0, None))
        if (fingerprint := draft.fingerprint()) != stored_fingerprint:
            new.append(
                StoredForecast(key, at, revision + 1, fingerprint, draft.issue.model_dump_json(), draft.steps)
            )
    forecasts.add(tx, new)
    return {forecast.catchment_key for forecast in new}


def _outcome(attempt: Attempt, is_new: bool) -> Outcome:
    made: Literal["issued", "unchanged"] = "issued" if is_new else "unchanged"
    not_made: Literal["failed", "skipped"] = "failed" if attempt.failed else "skipped"
    outcome = made if attempt.draft else not_made
    return Outcome(catchment=attempt.catchment.id, at=attempt.at, outcome=outcome, reason=attempt.problem)
