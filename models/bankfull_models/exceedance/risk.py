"""What a forecast means for thresholds and for the peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.exceedance.dependence import TRAJECTORIES, Dependence, Ranks, trajectory_ranks
from bankfull_models.exceedance.kernels import MEDIAN, chances, crests
from bankfull_models.forecast import Forecast, Hindcast

LEAST_CHANCE_TO_TIME = 0.02
"""Below this, too few trajectories cross to say when."""

_RANGE_LEVELS = np.array([0.05, 0.5, 0.95])
_RANGE_RANKS = (_RANGE_LEVELS * TRAJECTORIES).astype(np.int64)


@dataclass(frozen=True)
class Range:
    """The 5%, 50% and 95% points."""

    low: float
    likely: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Exceedance:
    threshold: float
    already: bool
    """Whether the river is above it at the issue time."""
    probability: float
    """Of being above it at some lead within the horizon."""
    at_lead: Floats
    by_lead: Floats
    """At that lead or any before it."""
    first_crossing_hours: Range | None
    """Given that it is crossed. None where it already is, or hardly can be."""


@dataclass(frozen=True, kw_only=True)
class Crest:
    """The highest value within the horizon. At the first lead it is falling, at the last still rising."""

    height: Range
    lead_hours: Range


@dataclass(frozen=True, kw_only=True)
class Risk:
    peak: Crest
    exceedances: tuple[Exceedance, ...]
    """In the order of the thresholds."""


def assess(forecast: Forecast, thresholds: Sequence[float], dependence: tuple[float, ...] = ()) -> Risk:
    """Thresholds are in the forecast's unit. The same forecast always gives the same answer."""
    quantiles = np.array(forecast.quantiles, dtype=np.float64, order="C")
    if not quantiles.size or not np.isfinite(quantiles).all():
        raise DataError("The forecast has missing quantiles, so its risk cannot be assessed.")
    tails, ranks = _tails_and_ranks(dependence, tuple(range(1, len(quantiles) + 1)))
    at_lead, by_lead = _chances(quantiles[None], thresholds, tails, ranks)
    step_hours = forecast.step_seconds / 3600
    exceedances = []
    for threshold, at, by in zip(thresholds, at_lead[0], by_lead[0], strict=True):
        already, probability, crossing = bool(forecast.now > threshold), float(by[-1]), None
        if not already and probability >= LEAST_CHANCE_TO_TIME:
            crossing = Range(*((by.searchsorted(_RANGE_LEVELS * probability) + 1) * step_hours).tolist())
        exceedances.append(
            Exceedance(
                threshold=float(threshold),
                already=already,
                probability=probability,
                at_lead=at,
                by_lead=by,
                first_crossing_hours=crossing,
            )
        )
    heights, leads = np.empty(TRAJECTORIES), np.empty(TRAJECTORIES, dtype=np.int64)
    crests(quantiles, tails, ranks, heights, leads)
    # No peak is below any one lead's value; this removes the sampling error that could say otherwise.
    height = np.maximum(np.sort(heights)[_RANGE_RANKS], quantiles.max(axis=0)[[0, MEDIAN, -1]])
    lead_hours = (np.sort(leads)[_RANGE_RANKS] + 1) * step_hours
    peak = Crest(height=Range(*height.tolist()), lead_hours=Range(*lead_hours.tolist()))
    return Risk(peak=peak, exceedances=tuple(exceedances))


def probability_within(hindcast: Hindcast, threshold: float, dependence: tuple[float, ...] = ()) -> Floats:
    """For each issue, the chance of being above `threshold` at any of its leads; NaN where one is missing."""
    tails, ranks = _tails_and_ranks(dependence, tuple(hindcast.leads.tolist()))
    quantiles = np.require(hindcast.quantiles, np.float64, ["C", "W"])
    return _chances(quantiles, [threshold], tails, ranks)[1][:, 0, -1]


def _tails_and_ranks(dependence: tuple[float, ...], leads: tuple[int, ...]) -> tuple[Floats, Ranks]:
    named = Dependence(*dependence)
    tails = np.array([named.upper_scale, named.upper_shape, named.lower_scale, named.lower_shape])
    return tails, trajectory_ranks(leads, named.reach, named.smoothness, named.warp)


def _chances(
    quantiles: Floats, thresholds: Sequence[float], tails: Floats, ranks: Ranks
) -> tuple[Floats, Floats]:
    values = np.array(thresholds, dtype=np.float64)
    if not np.isfinite(values).all():
        raise DataError("A threshold must be a finite number.")
    at_lead, by_lead = np.empty((2, len(quantiles), len(values), quantiles.shape[1]))
    chances(quantiles, values, tails, ranks, at_lead, by_lead)
    return at_lead, by_lead
