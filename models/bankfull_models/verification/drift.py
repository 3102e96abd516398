"""Whether recent forecasts have fallen behind persistence, or behind the skill that was verified."""

import math
from dataclasses import dataclass

from bankfull_models.verification.skill import Verification

WINDOW_DAYS, WINDOW_STEPS = 30, 120
"""How far back to look: whichever is longer."""
LEAST_FORECASTS = 90
LEAST_COVERAGE = 0.7
LEAST_SHARE_OF_SKILL = 0.25


@dataclass(frozen=True)
class Drift:
    skill: float | None = None
    """The recent quantile skill; None where there is too little to judge by."""
    complaint: str | None = None


def merit(scores: Verification) -> float:
    """What models are ranked by: the skill of the mean and the skill of the bounds, in equal parts."""
    if scores.persistence_index is None or scores.quantile_skill is None:
        return -math.inf
    return (scores.persistence_index + scores.quantile_skill) / 2


def judge_drift(recent: Verification, verified: Verification) -> Drift:
    """By the quantile skill, since one storm or one still month swings the persistence index of a sound model."""
    skill, usual = recent.quantile_skill, verified.quantile_skill
    if skill is None or recent.coverage is None or min(lead.count for lead in recent.leads) < LEAST_FORECASTS:
        return Drift()
    if skill <= 0:
        fault = (
            f"have been no better than assuming that the river stays as it is (quantile skill {skill:.2f})"
        )
    elif usual is not None and skill < LEAST_SHARE_OF_SKILL * usual:
        fault = f"have had a quantile skill of {skill:.2f}, against {usual:.2f} when it was verified"
    elif recent.coverage < LEAST_COVERAGE:
        fault = f"have held only {recent.coverage:.0%} of outcomes in their 90% band"
    else:
        return Drift(skill)
    return Drift(skill, f"This model's recent forecasts {fault}. Check the gauges, and recalibrate.")
