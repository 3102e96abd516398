"""What a forecast lacks that a warning must not be cleared without."""

from typing import NamedTuple

from bankfull.operations.forecasting.batch import Attempt
from bankfull.operations.warnings.wording import when
from bankfull.times import HOUR
from bankfull_models.preparation.gauges import Role

PATIENCE_SECONDS = HOUR
"""A gauge may be this late, or one step, without being lost."""

_WEATHER = (Role.TEMPERATURE, Role.EVAPORATION)


class Loss(NamedTuple):
    what: str
    """For a headline; it stays the same for as long as the loss lasts."""
    detail: str


def assess(attempt: Attempt, rain_until: int | None) -> tuple[list[Loss], int]:
    """The losses, and the last step that every gauge has reported.

    `rain_until` is the end of the rain forecast that a warning in force rests on.
    """
    catchment, at = attempt.catchment, attempt.at
    if attempt.draft is None or attempt.run is None:
        what = "the forecast failed" if attempt.failed else "no forecast"
        return [Loss(what, attempt.problem or "No forecast could be made.")], 0

    issue, losses, known_until = attempt.draft.issue, [], at
    for name in attempt.run.served.inputs:
        if name in _WEATHER or (last := attempt.draft.seen.last.get(name)) == at:
            continue
        known_until = min(known_until, last or 0)
        if last is None or at - last > max(PATIENCE_SECONDS, catchment.step_seconds):
            gauge = "river" if name == Role.TARGET else name.replace(":", " ")
            since = "at all" if last is None else f"since {when(last)}"
            losses.append(Loss(f"no {gauge} readings", f"There has been no usable {gauge} reading {since}."))
    if len(issue.thresholds) < len(catchment.spec.thresholds):
        watched = {risk.name for risk in issue.thresholds}
        names = ", ".join(t.name for t in catchment.spec.thresholds if t.name not in watched)
        losses.append(Loss("no rating curve", f"With no rating curve in force, {names} cannot be watched."))
    if rain_until is not None and at < rain_until and issue.rain.source == "none":
        detail = f"The warning rests on rain forecast up to {when(rain_until)}, and that forecast has lapsed."
        losses.append(Loss("no rain forecast", detail))
    return losses, known_until
