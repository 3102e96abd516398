"""A forecast as it is stored and as it is shown."""

from typing import Literal

import numpy as np

from bankfull.fields import Instant, Shown
from bankfull.specs import Severity
from bankfull_models.arrays import Floats
from bankfull_models.forecast import QUANTILE_NAMES, Forecast
from bankfull_models.quantities import Quantity

Status = Literal["ok", "degraded", "stale"]


class Observation(Shown):
    time: Instant
    value: float


class DataUsed(Shown):
    series: str
    revision: int
    """Readings with a higher revision came after the forecast."""


class RainAssumed(Shown):
    source: Literal["none", "forecast", "ensemble", "what-if"] = "none"
    """With `none`, the model allows only for what usually follows the recent weather."""
    issued_at: Instant | None = None
    members: int | None = None
    until: Instant | None = None


class TimeRange(Shown):
    """The 5%, 50% and 95% points."""

    earliest: Instant
    likely: Instant
    latest: Instant


class ValueRange(Shown):
    q05: float
    q50: float
    q95: float


class PeakRisk(Shown):
    """The highest value within the horizon."""

    height: ValueRange
    time: TimeRange
    level_m: ValueRange | None = None


class ThresholdRisk(Shown):
    name: str
    severity: Severity
    flow_m3s: float | None
    level_m: float | None
    value: float
    """In the forecast's unit."""
    exceeded: bool
    """Whether the river is above it at the issue time."""
    probability: float
    """Of being above it at any time within the horizon."""
    first_crossing: TimeRange | None
    """Given that it is crossed. Null where it already is, or hardly can be."""
    probability_at_lead: list[float]
    probability_by_lead: list[float]
    """At that lead or any before it."""


class Issue(Shown):
    """All of a forecast but its steps."""

    catchment: str
    issued_at: Instant
    """The last step whose readings it could use."""
    created_at: Instant
    replay: bool
    """Whether it was made after the event."""
    model_version: int
    quantity: Quantity
    unit: str
    step_hours: float
    status: Status
    notes: tuple[str, ...]
    """Why the status is not `ok`, and anything else to know before acting on it."""
    observed: Observation | None
    """The last step with a reading of the river that passed the checks; for a daily step, the mean."""
    estimate: float
    """The filter's estimate at the issue time."""
    gain: float
    variance: float
    """Of the one-step error, in the unit squared."""
    rain: RainAssumed
    peak: PeakRisk
    thresholds: tuple[ThresholdRisk, ...]
    data: tuple[DataUsed, ...]


class Band(Shown):
    mean: float
    q05: float
    q10: float
    q25: float
    q50: float
    q75: float
    q90: float
    q95: float


class Level(Band):
    """A flow forecast through the rating curve; `mean` is the level of the mean flow."""

    extrapolated: bool
    """Whether any of it lies beyond the curve."""


class _Lead(Shown):
    valid_at: Instant
    lead_hours: float


class Step(Band, _Lead):
    quick: float
    slow: float
    rain_mm: float
    level_m: Level | None = None


class ForecastView(Issue):
    revision: int
    """Above 1 where this time was issued again with other readings or another model; 0 for a what-if."""
    steps: tuple[Step, ...]


# The stored matrix has a row per step: COLUMNS, then LEVEL_COLUMNS where there is a rating.
COLUMNS = ("mean", *QUANTILE_NAMES, "quick", "slow", "rain_mm")
LEVEL_COLUMNS = ("mean", *QUANTILE_NAMES, "extrapolated")


def pack(forecast: Forecast, levels: Floats | None) -> bytes:
    """One byte giving the number of columns, then the matrix as little-endian doubles."""
    parts = [forecast.mean, forecast.quantiles, forecast.quick, forecast.slow, forecast.rain_mm]
    matrix = np.column_stack(parts if levels is None else [*parts, levels])
    return bytes([matrix.shape[1]]) + matrix.astype("<f8", copy=False).tobytes()


def unpack(steps: bytes) -> Floats:
    return np.frombuffer(steps[1:], "<f8").reshape(-1, steps[0])


def to_forecast(issue: Issue, steps: bytes) -> Forecast:
    matrix = unpack(steps)
    column = {name: matrix[:, index].copy() for index, name in enumerate(COLUMNS)}
    return Forecast(
        issued_at=issue.issued_at,
        step_seconds=round(issue.step_hours * 3600),
        now=issue.estimate,
        quantiles=np.column_stack([column.pop(name) for name in QUANTILE_NAMES]),
        gain=issue.gain,
        variance=issue.variance,
        doubts=(),
        **column,
    )


def to_view(issue: Issue, steps: bytes, revision: int) -> ForecastView:
    rows = []
    for lead, values in enumerate(unpack(steps).tolist(), 1):
        hours = lead * issue.step_hours
        row = dict(
            zip(COLUMNS, values, strict=False),
            valid_at=issue.issued_at + round(hours * 3600),
            lead_hours=hours,
        )
        if level := values[len(COLUMNS) :]:
            row["level_m"] = dict(zip(LEVEL_COLUMNS, level, strict=True))
        rows.append(row)
    return ForecastView.model_validate({**vars(issue), "revision": revision, "steps": rows})
