"""The units that gauges report in, and their conversion to ours."""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import product

from bankfull.times import DAY, HOUR, MINUTE
from bankfull_models.quantities import Quantity

_FOOT, _INCH = 0.3048, 0.0254


@dataclass(frozen=True)
class Unit:
    """Ours is (theirs + `shift`) × `scale`."""

    name: str
    scale: float
    spellings: frozenset[str]
    shift: float = 0.0
    per_seconds: int = 0
    """For a rate of rain or evaporation, the period that it is quoted over."""
    measures_depth: bool = False


def squash(text: str) -> str:
    """A unit's spelling without case, spaces or signs: m³ s⁻¹ is m3s1."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace('"', "in")
    return re.sub(r"[\W_]+", "", plain.replace("metre", "meter").replace("litre", "liter"))


def _unit(name: str, scale: float, spellings: str, shift: float = 0.0) -> Unit:
    return Unit(name, scale, frozenset([squash(name), *spellings.split()]), shift)


_PERIODS = {
    1: ("s", "sec", "second"),
    MINUTE: ("min", "minute"),
    HOUR: ("h", "hr", "hour", "u"),
    DAY: ("d", "day", "j"),
}
PERIOD_WORDS = frozenset(word for words in _PERIODS.values() for word in words)


def _per(amount: Unit, seconds: int, also: str = "") -> Unit:
    ways = product(amount.spellings, _PERIODS[seconds], ("{}{}", "{}per{}", "{}{}1"))
    spellings = frozenset([*(way.format(top, bottom) for top, bottom, way in ways), *also.split()])
    return Unit(f"{amount.name}/{_PERIODS[seconds][0]}", amount.scale / seconds, spellings)


_M3 = _unit("m3", 1, "cubicmeter cubicmeters cbm")
_LITRE = _unit("l", 1e-3, "liter liters")
_MM = _unit("mm", 1e-3, "millimeter millimeters")
_CM = _unit("cm", 1e-2, "centimeter centimeters")
_IN = _unit("in", _INCH, "inch inches")
_DATUMS = ("", "aod", "asd", "ald", "od", "asl", "amsl", "ahd", "nap", "nn", "nhn", "navd88", "ngvd29")

_FLOWS = (
    _per(_M3, 1, "cms cumec cumecs"),
    _per(_M3, HOUR),
    _per(_M3, DAY),
    _per(_LITRE, 1, "lps"),
    _per(_LITRE, MINUTE, "lpm"),
    _per(_unit("ML", 1e3, "megaliter megaliters"), DAY),
    _per(_unit("ft3", _FOOT**3, "cubicfeet cubicfoot cuft"), 1, "cfs cusec cusecs"),
    _unit("kcfs", 1e3 * _FOOT**3, ""),
)
_LEVELS = (
    *(
        replace(unit, spellings=frozenset(map("".join, product(unit.spellings, _DATUMS))))
        for unit in (_unit("m", 1, "meter meters"), _unit("ft", _FOOT, "feet foot"), _CM)
    ),
    _MM,
    _IN,
)
_TOTALS = tuple(
    replace(unit, scale=scale, measures_depth=True)
    for unit, scale in ((_MM, 1.0), (_CM, 10.0), (_IN, 25.4), (_unit("kg/m2", 1, "lm2"), 1.0))
)
_DEPTHS = (
    *_TOTALS,
    Unit("0.1mm", 0.1, frozenset(["01mm", "110mm", "tenthsofmm"]), measures_depth=True),
    *(
        replace(_per(unit, seconds), scale=unit.scale, per_seconds=seconds)
        for unit in (_TOTALS[0], _TOTALS[2])
        for seconds in (HOUR, DAY)
    ),
)
_TEMPERATURES = (
    _unit("degC", 1, "c oc celsius degreec degreesc degreescelsius degcelsius gradc"),
    _unit("degF", 5 / 9, "f fahrenheit degreef degreesf degreesfahrenheit", shift=-32),
    _unit("K", 1, "kelvin degk", shift=-273.15),
)
UNITS = {
    Quantity.RAIN: _DEPTHS,
    Quantity.FLOW: _FLOWS,
    Quantity.LEVEL: _LEVELS,
    Quantity.TEMPERATURE: _TEMPERATURES,
    Quantity.EVAPORATION: _DEPTHS,
}
_BY_SPELLING = {
    quantity: {spelling: unit for unit in units for spelling in unit.spellings}
    for quantity, units in UNITS.items()
}


def find_unit(quantity: Quantity, text: str) -> Unit | None:
    return _BY_SPELLING[quantity].get(squash(text))


def is_unit(text: str) -> bool:
    spelling = squash(text)
    return any(spelling in spellings for spellings in _BY_SPELLING.values())
