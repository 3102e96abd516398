"""What an operator says of a catchment. It is stored as given."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from bankfull.fields import Given, Moment, Name, at_most
from bankfull_models.preparation.rating import MOST_POINTS, PowerRating, Rating, Segment, TableRating
from bankfull_models.quantities import Quantity

Severity = Literal["minor", "moderate", "severe", "extreme"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
"""Those of the Common Alerting Protocol, in rising order."""


class Threshold(Given):
    """A flow or a level that matters."""

    name: Name
    flow_m3s: float | None = Field(None, gt=0, lt=1e7)
    level_m: float | None = Field(None, gt=-1e5, lt=1e5)
    severity: Severity = "moderate"

    @field_validator("severity", mode="before")
    @classmethod
    def _in_any_case(cls, severity: object) -> object:
        return severity.lower() if isinstance(severity, str) else severity

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if (self.flow_m3s is None) == (self.level_m is None):
            raise ValueError("give either flow_m3s or level_m")
        return self

    @property
    def quantity(self) -> Quantity:
        return Quantity.LEVEL if self.flow_m3s is None else Quantity.FLOW

    @property
    def value(self) -> float:
        return self.flow_m3s or self.level_m or 0.0


class RatingPoint(Given):
    level_m: float
    flow_m3s: float


class RatingSegment(Given):
    """Flow = coefficient * (level - offset_m) ^ exponent, for levels from lower_m to upper_m."""

    lower_m: float
    upper_m: float
    coefficient: float
    offset_m: float
    exponent: float


class RatingSpec(Given):
    """A rating curve: a table or power laws. Where periods overlap, the one that began last holds."""

    valid_from: Moment | None = None
    valid_until: Moment | None = None
    table: Annotated[tuple[RatingPoint, ...], at_most(MOST_POINTS)] = ()
    segments: Annotated[tuple[RatingSegment, ...], at_most(MOST_POINTS)] = ()

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if bool(self.table) == bool(self.segments):
            raise ValueError("give either table or segments")
        self.curve()
        return self

    def curve(self) -> Rating:
        if self.segments:
            segments = tuple(Segment(**segment.model_dump()) for segment in self.segments)
            return PowerRating(valid_from=self.valid_from, valid_until=self.valid_until, segments=segments)
        return TableRating(
            valid_from=self.valid_from,
            valid_until=self.valid_until,
            levels_m=tuple(point.level_m for point in self.table),
            flows_m3s=tuple(point.flow_m3s for point in self.table),
        )


class CatchmentSpec(Given):
    name: Name
    area_km2: float | None = Field(None, ge=0.001, le=1e7)
    step: Literal["15min", "1h", "1d"] = "1h"
    """Cannot change once there is a model."""
    target: Literal["flow_m3s", "level_m"] | None = None
    """What the next calibration forecasts. By default flow, or level where there is no flow or rating."""
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    wait_minutes: float | None = Field(None, ge=0, le=2880)
    """How long after each step to wait for telemetry, in place of BANKFULL_WAIT_MINUTES."""
    thresholds: Annotated[tuple[Threshold, ...], at_most(12)] = ()
    warning_probability: float | None = Field(None, ge=0.01, le=0.99)
    """The chance of passing a threshold that raises a warning, in place of BANKFULL_WARNING_PROBABILITY."""
    ratings: Annotated[tuple[RatingSpec, ...], at_most(100)] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({threshold.name for threshold in self.thresholds}) < len(self.thresholds):
            raise ValueError("each threshold needs a name of its own")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self
