"""Delft-FEWS PI time series, from XML or JSON."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.collector import Collector
from bankfull.formats.fews_xml import Events
from bankfull.formats.headers import Meaning, slug, understand
from bankfull.formats.json_text import as_cell, as_list
from bankfull.formats.notes import quote
from bankfull.formats.series import Series
from bankfull.formats.zones import find_zone, fixed_zone
from bankfull.times import HOUR
from bankfull_models.quantities import Quality

# Flags 0 to 2 are reliable (original, corrected, filled in), 3 to 8 doubtful or unreliable.
_QUALITIES = {"0": Quality.GOOD, "1": Quality.GOOD, "2": Quality.ESTIMATED, "14": Quality.ESTIMATED}
_MISSING_FLAGS = ("9", "10")
_WEATHER_SERVICE_NAMES = {"MAP": "rain", "MAPX": "rain", "FMAP": "rain", "MAT": "temp", "STG": "stage"}


def json_events(payload: Any) -> Iterator[Events]:
    file = {name: value for name, value in payload.items() if name != "timeSeries"}
    for series in payload["timeSeries"]:
        yield Events(file | series["header"], series.get("events") or [])


def read_fews(parts: Iterable[Events], collector: Collector) -> None:
    for part in parts:
        if series := declare_series(part.header, collector):
            add_events(series, part, collector)


def member_of(header: dict[str, Any]) -> str:
    return as_cell(header.get("ensembleMemberIndex", header.get("ensembleMemberId")))


def issue_of(header: dict[str, Any]) -> str:
    issued = header.get("forecastDate")
    return f"{issued['date']}T{issued['time']}" if issued else ""


def declare_series(header: dict[str, Any], collector: Collector) -> Series | None:
    """Parameter ids are each agency's own, so the quantity is told from their words and the unit."""
    site, parameter, unit = (
        as_cell(each) for each in (header["locationId"], header["parameterId"], header.get("units"))
    )
    words = _WEATHER_SERVICE_NAMES.get(parameter, re.sub(r"\[.*", "", parameter[:200]))
    meaning = understand(f"{words} ({unit})")
    if meaning.quantity is None and "longName" in header:
        meaning = understand(f"{header['longName']} ({unit})")
    member, qualifiers = member_of(header), " ".join(as_list(header.get("qualifierId")))
    meaning = replace(
        Meaning(quantity=meaning.quantity, unit=unit, site=site),
        gauge=slug(f"member{member}") if member else slug(parameter),
        serial=f"{parameter if member else ''} {qualifiers} {issue_of(header)}",
    )
    name = " ".join(filter(None, [site, parameter, qualifiers, member]))
    return collector.declare(name, meaning, parameter, f"{name} {issue_of(header)}")


def zone_of(header: dict[str, Any], collector: Collector) -> tzinfo | None:
    if named := header.get("daylightSavingObservingTimeZone"):
        return find_zone(named, "daylightSavingObservingTimeZone")
    if "timeZone" not in header:
        return collector.zone
    hours = as_cell(header["timeZone"]).strip() or "0"
    if not re.fullmatch(r"[-+]?\d+(\.\d*)?", hours):
        return find_zone(hours, "timeZone")
    if abs(float(hours)) > 14:
        raise InvalidInputError(f"timeZone: {quote(hours)} is not a number of hours ahead of UTC.")
    return fixed_zone(float(hours) * HOUR)


def add_events(series: Series, part: Events, collector: Collector) -> None:
    header, events = part.header, part.events
    flags = [as_cell(event.get("flag", 0)) for event in events]
    quality = np.array([_QUALITIES.get(flag, Quality.SUSPECT) for flag in flags], dtype=np.uint8)
    if member_of(header) or issue_of(header):
        collector.notes.add("The file holds forecasts or ensemble members, not readings of a gauge.")
        quality = np.maximum(quality, np.uint8(Quality.ESTIMATED))
    collector.add_cells(
        series,
        [f"{event['date']}T{event['time']}" for event in events],
        [
            "" if flag in _MISSING_FLAGS else as_cell(event.get("value"))
            for event, flag in zip(events, flags, strict=True)
        ],
        quality,
        lines=range(part.before + 1, part.before + len(events) + 1),
        zone=zone_of(header, collector),
        missing=(float(header.get("missVal") or "nan"),),
    )
