"""Write forecasts as Delft-FEWS PI time series."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from xml.etree.ElementTree import Element, SubElement

from bankfull.formats.xml_out import add, add_each, to_bytes
from bankfull.times import iso

_RELIABLE, _DOUBTFUL = "0", "3"


@dataclass(frozen=True, kw_only=True)
class ForecastSeries:
    location: str
    parameter: str
    qualifier: str
    unit: str
    issued_at: int
    step_seconds: int
    values: Sequence[float]
    """One for each step after the issue time."""
    doubtful: bool
    comment: str
    thresholds: Mapping[str, float]


def write_forecasts(all_series: Iterable[ForecastSeries]) -> bytes:
    """With the zone stated, steps in seconds and no event left out, which is what every reader copes with."""
    root = Element("TimeSeries", xmlns="http://www.wldelft.nl/fews/PI", version="1.5")
    add(root, "timeZone", "0.0")
    for series in all_series:
        element, step = add(root, "series"), series.step_seconds
        header = add(element, "header")
        add_each(
            header,
            type="instantaneous",
            locationId=series.location,
            parameterId=series.parameter,
            qualifierId=series.qualifier,
        )
        add(header, "timeStep", unit="second", multiplier=str(step))
        add(header, "startDate", **_stamp(series.issued_at + step))
        add(header, "endDate", **_stamp(series.issued_at + len(series.values) * step))
        add(header, "forecastDate", **_stamp(series.issued_at))
        add_each(
            header, missVal="NaN", units=series.unit, sourceSystem="Bankfull", fileDescription=series.comment
        )
        if series.thresholds:
            limits = add(header, "thresholds")
            for name, value in series.thresholds.items():
                add(limits, "highLevelThreshold", id=name, name=name, value=repr(value))
        flag = _DOUBTFUL if series.doubtful else _RELIABLE
        for lead, value in enumerate(series.values, 1):
            SubElement(element, "event", _stamp(series.issued_at + lead * step), value=repr(value), flag=flag)
    return to_bytes(root)


@lru_cache(1024)
def _stamp(seconds: int) -> dict[str, str]:
    date, _, time = iso(seconds).removesuffix("Z").partition("T")
    return {"date": date, "time": time}
