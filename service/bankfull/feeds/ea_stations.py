"""Finding an Environment Agency station's measures, their history, and the rain gauges near it."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError, NotFoundError
from bankfull.feeds import ea
from bankfull.feeds.client import Client, Provider, RefusedError
from bankfull.feeds.ea import EaSource
from bankfull.feeds.source import RainGauge, Station, distance_km
from bankfull.fields import EARLIEST
from bankfull.formats.json_text import as_list
from bankfull.formats.notes import printable
from bankfull.formats.table import Column
from bankfull.formats.units import find_unit
from bankfull.times import DAY
from bankfull_models.quantities import Quantity

WAIT_MINUTES = 30
SAME_DATUM_M = 0.02
"""Checking moves a level by less than this."""

_NOT_A_RIVER = ("groundwater", "tidal")
_ARCHIVED = {
    Quantity.FLOW: "-flow-i-900-m3s-qualified",
    Quantity.LEVEL: "-level-i-900-m-qualified",
    Quantity.RAIN: "-rainfall-t-900-mm-qualified",
}


def station(client: Client, id: str, wanted: Quantity | None) -> Station[EaSource]:
    """Of its measures, one that still reports and has a history: flow before level, upstream before down."""
    try:
        found = _items(client, ea.real_time(client.settings), f"/id/stations/{id}")
    except RefusedError as error:
        if error.status != 404:
            raise
        found = []
    if not found:
        raise NotFoundError(
            f"The Environment Agency has no station {id}. Give its reference, as in ea:1491TH."
        )
    place, now = found[0], client.now()
    measures = [
        measure
        for quantity in ([wanted] if wanted else [Quantity.FLOW, Quantity.LEVEL])
        for measure in _measures(place, quantity)
    ]
    if not measures:
        what = wanted.name.lower() if wanted else "flow or level"
        raise InvalidInputError(f"The station {id} measures no river {what} in a stated unit.")
    archived = _in_archive(client, place)
    sources = [_source(measure, archived) for measure in measures]
    source, live = _first_that_reports(client, sorted(sources, key=lambda each: not each.archive_measure))
    warnings: tuple[str, ...] = ("The Hydrology archive has no history of it, so there are only four weeks.",)
    if source.archive_measure:
        source, warnings = _joined_to_archive(client, source, live)
    areas = [area for each in archived for area in as_list(each.get("catchmentArea"))]
    name = " at ".join(str(part) for part in (_one(place, "riverName"), _one(place, "label")) if part)
    return Station(
        name=printable(name or f"EA {id}"),
        point=_point(place),
        area_km2=float(areas[0]) or None if areas else None,
        source=source,
        start=EARLIEST if source.archive_measure else now - 30 * DAY,
        end=now,
        wait_minutes=WAIT_MINUTES,
        warnings=warnings,
    )


def rain_gauges(
    client: Client, point: tuple[float, float], radius_km: float, start: int, most: int
) -> list[RainGauge[EaSource]]:
    """The nearest whose record may go back to `start`."""
    query = {"parameter": "rainfall", "lat": point[0], "long": point[1], "dist": round(radius_km)}
    places = _items(client, ea.real_time(client.settings), "/id/stations", **query)
    near = [(distance_km(point, at), place) for place in places if (at := _point(place))]
    gauges: list[RainGauge[EaSource]] = []
    for distance, place in sorted(near, key=lambda pair: pair[0])[: 3 * most]:
        measure = next(_measures(place, Quantity.RAIN), None)
        if measure and distance <= radius_km and len(gauges) < most:
            source = _source(measure, _in_archive(client, place))
            if source.archive_measure or start > client.now() - 30 * DAY:
                gauges.append(RainGauge(distance, source))
    return gauges


def _items(client: Client, provider: Provider, path: str, **query: object) -> list[Any]:
    return [item for page in ea.pages(client, provider, path, query) for item in as_list(page["items"])]


def _one(item: Any, field: str) -> Any:
    """Almost any field may turn out to be a list."""
    return next(iter(as_list(item.get(field))), None)


def _point(place: Any) -> tuple[float, float] | None:
    latitude, longitude = _one(place, "lat"), _one(place, "long")
    return None if latitude is None or longitude is None else (float(latitude), float(longitude))


def _id(measure: Any) -> str:
    return str(measure["@id"] if isinstance(measure, dict) else measure).rpartition("/")[2]


def _measures(place: Any, quantity: Quantity) -> Iterator[str]:
    ids = [id for id in map(_id, as_list(place.get("measures"))) if re.fullmatch(ea.MEASURE, id)]
    for id in sorted(ids, key=lambda id: ("-downstage-" in id, "-level-stage-" not in id, "-i-" not in id)):
        is_river = not any(f"-level-{kind}" in id for kind in _NOT_A_RIVER)
        if ea.quantity_of(id) == quantity and is_river and find_unit(quantity, id.rpartition("-")[2]):
            yield id


def _in_archive(client: Client, place: Any) -> list[Any]:
    """The archive's stations with this one's reference, each with its measures."""
    hydrology, reference = ea.archive(client.settings), _one(place, "stationReference")
    found = _items(client, hydrology, "/id/stations", stationReference=reference) if reference else []
    return [
        each
        if each.get("measures")
        else each | {"measures": _items(client, hydrology, "/id/measures", station=_id(each))}
        for each in found
        if reference in as_list(each.get("stationReference"))
    ]


def _source(measure: str, archived: list[Any]) -> EaSource:
    live = EaSource(measure=measure)
    ids = (_id(each) for place in archived for each in as_list(place["measures"]))
    match = next((id for id in ids if id.endswith(_ARCHIVED[live.quantity])), None)
    return EaSource(measure=measure, archive_measure=match)


def _first_that_reports(client: Client, sources: list[EaSource]) -> tuple[EaSource, Column | None]:
    """With its last four weeks. Stations keep measures that died years ago."""
    now = client.now()
    for source in sources:
        for column in source.from_real_time(client, now - ea.REAL_TIME_SECONDS, now).columns:
            if np.isfinite(column.values[column.times > now - 3 * DAY]).any():
                return source, column
    return sources[0], None


def _joined_to_archive(
    client: Client, source: EaSource, live: Column | None
) -> tuple[EaSource, tuple[str, ...]]:
    """The archive names no datum and no zone, so it is held against the real-time service where both reach."""
    now = client.now()
    old = next(iter(source.from_archive(client, now - ea.REAL_TIME_SECONDS, now).columns), None)
    differences = scale = np.empty(0)
    if live is not None and old is not None:
        _, ours, theirs = np.intersect1d(live.times, old.times, return_indices=True)
        differences = live.values[ours] - old.values[theirs]
        scale, differences = (each[np.isfinite(differences)] for each in (live.values[ours], differences))
    if len(differences) < 24:
        if source.measure.endswith("AOD"):
            return EaSource(measure=source.measure), (
                "The real-time levels are above Ordnance Datum, and the archive's, which name no datum, do "
                "not overlap them. The archive is left out, so there are only four weeks.",
            )
        return source, ("The archive and the real-time readings do not overlap, so could not be compared.",)
    offset, warnings = 0.0, []
    if source.quantity == Quantity.LEVEL and abs(median := float(np.median(differences))) > SAME_DATUM_M:
        offset = round(median, 3)
        warnings.append(f"The archive's levels have another datum; {offset:+g} m is added to them.")
    tolerance = 2 * SAME_DATUM_M if source.quantity == Quantity.LEVEL else 0.1 * np.abs(scale).mean()
    if (apart := np.abs(differences - offset).mean()) > tolerance:
        warnings.append(
            f"Where they overlap, the archive and the real-time readings differ by {apart:.3g} "
            f"{source.quantity.unit} on average, so forecasts may be worse than the scores say."
        )
    return source.model_copy(update={"archive_offset_m": offset}), tuple(warnings)
