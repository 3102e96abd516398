"""What every kind of feed can say of itself, and what an agency says of a gauge."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from bankfull.feeds.client import Client, FeedError
from bankfull.fields import Given
from bankfull.formats.reader import read_payload
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull_models.quantities import Quantity

MOST_PAGES = 100
"""Of one answer."""

_EARTH_KM = 6371.0
_PAGE_OPTIONS = ReadOptions(duplicates="last", timezone="UTC")


class Source(Given):
    """Where a feed's values come from."""

    terms: ClassVar[str | None] = None
    """What the provider asks of those who use its data."""

    @property
    @abstractmethod
    def label(self) -> str:
        """For people; it holds no secret."""

    @property
    def place(self) -> str:
        """What its gauge is called."""
        return ""

    @property
    def usual_minutes(self) -> int:
        """Between polls."""
        return 15

    @property
    def quantity(self) -> Quantity | None:
        """Of the one series of readings that it gives, if that is what it gives."""
        return None

    @abstractmethod
    def fetch(self, client: Client, first: int, last: int) -> Table:
        """All that it has from `first` to `last` inclusive, or an error: never a part."""

    def window_end(self, first: int, now: int) -> int:
        """How far one fetch from `first` should go."""
        return now


_Source = TypeVar("_Source", bound=Source, covariant=True)


@dataclass(frozen=True, kw_only=True)
class Station(Generic[_Source]):
    """A river gauge, as its agency describes it."""

    name: str
    point: tuple[float, float] | None
    """Latitude and longitude."""
    area_km2: float | None
    source: _Source
    start: int
    end: int
    """The period in which it may have readings."""
    wait_minutes: int
    """How long after the hour its reading is usually published."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class RainGauge(Generic[_Source]):
    distance_km: float
    source: _Source


def distance_km(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Between points that are near enough for the Earth to be flat."""
    north, east = (math.radians(a - b) for a, b in zip(one, other, strict=True))
    return _EARTH_KM * math.hypot(north, east * math.cos(math.radians((one[0] + other[0]) / 2)))


def read_page(payload: Any) -> Table:
    return read_payload(payload, _PAGE_OPTIONS)


def one_series(pages: Iterable[Table], quantity: Quantity, first: int, last: int) -> Table:
    """Pages that should hold one series, as one column. Of two readings for a time the later page's is kept."""
    columns: list[Column] = []
    notes: dict[str, None] = {}
    for page in pages:
        if left_out := [note for note in page.notes if note.startswith(("Left out", "Ignored"))]:
            raise FeedError(f"The answer holds values that cannot be used. {left_out[0]}")
        if len(page.columns) > 1 or any(column.quantity != quantity for column in page.columns):
            held = ", ".join(column.header for column in page.columns)
            raise FeedError(f"One series of {quantity} was expected, but the answer holds {held}.")
        columns += page.columns
        notes |= dict.fromkeys(note for note in page.notes if "one page of" not in note)
    joined = _joined(columns, first, last) if columns else None
    return Table(format="feed", columns=(joined,) if joined and len(joined.times) else (), notes=tuple(notes))


def _joined(parts: Sequence[Column], first: int, last: int) -> Column:
    times, values, quality = (
        np.concatenate([getattr(part, name) for part in parts])[::-1]
        for name in ("times", "values", "quality")
    )
    unique, rows = np.unique(times, return_index=True)
    rows = rows[(unique >= first) & (unique <= last)]
    return replace(parts[0], gauge="", times=times[rows], values=values[rows], quality=quality[rows])
