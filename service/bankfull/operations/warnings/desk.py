"""Reading warnings, and what an operator does with them."""

from collections.abc import Sequence

from pydantic import Field

from bankfull.errors import ConflictError
from bankfull.fields import Given, Name
from bankfull.operations.forecasting.status import scheduler_is_running
from bankfull.operations.overview import ageing
from bankfull.operations.service import Service
from bankfull.operations.warnings.documents import Message, WarningHistory, WarningView
from bankfull.operations.warnings.ledger import Ledger, view
from bankfull.store import audit, catchments, events, heartbeats, warnings
from bankfull.store.database import Transaction
from bankfull.store.forecasts import Standing
from bankfull.store.warnings import Selection, StoredWarning


class Acknowledgement(Given):
    revision: int | None = Field(None, ge=1, lt=2**31)
    """The revision that the operator saw. If it has escalated since, nothing is acknowledged."""
    note: Name | None = None


class Withdrawal(Given):
    note: Name
    """Why; it goes out to everyone who was warned."""


def page(
    service: Service, wanted: Selection, after: str | None, limit: int
) -> tuple[list[WarningView], bool]:
    """Newest first; and whether the scheduler is running, without which an empty list means nothing."""
    with service.database.read() as tx:
        return _judged(service, tx, warnings.page(tx, wanted, after, limit))


def get(service: Service, id: str) -> WarningHistory:
    with service.database.read() as tx:
        (warning,), _ = _judged(service, tx, [warnings.get(tx, id)])
        return WarningHistory(**vars(warning), history=_history(tx, id))


def acknowledge(service: Service, id: str, given: Acknowledgement, by: str) -> WarningView:
    """Doing so twice changes nothing."""
    with service.database.write() as tx:
        stored = _locked(tx, id)
        for message in _history(tx, id)[given.revision :] if given.revision else ():
            if message.change == "escalated":
                raise ConflictError(
                    f"The warning has escalated since revision {given.revision}: {stored.headline}. Read it first."
                )
        if not stored.acknowledged:
            ledger, now = Ledger(service), service.now()
            warning = view(stored).model_copy(update={"acknowledged_at": now, "acknowledged_by": by})
            reason = f"Acknowledged by {by}" + (f": {given.note}" if given.note else ".")
            ledger.enter(warning, stored.active_for, stored.memory, "acknowledged", reason)
            audit.record(tx, now, by, "warning.acknowledge", id, revision=stored.revision, note=given.note)
            ledger.store(tx)
        return _judged(service, tx, [warnings.get(tx, id)])[0][0]


def withdraw(service: Service, id: str, given: Withdrawal, by: str) -> WarningView:
    """If its cause remains, the next forecast raises another."""
    with service.database.write() as tx:
        ledger = Ledger(service)
        warning = ledger.end(_locked(tx, id), "withdrawn", f"Withdrawn by an operator: {given.note}")
        audit.record(tx, service.now(), by, "warning.withdraw", id, note=given.note)
        ledger.store(tx)
        return warning


def _locked(tx: Transaction, id: str) -> StoredWarning:
    if (key := warnings.get(tx, id).active_for) is not None:
        catchments.lock(tx, [key])
    stored = warnings.get(tx, id)
    if stored.active_for is None:
        raise ConflictError(f"Warning {id!r} is no longer in force.")
    return stored


def _history(tx: Transaction, id: str) -> tuple[Message, ...]:
    return tuple(Message.model_validate_json(event.document) for event in events.of_warning(tx, id))


def _judged(
    service: Service, tx: Transaction, found: Sequence[StoredWarning]
) -> tuple[list[WarningView], bool]:
    """A stopped scheduler can raise no notice, so it is found out here."""
    beat = heartbeats.last(tx, heartbeats.SCHEDULER)
    seen_at = beat.time if beat else None
    standings = warnings.standings(tx, {stored.active_for for stored in found if stored.active_for})
    views = []
    for stored in found:
        warning = view(stored)
        step, wait, latest, trouble = standings.get(stored.active_for or 0, (0, None, None, None))
        if latest is not None and warning.kind == "flood":
            status, notes = ageing(
                service, latest, step, None, Standing("", wait, None, latest, None, seen_at, trouble)
            )
            worse = warning.status if status == "ok" or warning.status == "stale" else status
            warning = warning.model_copy(update={"status": worse, "notes": (*notes, *warning.notes)})
        views.append(warning)
    return views, scheduler_is_running(service, seen_at)
