"""How the largest floods' peaks were forecast."""

from dataclasses import dataclass

import numpy as np

from bankfull_models.pairs import Pairs
from bankfull_models.record import Record
from bankfull_models.verification.scores import defined

MOST_PEAKS = 10


@dataclass(frozen=True, kw_only=True)
class PeakForecast:
    """One peak as the forecasts at one lead had it."""

    lead_hours: float
    height_error: float | None
    """The highest mean forecast near the peak, less the peak."""
    timing_error_hours: float | None
    """Positive where that forecast was late. Persistence has no height error, and is late by the lead."""
    mean: float | None
    q05: float | None
    q95: float | None
    """These three are the forecast for the very time of the peak."""


@dataclass(frozen=True, kw_only=True)
class Peak:
    time: int
    observed: float
    leads: tuple[PeakForecast, ...]


def judge_peaks(pairs: Pairs, period: Record, above: float) -> tuple[Peak, ...]:
    """The highest independent peaks for which anything was forecast, highest first."""
    margin = max(12 * 3600 // period.step_seconds, 2)
    apart = int(pairs.leads.max(initial=0)) + 2 * margin
    target, peaks = period.target, []
    high = np.flatnonzero(target[1:-1] > above) + 1
    crests = high[~(target[high - 1] >= target[high]) & ~(target[high + 1] > target[high])]
    for index in crests[np.argsort(-target[crests], kind="stable")]:
        first = max(index - apart, 0)
        if first + np.nanargmax(target[first : index + apart + 1]) != index:
            continue
        time, height = int(period.start + index * period.step_seconds), float(target[index])
        leads = tuple(_at_lead(pairs, column, time, height, margin) for column in range(len(pairs.leads)))
        if any(lead.height_error is not None or lead.mean is not None for lead in leads):
            peaks.append(Peak(time=time, observed=height, leads=leads))
        if len(peaks) == MOST_PEAKS:
            break
    return tuple(peaks)


def _at_lead(pairs: Pairs, column: int, time: int, height: float, margin: int) -> PeakForecast:
    lead, step = int(pairs.leads[column]), pairs.step_seconds
    issued_for_peak = time - lead * step
    near = slice(
        *np.searchsorted(pairs.issued_at, [issued_for_peak - margin * step, time + margin * step + 1])
    )
    mean, late = pairs.mean[near, column], pairs.issued_at[near] - issued_for_peak
    height_error = timing_error = None
    # With under half of the forecasts, their highest says more of the gaps than of the model.
    if 2 * np.isfinite(mean).sum() > lead + 2 * margin:
        top = np.nanargmax(mean)
        height_error, timing_error = float(mean[top] - height), float(late[top] / 3600)
    exact = np.flatnonzero(late == 0)
    at_peak = (
        (mean[exact[0]], *pairs.quantiles[near, column][exact[0], [0, -1]]) if exact.size else [np.nan] * 3
    )
    return PeakForecast(
        lead_hours=lead * step / 3600,
        height_error=height_error,
        timing_error_hours=timing_error,
        mean=defined(at_peak[0]),
        q05=defined(at_peak[1]),
        q95=defined(at_peak[2]),
    )
