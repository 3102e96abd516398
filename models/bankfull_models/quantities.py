"""What gauges measure, and what their owners say of each reading."""

from enum import IntEnum, StrEnum


class Quantity(StrEnum):
    """A measured quantity, named with its unit."""

    RAIN = "rain_mm"
    FLOW = "flow_m3s"
    LEVEL = "level_m"
    TEMPERATURE = "temp_c"
    EVAPORATION = "pet_mm"

    @property
    def unit(self) -> str:
        return _UNITS[self]

    @property
    def is_total(self) -> bool:
        """Whether a reading is the total of the period ending at its time."""
        return self in (Quantity.RAIN, Quantity.EVAPORATION)


_UNITS = {
    Quantity.RAIN: "mm",
    Quantity.FLOW: "m3/s",
    Quantity.LEVEL: "m",
    Quantity.TEMPERATURE: "degC",
    Quantity.EVAPORATION: "mm",
}


class Quality(IntEnum):
    """The source's own verdict on a reading. The numbers are stored."""

    GOOD = 0
    PROVISIONAL = 1
    ESTIMATED = 2
    SUSPECT = 3
