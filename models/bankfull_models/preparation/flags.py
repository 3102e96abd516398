"""Verdicts put into words."""

from bankfull_models.preparation.gauges import Flag, Gauge
from bankfull_models.preparation.readings import Readings, Verdict
from bankfull_models.preparation.steps import Steps

_REASONS = {
    Verdict.OPERATOR: "{value} was rejected by an operator.",
    Verdict.SOURCE: "{value} is marked as suspect by its source.",
    Verdict.RANGE: "{value} is {side} the possible limit of {evidence}.",
    Verdict.SPIKE: "{value} is too far {side} the last good reading, {evidence}, with no cause seen.",
    Verdict.STUCK: "The gauge keeps repeating {value} when the river should be moving.",
    Verdict.JUMP: "{value} follows a sudden step from {evidence}; the datum or the sensor may have moved.",
    Verdict.BLOCKED: "The gauge has caught next to nothing while its neighbours caught {evidence} or more.",
    Verdict.WILD: "{value} is part of a downpour that its neighbours, with at most {evidence}, did not see.",
}


def flags_of(gauge: Gauge, readings: Readings, steps: Steps) -> list[Flag]:
    """A flag belongs to the step that holds its reading's time, so it is raised once."""
    flags = []
    unit = gauge.quantity.unit
    for i in readings.verdicts.nonzero()[0].tolist():
        time, value, evidence = int(readings.times[i]), readings.values[i], readings.evidence[i]
        if steps.opening < time <= steps.closing:
            verdict = Verdict(readings.verdicts[i])
            reason = _REASONS[verdict].format(
                value=f"{value:g} {unit}",
                evidence=f"{round(evidence, 1) if gauge.quantity.is_total else evidence:g} {unit}",
                side="below" if value < evidence else "above",
            )
            flags.append(Flag(gauge.name, time, verdict.name.lower(), reason))
    return flags
