"""Rating curves: level to flow, and flow back to level."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bankfull_models.arrays import Bools, Floats, Ints
from bankfull_models.errors import DataError

MOST_POINTS = 10_000
JOINT_TOLERANCE = 0.1
"""Published segments seldom meet exactly; a wider step than this share is a misprint."""


@dataclass(frozen=True, kw_only=True)
class Segment:
    """Q = coefficient * (h - offset_m) ** exponent, for levels h from `lower_m` to `upper_m`."""

    lower_m: float
    upper_m: float
    coefficient: float
    offset_m: float
    exponent: float

    def flow_m3s(self, level_m: float) -> float:
        return self.coefficient * math.pow(max(level_m - self.offset_m, 0.0), self.exponent)


@dataclass(frozen=True, kw_only=True)
class Rating(ABC):
    """In force from `valid_from` up to, but without, `valid_until`. None leaves that end open."""

    valid_from: int | None = None
    valid_until: int | None = None

    def __post_init__(self) -> None:
        if None not in (self.valid_from, self.valid_until) and self._until <= self._from:
            raise DataError("A rating's valid_until must be later than its valid_from.")

    @abstractmethod
    def _segments(self) -> Sequence[Segment]: ...

    @property
    def _from(self) -> float:
        return -math.inf if self.valid_from is None else self.valid_from

    @property
    def _until(self) -> float:
        return math.inf if self.valid_until is None else self.valid_until

    @cached_property
    def _columns(self) -> Floats:
        """A column for each segment: its own five numbers, then the flows at its ends."""
        rows = [
            (s.lower_m, s.upper_m, s.coefficient, s.offset_m, s.exponent, *map(s.flow_m3s, astuple(s)[:2]))
            for s in self._segments()
        ]
        return np.array(rows, dtype=np.float64).T

    @property
    def levels_covered_m(self) -> tuple[float, float]:
        return float(self._columns[0, 0]), float(self._columns[1, -1])

    def to_flow(self, levels_m: Floats) -> tuple[Floats, Bools]:
        """Flows, and which of them lie beyond the rating, on its first or last segment carried on."""
        lower, upper, coefficient, offset, exponent, least, most = self._columns
        which = np.searchsorted(upper[:-1], levels_m)
        flows = coefficient[which] * np.maximum(levels_m - offset[which], 0.0) ** exponent[which]
        # Where segments do not quite meet, flow must still never fall as the level rises.
        flows = np.maximum(flows, np.concatenate([[0.0], most[:-1]])[which])
        return flows, (levels_m > upper[-1]) | ((levels_m < lower[0]) & (least[0] > 0))

    def to_level(self, flows_m3s: Floats) -> tuple[Floats, Bools]:
        """Levels, and which of them lie beyond the rating. No flow gives the level at which flow ceases."""
        _, upper, coefficient, offset, exponent, least, most = self._columns
        which = np.searchsorted(most[:-1], flows_m3s)
        levels = offset[which] + (np.maximum(flows_m3s, 0.0) / coefficient[which]) ** (1 / exponent[which])
        levels = np.maximum(levels, np.concatenate([[-np.inf], upper[:-1]])[which])
        return levels, (flows_m3s > most[-1] * (1 + 1e-9)) | (flows_m3s < least[0] * (1 - 1e-9))


@dataclass(frozen=True, kw_only=True)
class TableRating(Rating):
    """Points joined by straight lines."""

    levels_m: tuple[float, ...]
    flows_m3s: tuple[float, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.levels_m) != len(self.flows_m3s):
            raise DataError(
                f"A rating table needs a flow for each level; it has {len(self.levels_m)} levels "
                f"and {len(self.flows_m3s)} flows."
            )
        if not 2 <= len(self.levels_m) <= MOST_POINTS:
            raise DataError(f"A rating table needs from 2 to {MOST_POINTS:,} points.")
        points = list(zip(self.levels_m, self.flows_m3s, strict=True))
        for number, (level, flow) in enumerate(points, 1):
            if not (abs(level) < 1e5 and 0 <= flow < 1e7):
                raise DataError(f"Rating point {number}: {level:g} m and {flow:g} m3/s is not a river's.")
        for number, ((level_below, flow_below), (level, flow)) in enumerate(pairwise(points), 2):
            if level - level_below < 1e-6:
                raise DataError(f"Rating point {number}: {level:g} m is not above {level_below:g} m.")
            if flow - flow_below < 1e-12 and not flow == flow_below == 0:
                raise DataError(f"Rating point {number}: {flow:g} m3/s is not above {flow_below:g} m3/s.")
        if self.flows_m3s[-1] == 0:
            raise DataError("A rating table needs a flow above zero.")

    def _segments(self) -> Sequence[Segment]:
        segments = []
        for (lower, least), (upper, most) in pairwise(zip(self.levels_m, self.flows_m3s, strict=True)):
            if most > 0:
                slope = (most - least) / (upper - lower)
                offset = lower - least / slope
                segments.append(
                    Segment(lower_m=lower, upper_m=upper, coefficient=slope, offset_m=offset, exponent=1.0)
                )
        return segments


@dataclass(frozen=True, kw_only=True)
class PowerRating(Rating):
    """Power laws end to end, lowest first."""

    segments: tuple[Segment, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= len(self.segments) <= MOST_POINTS:
            raise DataError(f"A power-law rating needs from 1 to {MOST_POINTS:,} segments.")
        for number, segment in enumerate(self.segments, 1):
            if fault := _fault(segment):
                raise DataError(f"Rating segment {number}: {fault}.")
        for number, (below, segment) in enumerate(pairwise(self.segments), 2):
            joint = segment.lower_m
            if abs(joint - below.upper_m) > 1e-6:
                raise DataError(
                    f"Rating segment {number} starts at {joint:g} m, "
                    f"but the one before ends at {below.upper_m:g} m."
                )
            arriving, leaving = below.flow_m3s(joint), segment.flow_m3s(joint)
            if abs(leaving - arriving) > JOINT_TOLERANCE * max(arriving, leaving) or (
                segment.flow_m3s(segment.upper_m) <= arriving
            ):
                raise DataError(
                    f"Rating segment {number} gives {leaving:.4g} m3/s at {joint:g} m, where the one before "
                    f"gives {arriving:.4g} m3/s. Check the coefficients, and the sign of offset_m."
                )

    def _segments(self) -> Sequence[Segment]:
        return self.segments


def _fault(segment: Segment) -> str | None:
    if not all(abs(number) < 1e6 for number in astuple(segment)):
        return "every number must be finite and under a million"
    if segment.upper_m <= segment.lower_m:
        return f"upper_m ({segment.upper_m:g}) must be above lower_m ({segment.lower_m:g})"
    if segment.coefficient <= 0:
        return "the coefficient must be above zero"
    if not 0.1 <= segment.exponent <= 20:
        return f"the exponent must be from 0.1 to 20, not {segment.exponent:g}"
    if segment.offset_m >= segment.upper_m:
        return f"offset_m ({segment.offset_m:g}) is the level of no flow, so must be below upper_m"
    return None


def rating_at(ratings: Sequence[Rating], time: int) -> Rating | None:
    """The rating in force. Of several, the one that began last, and then the one listed last."""
    return next((r for r in reversed(_by_precedence(ratings)) if r._from <= time < r._until), None)


def convert(ratings: Sequence[Rating], times: Ints, values: Floats, *, to_flow: bool) -> tuple[Floats, Bools]:
    """Each value through the rating of its time, NaN where none is in force; and which are extrapolated."""
    converted, extrapolated = np.full(len(values), np.nan), np.zeros(len(values), dtype=np.bool_)
    for rating in _by_precedence(ratings):
        covered = (rating._from <= times) & (times < rating._until)
        if covered.any():
            curve = rating.to_flow if to_flow else rating.to_level
            converted[covered], extrapolated[covered] = curve(values[covered])
    return converted, extrapolated


def _by_precedence(ratings: Sequence[Rating]) -> list[Rating]:
    return sorted(ratings, key=lambda rating: rating._from)
