"""Forecasts, and what they may assume of the future."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bankfull_models.arrays import Floats, Ints

QUANTILES = (0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95)
QUANTILE_NAMES = tuple(f"q{round(level * 100):02d}" for level in QUANTILES)

RAIN_FORECAST_LIFE_HOURS = 48
"""A rain forecast issued longer ago than this is ignored, unless it is exact."""


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One issue, in the target's unit. Arrays have a row per step ahead, starting one step ahead."""

    issued_at: int
    step_seconds: int
    now: float
    """The filter's estimate at the issue time."""
    mean: Floats
    quantiles: Floats
    """Shape (steps, QUANTILES); never crossing, and never negative for flow."""
    quick: Floats
    slow: Floats
    """`quick` and `slow` add up to `mean`."""
    rain_mm: Floats
    """The rain assumed; the members' mean for an ensemble, and the model's own guess where none is given."""
    gain: float
    variance: float
    """Adapted variance of the one-step error, in the target's unit squared."""
    doubts: tuple[str, ...] = ()
    """Reasons that only the model knows to trust it less, such as a flood beyond its calibration."""


@dataclass(frozen=True, kw_only=True)
class RainForecast:
    """A weather forecast on the catchment's steps."""

    issued_at: int
    start: int
    """End of the first step."""
    rain_mm: Floats
    """Shape (members, steps). NaN where it says nothing."""


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What a forecast may assume after its issue time. The default assumes nothing."""

    rain: RainForecast | None = None
    """Beyond its end the model behaves as it does with no rain forecast."""
    rain_is_exact: bool = False
    """Take `rain` as what will fall (a what-if, or observed rain), rather than as a fallible forecast."""
    upstream: Mapping[str, Forecast] = field(default_factory=dict)
    """Forecasts issued at the same time for those of the record's upstream gauges that have one."""


@dataclass(frozen=True, kw_only=True)
class Hindcast:
    """Forecasts from many issue times."""

    issued_at: Ints
    step_seconds: int
    leads: Ints
    """In steps."""
    mean: Floats
    """Shape (issues, leads)."""
    quantiles: Floats
    """Shape (issues, leads, QUANTILES)."""
