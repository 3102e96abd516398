"""Skill by lead time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bankfull_models.forecast import Hindcast
from bankfull_models.pairs import Pairs, pair
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record
from bankfull_models.verification import scores
from bankfull_models.verification.peaks import Peak, judge_peaks

HIGH_FLOW_QUANTILE = 0.95


@dataclass(frozen=True, kw_only=True)
class LeadScores:
    """Scores that compare with persistence use only the forecasts issued while the gauge was reading."""

    lead_hours: float
    count: int
    """Forecasts whose outcome is known."""
    count_high: int
    rmse: float | None
    bias: float | None
    """Mean of forecast less outcome."""
    nse: float | None
    kge: float | None
    persistence_index: float | None
    norton_r2: float | None
    quantile_score: float | None
    quantile_skill: float | None
    coverage: float | None
    """Share of outcomes inside the 90% band."""
    coverage_high: float | None
    """The same, of forecasts issued while the river was high."""


@dataclass(frozen=True, kw_only=True)
class Verification:
    forecasts: int
    high_above: float | None
    """The river counts as high above this: the top 5% of the period that was verified."""
    persistence_index: float | None
    quantile_skill: float | None
    coverage: float | None
    """These three are means over the leads."""
    leads: tuple[LeadScores, ...]
    peaks: tuple[Peak, ...]


def verify(hindcast: Hindcast, observed: Record) -> Verification:
    """Score forecasts from any issue times; one that is NaN, or has no outcome, is left out."""
    pairs = pair(hindcast, observed)
    period = _period(pairs, observed)
    seen = period.target[np.isfinite(period.target)]
    high_above = float(np.quantile(seen, HIGH_FLOW_QUANTILE)) if seen.size else math.inf
    leads = tuple(
        _score_lead(pairs, column, high_above, observed.quantity) for column in range(len(pairs.leads))
    )
    return Verification(
        forecasts=int(np.isfinite(pairs.mean).any(axis=1).sum()),
        high_above=scores.defined(high_above),
        persistence_index=_mean(lead.persistence_index for lead in leads),
        quantile_skill=_mean(lead.quantile_skill for lead in leads),
        coverage=_mean(lead.coverage for lead in leads),
        leads=leads,
        peaks=judge_peaks(pairs, period, high_above),
    )


def _period(pairs: Pairs, observed: Record) -> Record:
    """From the first issue to the last valid time."""
    if not pairs.mean.size:
        return observed.cut(0, 0)
    last = int(pairs.issued_at[-1] + pairs.leads.max() * pairs.step_seconds)
    return observed.cut(observed.steps_before(int(pairs.issued_at[0])), observed.steps_before(last + 1))


def _mean(values: Iterable[float | None]) -> float | None:
    return scores.average(np.array([value for value in values if value is not None]))


def _score_lead(pairs: Pairs, column: int, high_above: float, quantity: Quantity) -> LeadScores:
    known = np.isfinite(pairs.mean[:, column] + pairs.outcome[:, column])
    mean, outcome, now = pairs.mean[known, column], pairs.outcome[known, column], pairs.now[known]
    quantiles = pairs.quantiles[known, column]
    gauged, bounded = np.isfinite(now), np.isfinite(quantiles).all(axis=1)
    both, high = gauged & bounded, bounded & (now > high_above)
    square_error = scores.mean_square_error(mean, outcome)
    return LeadScores(
        lead_hours=float(pairs.leads[column] * pairs.step_seconds / 3600),
        count=len(mean),
        count_high=int(high.sum()),
        rmse=None if square_error is None else math.sqrt(square_error),
        bias=scores.average(mean - outcome),
        nse=scores.nash_sutcliffe(mean, outcome),
        kge=scores.kling_gupta(mean, outcome, any_datum=quantity is Quantity.LEVEL),
        persistence_index=scores.persistence_index(mean[gauged], outcome[gauged], now[gauged]),
        norton_r2=scores.norton_r2(mean[gauged], outcome[gauged], now[gauged]),
        quantile_score=scores.quantile_score(quantiles[bounded], outcome[bounded]),
        quantile_skill=scores.skill(
            scores.quantile_score(quantiles[both], outcome[both]),
            scores.quantile_score(now[both, None], outcome[both]),
        ),
        coverage=scores.coverage(quantiles[bounded], outcome[bounded]),
        coverage_high=scores.coverage(quantiles[high], outcome[high]),
    )
