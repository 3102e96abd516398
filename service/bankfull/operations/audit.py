"""Reading the audit log."""

import json
from typing import Any

from bankfull.fields import Instant, Shown
from bankfull.operations.service import Service
from bankfull.store import audit


class AuditEntry(Shown):
    number: int
    time: Instant
    actor: str
    """A token's name and id, or the part of Bankfull that acted."""
    action: str
    subject: str
    details: dict[str, Any]


def page(service: Service, before: int | None, limit: int) -> list[AuditEntry]:
    """Newest first."""
    with service.database.read() as tx:
        found = audit.page(tx, before, limit)
    return [
        AuditEntry(**{**entry._asdict(), "details": json.loads(entry.details)}, number=entry.key)
        for entry in found
    ]
