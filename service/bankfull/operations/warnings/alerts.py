"""Warnings' messages in the Common Alerting Protocol. Acknowledgements are internal, and are left out."""

from collections.abc import Callable
from typing import Any

from bankfull.errors import NotFoundError
from bankfull.formats import cap
from bankfull.operations.forecasting.status import scheduler_is_running
from bankfull.operations.service import Service
from bankfull.operations.warnings.documents import Kind, Message, WarningView
from bankfull.store import events, heartbeats, warnings
from bankfull.store.events import Event
from bankfull.times import DAY, HOUR

LISTED_AFTER_CLEARING_SECONDS = 2 * DAY


def alert(service: Service, id: str, revision: int) -> bytes:
    """Built only from what was stored when it was sent, so that it never changes."""
    with service.database.read() as tx:
        warnings.get(tx, id)
        history = events.of_warning(tx, id)
    if revision > len(history) or history[revision - 1].change == "acknowledged":
        raise NotFoundError(f"Warning {id!r} has no CAP message {revision}; an acknowledgement has none.")
    *earlier, (own, message) = (
        _read(event) for event in history[:revision] if event.change != "acknowledged"
    )
    warning, threshold = message.warning, message.warning.threshold
    is_flood, is_over = warning.kind == "flood", warning.state == "cleared"
    return cap.write_alert(
        cap.Alert(
            own=own,
            references=[reference for reference, _ in earlier],
            status="Exercise" if warning.exercise else "Actual" if is_flood else "System",
            type="Cancel" if is_over else "Update" if earlier else "Alert",
            note=message.reason,
            incident=warning.id,
            category="Met" if is_flood else "Other",
            event="Flood" if is_flood else "Flood forecasting data lost",
            severity=warning.severity.title(),
            headline=_headline(warning),
            description=" ".join([warning.description, *(() if is_over else warning.notes)]),
            parameters={
                "catchment": warning.catchment,
                "change": message.change,
                "threshold": threshold and threshold.name,
                "probability": threshold.probability if threshold and not is_over else None,
                "forecast_status": warning.status if is_flood and not is_over else None,
            },
            place=warning.catchment_name,
            point=None if warning.latitude is None else (warning.latitude, warning.longitude or 0),
            **_outlook(message),
        )
    )


def index(service: Service, kind: Kind, url: str, url_of: Callable[[str, int], str]) -> bytes:
    """An Atom feed with the last message of each warning in force, or lately ended."""
    with service.database.read() as tx:
        since, beat = service.now() - LISTED_AFTER_CLEARING_SECONDS, heartbeats.last(tx, heartbeats.SCHEDULER)
        found = [_read(event) for event in events.last_words(tx, kind, since, but_not="acknowledged")]
    entries = [
        cap.Entry(own, _headline(m.warning), m.warning.description, url_of(m.warning.id, m.warning.revision))
        for own, m in found
    ]
    if scheduler_is_running(service, beat and beat.time):
        subtitle = "The forecast service is running."
    else:
        subtitle = "The forecast service has stopped: no warning is being raised, updated or cleared."
    title = "Flood warnings" if kind == "flood" else "Notices of lost data"
    updated = max((entry.own.sent for entry in entries), default=service.now() - service.now() % DAY)
    return cap.write_index(url, title, subtitle, service.settings.cap_sender, updated, entries)


def _read(event: Event) -> tuple[cap.Reference, Message]:
    message = Message.model_validate_json(event.document)
    return cap.Reference(event.sender or "", message.id, message.time), message


def _headline(warning: WarningView) -> str:
    return f"Exercise: {warning.headline}" if warning.exercise else warning.headline


def _outlook(message: Message) -> dict[str, Any]:
    """The standard's words: Expected is within the hour, and Likely is better than even."""
    threshold, onset = message.warning.threshold, None
    response: str | None
    if message.change == "withdrawn":
        response, urgency, certainty = None, "Unknown", "Unknown"
    elif message.change == "cleared":
        response, urgency, certainty = "AllClear", "Past", "Unlikely"
    elif threshold is None:
        response, urgency, certainty = "Monitor", "Immediate", "Observed"
    elif threshold.exceeded:
        seen = message.warning.observed
        is_measured = seen is not None and seen.value > threshold.value
        response, urgency, certainty = "Prepare", "Immediate", "Observed" if is_measured else "Likely"
    else:
        crossing, chance = threshold.first_crossing, threshold.probability
        onset = crossing and crossing.likely
        response = "Prepare" if chance > 0.5 else "Monitor"
        urgency = "Expected" if crossing and crossing.earliest <= message.time + HOUR else "Future"
        certainty = "Likely" if chance > 0.5 else "Possible" if chance >= 0.05 else "Unlikely"
    return {"response": response, "urgency": urgency, "certainty": certainty, "onset": onset}
