"""What goes into the preparation of a record, and what comes out."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from bankfull_models.arrays import Codes, Floats, Ints
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record


class Role(StrEnum):
    """What a gauge is to a catchment."""

    TARGET = "target"
    RAIN = "rain"
    TEMPERATURE = "temperature"
    EVAPORATION = "evaporation"
    UPSTREAM = "upstream"


class Ruling(IntEnum):
    """An operator's word on a reading, which outranks the checks and the source. The numbers are stored."""

    NONE = 0
    ACCEPT = 1
    REJECT = 2


@dataclass(frozen=True, kw_only=True)
class Gauge:
    """One gauge's readings, in strictly rising time and without NaN."""

    name: str
    role: Role
    quantity: Quantity
    times: Ints
    values: Floats
    spans: Ints
    """For totals, the seconds that each reading covers, at most a day; it never reaches back
    past the reading before. Zero means one step of the catchment."""
    quality: Codes
    """Of `Quality`."""
    rulings: Codes
    """Of `Ruling`."""
    weight: float = 1.0


@dataclass(frozen=True)
class Flag:
    """A reading that was left out."""

    gauge: str
    time: int
    check: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Prepared:
    record: Record
    flags: tuple[Flag, ...]
    memory: Floats
    """What the checks remember; pass it on when preparing the steps that follow."""
    doubts: tuple[str, ...]
    """Sentences on what is wrong with the gauges as of the last step."""
