"""Thresholds suggested by a catchment's record. Nothing warns of them until an operator adopts them."""

from bankfull.fields import Shown
from bankfull.operations.history import served_inputs
from bankfull.operations.service import Service
from bankfull.specs import SEVERITIES, Threshold
from bankfull.store import catchments
from bankfull_models.exceedance import suggest_thresholds
from bankfull_models.exceedance.suggestions import LEAST_DAYS

MOST_STEPS = 200_000


class Suggested(Shown):
    threshold: Threshold
    """As a catchment's `thresholds` would take it."""
    basis: str


class Suggestions(Shown):
    suggestions: list[Suggested]
    notes: list[str]


def suggest(service: Service, id: str) -> Suggestions:
    with service.database.read() as tx:
        inputs = served_inputs(service, tx, catchments.get(tx, id))
        period, step, record = inputs.period(), inputs.catchment.step_seconds, None
        if period is not None and inputs.target is not None:
            first, last = period
            record = inputs.load(tx, max(first, last - MOST_STEPS * step), last).record
    found = [
        Suggested(
            threshold=Threshold.model_validate(
                {"name": one.name, "severity": SEVERITIES[one.rank - 1], inputs.quantity.value: one.value}
            ),
            basis=one.basis,
        )
        for one in (() if record is None else suggest_thresholds(record))
    ]
    if found:
        note = (
            "These say how rare a height is, not what it floods. None warns until it is set on the catchment."
        )
    else:
        note = f"A suggestion needs {LEAST_DAYS} days of readings in which the river rises."
    return Suggestions(suggestions=found, notes=[note])
