"""How well the crossing of a threshold was foreseen, and what warning at each probability would have done."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bankfull_models.arrays import Bools, Floats, Ints
from bankfull_models.errors import DataError
from bankfull_models.exceedance import probability_within
from bankfull_models.forecast import Hindcast
from bankfull_models.pairs import at_leads, observed_at, pair
from bankfull_models.record import Record
from bankfull_models.verification.scores import average, mean_square_error, skill

WARNING_PROBABILITIES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
RELIABILITY_EDGES = (0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1.0)


@dataclass(frozen=True, kw_only=True)
class ReliabilityBin:
    lower: float
    upper: float
    count: int
    probability: float | None
    """The mean of those forecast."""
    frequency: float | None
    """How often the threshold was then exceeded."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What warning at `probability` would have done, counted by event and not by step."""

    probability: float
    hits: int
    misses: int
    false_alarms: int
    median_warning_hours: float | None


@dataclass(frozen=True, kw_only=True)
class Crossing:
    time: int
    """The first step above the threshold."""
    peak: float
    highest_probability: float | None
    """Of the forecasts in the window before it; None where none was issued."""
    warning_hours: tuple[float | None, ...]
    """For each of the decisions; None where it was not warned of. At most the window."""


@dataclass(frozen=True, kw_only=True)
class ThresholdScores:
    threshold: float
    within_hours: float
    count: int
    base_rate: float | None
    brier_score: float | None
    brier_persistence: float | None
    """Of being sure that the river stays on the side of the threshold where it is."""
    brier_skill_persistence: float | None
    brier_skill_climatology: float | None
    brier_skill_from_below: float | None
    """Against persistence, of the forecasts issued while the river was still below the threshold."""
    reliability: tuple[ReliabilityBin, ...]
    decisions: tuple[Decision, ...]
    crossings: tuple[Crossing, ...]


def verify_threshold(
    hindcast: Hindcast,
    observed: Record,
    threshold: float,
    dependence: tuple[float, ...] = (),
    within_steps: int | None = None,
) -> ThresholdScores:
    """Judge the probability of exceeding `threshold` at any of the hindcast's leads up to `within_steps`."""
    within_steps = within_steps or int(hindcast.leads.max(initial=0))
    columns = np.flatnonzero(hindcast.leads <= within_steps)
    if not columns.size:
        raise DataError(f"The forecasts have no lead within {within_steps} steps.")
    pairs = pair(at_leads(hindcast, hindcast.leads[columns]), observed)
    chance = probability_within(pairs, threshold, dependence)
    issued = np.isfinite(chance)
    judged = issued & np.isfinite(pairs.now) & np.isfinite(pairs.outcome).all(axis=1)
    forecast = chance[judged]
    happened = np.asarray((pairs.outcome[judged] > threshold).any(axis=1), np.float64)
    below = pairs.now[judged] <= threshold
    brier = mean_square_error(forecast, happened)
    persistence = mean_square_error((~below).astype(np.float64), happened)
    base_rate = average(happened)

    window = int(pairs.leads.max()) * pairs.step_seconds
    times, chance = pairs.issued_at[issued], chance[issued]
    floods = _spells(observed.times[observed.target > threshold], _separation(window, observed))
    crossings = _crossings(floods, times, chance, observed, window)
    return ThresholdScores(
        threshold=float(threshold),
        within_hours=window / 3600,
        count=len(forecast),
        base_rate=base_rate,
        brier_score=brier,
        brier_persistence=persistence,
        brier_skill_persistence=skill(brier, persistence),
        brier_skill_climatology=skill(brier, base_rate and base_rate * (1 - base_rate)),
        brier_skill_from_below=skill(
            mean_square_error(forecast[below], happened[below]), average(happened[below])
        ),
        reliability=_reliability(forecast, happened),
        decisions=tuple(
            _decide(index, crossings, _false_alarms(times[chance >= probability], floods, observed, window))
            for index, probability in enumerate(WARNING_PROBABILITIES)
        ),
        crossings=crossings,
    )


def _reliability(forecast: Floats, happened: Floats) -> tuple[ReliabilityBin, ...]:
    bins = np.digitize(forecast, RELIABILITY_EDGES[1:-1])
    return tuple(
        ReliabilityBin(
            lower=lower,
            upper=upper,
            count=int((bins == index).sum()),
            probability=average(forecast[bins == index]),
            frequency=average(happened[bins == index]),
        )
        for index, (lower, upper) in enumerate(pairwise(RELIABILITY_EDGES))
    )


def _separation(window: int, observed: Record) -> int:
    """Longer than this between two exceedances, or two warnings, makes them separate events."""
    return max(window + observed.step_seconds, 12 * 3600)


def _spells(times: Ints, separation: int) -> list[tuple[int, int]]:
    """The first and last of each run of times that are no further apart than `separation`."""
    runs = np.split(times, np.flatnonzero(np.diff(times) > separation) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if run.size]


def _between(times: Ints, first: int, stop: int) -> slice:
    return slice(*np.searchsorted(times, [first, stop]))


def _crossings(
    floods: list[tuple[int, int]], times: Ints, chance: Floats, observed: Record, window: int
) -> tuple[Crossing, ...]:
    crossings = []
    for first, last in floods:
        if not times.size or not times[0] < first <= times[-1] + window:
            continue
        before = _between(times, first - window, first)
        warned = (times[before][chance[before] >= probability] for probability in WARNING_PROBABILITIES)
        flood = observed.target[observed.steps_before(first) : observed.steps_before(last + 1)]
        crossings.append(
            Crossing(
                time=first,
                peak=float(np.nanmax(flood)),
                highest_probability=float(chance[before].max()) if chance[before].size else None,
                warning_hours=tuple(float(first - at[0]) / 3600 if at.size else None for at in warned),
            )
        )
    return tuple(crossings)


def _false_alarms(warned: Ints, floods: list[tuple[int, int]], observed: Record, window: int) -> int:
    """Spells of warning in which, and for a window after which, the river was seen to stay below."""
    starts, ends = np.array(floods, dtype=np.int64).reshape(-1, 2).T
    count = 0
    for first, last in _spells(warned, _separation(window, observed)):
        flooded: Bools = (starts <= last + window) & (ends >= first)
        seen = np.isfinite(observed_at(observed, np.arange(first, last + window + 1, observed.step_seconds)))
        settled = last + window <= observed.end and seen.mean() > 0.5
        count += bool(settled and not flooded.any())
    return count


def _decide(index: int, crossings: tuple[Crossing, ...], false_alarms: int) -> Decision:
    """A crossing with no forecast before it is a miss: nobody was warned."""
    hours = [ahead for crossing in crossings if (ahead := crossing.warning_hours[index]) is not None]
    return Decision(
        probability=WARNING_PROBABILITIES[index],
        hits=len(hours),
        misses=len(crossings) - len(hours),
        false_alarms=false_alarms,
        median_warning_hours=float(np.median(hours)) if hours else None,
    )
