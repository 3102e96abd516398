"""A warning and its messages, as they are stored and shown."""

from typing import Literal

from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.documents import Observation, PeakRisk, Status, TimeRange
from bankfull.specs import Severity

Kind = Literal["flood", "data"]
Change = Literal["raised", "updated", "escalated", "lowered", "acknowledged", "cleared", "withdrawn"]


class ThresholdAtRisk(Shown):
    name: str
    severity: Severity
    flow_m3s: float | None
    level_m: float | None
    value: float
    """In the forecast's unit."""
    exceeded: bool
    """Whether the river is above it, by its last reading or by the filter's estimate."""
    probability: float
    """Of being above it at any time within the horizon, or within five days if that is sooner."""
    first_crossing: TimeRange | None


class WarningView(Shown):
    id: str
    kind: Kind
    """`flood`, or `data` for a notice that data is lost. A catchment has at most one of each in force."""
    state: Literal["active", "cleared"] = "active"
    catchment: str
    catchment_name: str
    latitude: float | None
    longitude: float | None
    severity: Severity
    headline: str
    description: str
    held: bool = False
    """Whether data is lost, so that it can be neither lowered nor cleared."""
    status: Status = "ok"
    """How far its figures can be trusted; `notes` says why."""
    notes: tuple[str, ...] = ()
    threshold: ThresholdAtRisk | None = None
    peak: PeakRisk | None = None
    unit: str | None = None
    observed: Observation | None = None
    forecast_issued_at: Instant | None = None
    """Of the forecast that its figures come from."""
    raised_at: Instant
    updated_at: Instant
    """The time of its last message."""
    cleared_at: Instant | None = None
    acknowledged_at: Instant | None = None
    """Null again after an escalation."""
    acknowledged_by: str | None = None
    revision: int = 0
    """The number of its last message."""
    exercise: bool
    """Whether it is of a simulation or a drill."""


class Message(Shown):
    """One entry in a warning's history. It never changes."""

    id: str
    change: Change
    time: Instant
    reason: str
    warning: WarningView
    """As it stood just afterwards."""


class WarningHistory(WarningView):
    history: tuple[Message, ...]
    """Oldest first."""
