"""When a flood warning is raised, updated, escalated, lowered and cleared. No database and no clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel

from bankfull.operations.forecasting.documents import Issue, PeakRisk, ThresholdRisk
from bankfull.operations.warnings.documents import Change, ThresholdAtRisk
from bankfull.operations.warnings.wording import percent, when
from bankfull.specs import SEVERITIES, Threshold
from bankfull.times import HOUR, duration

RELEASE = 0.5
"""A threshold is calm once its chance is below this share of the chance that raises a warning."""
CALM_SECONDS = 6 * HOUR
"""How long readings must show it calm before the warning leaves it."""
LINGER_SECONDS, LINGER_STEPS = 24 * HOUR, 3
"""It also leaves one that has not been alarming for the longer of these: its everyday chance may never be calm."""
MATERIAL_CHANCE = 0.25
QUIET_SECONDS = 3 * HOUR
"""The least time between messages, but for an escalation, the river passing a threshold, or lost data."""


class Figures(BaseModel, frozen=True):
    issued_at: int
    threshold: ThresholdAtRisk
    peak: PeakRisk
    passed: tuple[str, ...]
    """The names of all the thresholds that the river is above, lowest first."""


class Watch(BaseModel, frozen=True):
    """What a warning in force remembers from one forecast to the next."""

    figures: Figures
    told: Figures
    """Those of its last message."""
    calm_since: dict[str, int] = {}
    """By the mark of each threshold."""
    below_since: dict[str, int] = {}
    """Likewise, since when it would not have raised a warning."""
    rain_until: int | None = None
    """The end of the rain forecast that last kept it at risk."""
    held: bool = False

    @property
    def is_calm(self) -> bool:
        return _mark(self.figures.threshold) in self.calm_since


@dataclass(frozen=True)
class Evidence:
    issue: Issue | None
    """None where no forecast could be made."""
    thresholds: Sequence[Threshold]
    probability: float
    """The chance that raises a warning."""
    known_until: int
    """The last step for which every gauge that the model needs has reported."""
    losses: tuple[str, ...] = ()


class Verdict(NamedTuple):
    watch: Watch | None
    """None where there is no warning in force afterwards."""
    change: Change | None = None
    reason: str = ""


def decide(watch: Watch | None, evidence: Evidence) -> Verdict:
    """Given the same evidence again it announces nothing, so revisions of one step count as one."""
    issue = evidence.issue
    if watch is not None and not evidence.thresholds:
        return Verdict(None, "withdrawn", "The catchment no longer has any threshold.")
    if issue is None or not issue.thresholds:
        return Verdict(None) if watch is None else _hold(watch, None, evidence)
    alarming = [r for r in issue.thresholds if r.probability >= evidence.probability or is_over(r, issue)]
    worst = max(alarming, key=_gravity, default=None)
    if watch is None:
        return Verdict(None) if worst is None else _start(worst, issue, evidence, "raised")

    old = watch.figures.threshold
    same = max((r for r in issue.thresholds if _mark(r) == _mark(old)), key=_gravity, default=None)
    # Through a new rating the same threshold has another value, which is no escalation.
    if worst is not None and _gravity(worst) > (_gravity(old)[0], (same or old).value):
        return _start(worst, issue, evidence, "escalated")
    if evidence.losses:
        return _hold(watch, _figures(same, issue) if same else None, evidence)
    return _follow(watch, same, issue, evidence)


def _start(risk: ThresholdRisk, issue: Issue, evidence: Evidence, change: Change) -> Verdict:
    figures = _figures(risk, issue)
    watch = Watch(
        figures=figures, told=figures, rain_until=_rain_until(risk, issue), held=bool(evidence.losses)
    )
    if figures.threshold.exceeded:
        return Verdict(watch, change, f"The river is above {risk.name}.")
    reason = f"The chance of passing {risk.name} is {percent(risk.probability)}"
    return Verdict(watch, change, f"{reason}; a warning is due at {percent(evidence.probability)}.")


def _hold(watch: Watch, fresh: Figures | None, evidence: Evidence) -> Verdict:
    """With data lost, figures may only get worse, and the calm so far is forgotten."""
    old, figures, news = watch.figures.threshold, watch.figures, None
    if (
        fresh is not None
        and _alarm(fresh.threshold) >= _alarm(old)
        and fresh.threshold.severity == old.severity
    ):
        figures, news = fresh, _news(watch.told, fresh)
    if not watch.held:
        news = "Data has been lost. The warning stays in force until it returns."
    changes = {
        "figures": figures,
        "told": figures if news else watch.told,
        "calm_since": {},
        "below_since": {},
        "held": True,
    }
    return Verdict(watch.model_copy(update=changes), "updated" if news else None, news or "")


def _follow(watch: Watch, same: ThresholdRisk | None, issue: Issue, evidence: Evidence) -> Verdict:
    old, at, release = watch.figures.threshold, issue.issued_at, RELEASE * evidence.probability
    calm_since = _under(release, watch.calm_since, issue)
    below_since = _under(evidence.probability, watch.below_since, issue)
    linger = max(LINGER_SECONDS, LINGER_STEPS * issue.step_hours * HOUR)

    def has_lasted(since: dict[str, int], risk: ThresholdRisk, seconds: float) -> bool:
        return _mark(risk) in since and evidence.known_until - since[_mark(risk)] >= seconds

    def is_live(risk: ThresholdRisk) -> bool:
        if same is None:  # an operator took its threshold away, so there is no flapping to guard against
            return _mark(risk) not in calm_since
        return not has_lasted(calm_since, risk, CALM_SECONDS) and not has_lasted(below_since, risk, linger)

    ceiling = _gravity(same or old)
    live = [risk for risk in issue.thresholds if is_live(risk)]
    risk = max((r for r in live if _gravity(r) <= ceiling), key=_gravity, default=None)
    if same is None:
        why = f"The threshold {old.name} was removed or changed."
        risk = risk or min(live, key=_gravity, default=None)
    else:
        was_calm = has_lasted(calm_since, same, CALM_SECONDS)
        limit, since = (release, calm_since) if was_calm else (evidence.probability, below_since)
        span = duration(at - since.get(_mark(same), at))
        why = f"The river has been below {same.name}, with under {percent(limit)} chance of passing it, for {span}."
    if risk is None:
        return Verdict(None, "cleared" if same else "withdrawn", why)

    figures = _figures(risk, issue)
    change: Change | None
    if _gravity(risk) > ceiling:
        change = "escalated"
    elif risk is not same:
        change = "lowered"
    elif risk.severity != old.severity:
        change = "lowered" if _gravity(risk)[0] < _gravity(old)[0] else "escalated"
        why = f"The threshold {risk.name} is now of {risk.severity} severity."
    else:
        news = "Data has returned." if watch.held else _news(watch.told, figures)
        change, why = "updated" if news else None, news or ""
    rain_until = watch.rain_until if _mark(risk) in calm_since else _rain_until(risk, issue)
    told = figures if change else watch.told
    return Verdict(
        Watch(
            figures=figures, told=told, calm_since=calm_since, below_since=below_since, rain_until=rain_until
        ),
        change,
        why,
    )


def _under(chance: float, before: dict[str, int], issue: Issue) -> dict[str, int]:
    """For each threshold that the river is below with less than this chance of passing, since when."""
    return {
        _mark(risk): min(before.get(_mark(risk), issue.issued_at), issue.issued_at)
        for risk in issue.thresholds
        if risk.probability < chance and not is_over(risk, issue)
    }


def _news(told: Figures, now: Figures) -> str | None:
    """What has changed by enough to say: mostly, what falls outside the range that was last given."""
    before, risk = told.threshold, now.threshold
    if risk.name != before.name:
        return f"The threshold {before.name} is now called {risk.name}."
    if len(now.passed) > len(told.passed):
        return f"The river has passed {now.passed[-1]}."
    if now.issued_at - told.issued_at < QUIET_SECONDS:
        return None
    if now.peak.height.q50 > told.peak.height.q95 and now.peak.height.q50 > risk.value:
        return "The peak is now expected to be higher."
    if before.exceeded and not risk.exceeded:
        return f"The river has fallen below {risk.name}."
    if not risk.exceeded and abs(risk.probability - before.probability) >= MATERIAL_CHANCE:
        return f"The chance has gone from {percent(before.probability)} to {percent(risk.probability)}."
    was, crossing = before.first_crossing, risk.first_crossing
    if was and crossing and risk.probability >= before.probability and crossing.likely < was.earliest:
        return f"The river is now expected to pass {risk.name} sooner, at about {when(crossing.likely)}."
    return None


def _figures(risk: ThresholdRisk, issue: Issue) -> Figures:
    over = is_over(risk, issue)
    fields = {**vars(risk), "exceeded": over, "first_crossing": None if over else risk.first_crossing}
    passed = tuple(other.name for other in issue.thresholds if is_over(other, issue))
    return Figures(
        issued_at=issue.issued_at, threshold=ThresholdAtRisk(**fields), peak=issue.peak, passed=passed
    )


def _rain_until(risk: ThresholdRisk, issue: Issue) -> int | None:
    """Rain beyond the horizon had no part in the risk."""
    if issue.rain.until is None:
        return None
    return min(
        issue.rain.until, issue.issued_at + round(len(risk.probability_by_lead) * issue.step_hours * HOUR)
    )


def is_over(risk: ThresholdRisk, issue: Issue) -> bool:
    """By the filter's estimate, or by a reading of this very step."""
    seen = issue.observed
    return risk.exceeded or (seen is not None and seen.time == issue.issued_at and seen.value > risk.value)


def _mark(threshold: ThresholdRisk | ThresholdAtRisk) -> str:
    """A threshold is known by its height, so that it may be renamed."""
    return f"{threshold.flow_m3s} {threshold.level_m}"


def _gravity(threshold: ThresholdRisk | ThresholdAtRisk) -> tuple[int, float]:
    return SEVERITIES.index(threshold.severity), threshold.value


def _alarm(threshold: ThresholdAtRisk) -> tuple[bool, float]:
    return threshold.exceeded, threshold.probability
