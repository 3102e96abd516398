"""Changes to warnings, gathered so that they are stored with their messages in a few statements."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from bankfull.operations.service import Service
from bankfull.operations.warnings.documents import Change, Kind, Message, WarningView
from bankfull.store import events, warnings
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull.store.events import Event
from bankfull.store.warnings import StoredWarning


@dataclass
class Ledger:
    service: Service
    rows: list[StoredWarning] = field(default_factory=list)
    log: list[Event] = field(default_factory=list)

    def revised(self, old: StoredWarning | None, kind: Kind, of: Catchment, **fields: Any) -> WarningView:
        """The warning with these fields; a new one where there was none."""
        spec, now = of.spec, self.service.now()
        fields.update(catchment_name=spec.name, latitude=spec.latitude, longitude=spec.longitude)
        if old is not None:
            return view(old).model_copy(update=fields)
        id, exercise = secrets.token_hex(8), self.service.settings.exercise
        return WarningView(
            id=id, kind=kind, catchment=of.id, raised_at=now, updated_at=now, exercise=exercise, **fields
        )

    def enter(
        self, warning: WarningView, catchment_key: int | None, memory: str, change: Change | None, reason: str
    ) -> WarningView:
        """Without a `change`, its figures are refreshed and nobody is told."""
        if change is not None:
            warning = self._announce(warning, change, reason)
        self.rows.append(
            StoredWarning(
                id=warning.id,
                catchment=warning.catchment,
                active_for=catchment_key if warning.state == "active" else None,
                kind=warning.kind,
                severity=warning.severity,
                headline=warning.headline,
                revision=warning.revision,
                acknowledged=warning.acknowledged_at is not None,
                raised_at=warning.raised_at,
                cleared_at=warning.cleared_at,
                document=warning.model_dump_json(),
                memory=memory,
            )
        )
        return warning

    def end(self, old: StoredWarning, change: Change, reason: str, **fields: Any) -> WarningView:
        warning = view(old)
        subject = f"warning for {warning.threshold.name}" if warning.threshold else "notice of lost data"
        headline = f"{warning.catchment_name}: {subject} {change}"
        fields.update(state="cleared", cleared_at=self.service.now(), headline=headline, description=reason)
        fields.update(held=False, status="ok", notes=())
        return self.enter(warning.model_copy(update=fields), None, "", change, reason)

    def store(self, tx: Transaction) -> None:
        warnings.save(tx, self.rows)
        events.append(tx, self.log)

    def _announce(self, warning: WarningView, change: Change, reason: str) -> WarningView:
        # A clock that was set back must not date a message before those it follows.
        now = max(self.service.now(), warning.updated_at)
        fields: dict[str, Any] = {"revision": warning.revision + 1, "updated_at": now}
        if change == "escalated":
            fields.update(acknowledged_at=None, acknowledged_by=None)
        warning = warning.model_copy(update=fields)
        id, sender = f"{warning.id}-{warning.revision}", self.service.settings.cap_sender
        message = Message(id=id, change=change, time=now, reason=reason, warning=warning)
        self.log.append(
            Event(warning.kind, message.model_dump_json(), change, warning.catchment, warning.id, sender)
        )
        return warning


def view(stored: StoredWarning) -> WarningView:
    return WarningView.model_validate_json(stored.document)
