"""The USGS Water Data service (OGC API, version 1)."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Literal

import httpx
import numpy as np
from pydantic import Field

from bankfull.errors import InvalidInputError, NotFoundError
from bankfull.feed_settings import FeedSettings
from bankfull.feeds.client import Client, FeedError, Provider
from bankfull.feeds.source import MOST_PAGES, RainGauge, Source, Station, distance_km, one_series, read_page
from bankfull.formats.notes import printable
from bankfull.formats.table import Table
from bankfull.times import DAY, HOUR, MINUTE, iso, parse_time
from bankfull_models.quantities import Quantity

PAGE_ROWS = 10_000
WINDOW_SECONDS = 100 * DAY
"""One page of readings at 15 minutes, and well inside the 1,100 days that a query may span."""
LIVE_SECONDS = 30 * DAY
"""A series that ended longer ago than this has been discontinued."""
USUAL_WAIT_MINUTES, LONGEST_WAIT_MINUTES = 60, 90

_KM2_IN_SQUARE_MILE, _KM_IN_DEGREE = 2.589988110336, 111.2
_FLOW, _LEVEL, _RAIN = "00060", "00065", "00045"
_QUANTITIES = {_FLOW: Quantity.FLOW, _LEVEL: Quantity.LEVEL, _RAIN: Quantity.RAIN}


class UsgsSource(Source):
    """A continuous series of the US Geological Survey."""

    terms = "Data from the US Geological Survey. Recent values are provisional and may be revised."

    service: Literal["usgs"] = "usgs"
    site: str = Field(pattern=r"^[0-9]{8,15}$")
    parameter: Literal["00060", "00065", "00045"] = "00060"
    """Discharge, gauge height or rain."""
    time_series_id: str | None = Field(None, pattern=r"^[0-9A-Za-z-]{1,64}$")
    """Needed where the site has several series of the parameter."""

    @property
    def label(self) -> str:
        return f"USGS {self.site} {self.quantity.name.lower()}"

    @property
    def place(self) -> str:
        return self.site

    @property
    def usual_minutes(self) -> int:
        return 30

    @property
    def quantity(self) -> Quantity:
        return _QUANTITIES[self.parameter]

    def window_end(self, first: int, now: int) -> int:
        return min(first + WINDOW_SECONDS, now)

    def fetch(self, client: Client, first: int, last: int) -> Table:
        return one_series(map(read_page, self.pages(client, first, last)), self.quantity, first, last)

    def pages(self, client: Client, first: int, last: int) -> Iterator[Any]:
        query = {
            "monitoring_location_id": f"USGS-{self.site}",
            "parameter_code": self.parameter,
            **({"time_series_id": self.time_series_id} if self.time_series_id else {}),
            "datetime": f"{iso(first)}/{iso(last)}",
        }
        return _pages(client, "continuous", query)


def provider(settings: FeedSettings) -> Provider:
    key = settings.usgs_key
    return Provider(
        title="USGS Water Data",
        base_url=settings.usgs_url,
        key_headers={"X-Api-Key": key.get_secret_value()} if key else {},
        allowances=((HOUR, 1000),),
    )


def _pages(client: Client, collection: str, query: Mapping[str, Any]) -> Iterator[Any]:
    """Of a `next` link only the query is used, so that no link can lead the key elsewhere."""
    usgs, query = provider(client.settings), {"f": "json", "limit": PAGE_ROWS, **query}
    for _ in range(MOST_PAGES):
        page = client.json(usgs, f"/collections/{collection}/items", query)
        if not isinstance(page, dict) or not isinstance(page.get("features"), list):
            raise FeedError(f"{usgs.title} sent JSON that is not a collection of features.")
        yield page
        following = [link["href"] for link in page.get("links") or [] if link.get("rel") == "next"]
        if not following:
            return
        if (onward := dict(httpx.URL(following[0]).params)) == query:
            break
        query = onward
    raise FeedError(f"{usgs.title} gave pages without end; at most {MOST_PAGES} are followed.")


def _features(client: Client, collection: str, **query: str) -> list[Any]:
    return [feature for page in _pages(client, collection, query) for feature in page["features"]]


def station(client: Client, site: str, wanted: Quantity | None) -> Station[UsgsSource]:
    """The site's flow, or its level where that is wanted or is all that is still measured."""
    places = _features(client, "monitoring-locations", id=f"USGS-{site}")
    if not places:
        raise NotFoundError(f"The USGS has no site {site}. Keep any leading zeros, as in usgs:05389000.")
    offered = [
        series
        for series in _continuous(client, monitoring_location_id=f"USGS-{site}")
        if series["parameter_code"] in (_FLOW, _LEVEL)
        and wanted in (None, _QUANTITIES[series["parameter_code"]])
    ]
    if not offered:
        what = wanted.name.lower() if wanted else "flow or level"
        raise InvalidInputError(f"The USGS has no continuous record of {what} at the site {site}.")
    now = client.now()
    chosen = max(
        offered,
        key=lambda s: (s["end"] > now - LIVE_SECONDS, s["parameter_code"] == _FLOW, s["primary"], s["end"]),
    )
    source, place, is_live = _source(chosen), places[0]["properties"], chosen["end"] > now - LIVE_SECONDS
    square_miles = place.get("contributing_drainage_area") or place.get("drainage_area")
    return Station(
        name=printable(place.get("monitoring_location_name") or f"USGS {site}"),
        point=_point(places[0]),
        area_km2=round(float(square_miles) * _KM2_IN_SQUARE_MILE, 2) if square_miles else None,
        source=source,
        start=chosen["begin"] - DAY,
        end=now if is_live else chosen["end"] + DAY,
        wait_minutes=_wait_minutes(client, source) if is_live else USUAL_WAIT_MINUTES,
    )


def rain_gauges(
    client: Client, point: tuple[float, float], radius_km: float, start: int, most: int
) -> list[RainGauge[UsgsSource]]:
    """The nearest that still report, and did so by `start`."""
    north = radius_km / _KM_IN_DEGREE
    east = north / max(math.cos(math.radians(point[0])), 0.1)
    box = ",".join(
        f"{edge:.4f}" for edge in (point[1] - east, point[0] - north, point[1] + east, point[0] + north)
    )
    by_site = {}
    for series in sorted(_continuous(client, bbox=box, parameter_code=_RAIN), key=lambda s: s["primary"]):
        is_usable = series["begin"] <= start and series["end"] > client.now() - LIVE_SECONDS
        is_ours = series["parameter_code"] == _RAIN and series["monitoring_location_id"].startswith("USGS-")
        # A counter is published under the same code as the totals that are derived from it.
        if is_usable and is_ours and series["point"] and series.get("computation_identifier") != "Cumulative":
            source = _source(series)
            by_site[source.site] = RainGauge(distance_km(point, series["point"]), source)
    near = [gauge for gauge in by_site.values() if gauge.distance_km <= radius_km]
    return sorted(near, key=lambda gauge: gauge.distance_km)[:most]


def _continuous(client: Client, **query: str) -> Iterator[dict[str, Any]]:
    """Descriptions of series. Their times may be local, which is near enough."""
    for feature in _features(client, "time-series-metadata", **query):
        series = feature["properties"]
        if (
            series.get("computation_period_identifier") == "Points"
            and series.get("begin")
            and series.get("end")
        ):
            yield series | {
                "id": series.get("id") or feature["id"],
                "begin": parse_time(series["begin"], "The start of a series"),
                "end": parse_time(series["end"], "The end of a series"),
                "primary": bool(series.get("primary")),
                "point": _point(feature),
            }


def _source(series: Mapping[str, Any]) -> UsgsSource:
    site = series["monitoring_location_id"].removeprefix("USGS-")
    return UsgsSource(site=site, parameter=series["parameter_code"], time_series_id=series["id"])


def _point(feature: Any) -> tuple[float, float] | None:
    coordinates = (feature.get("geometry") or {}).get("coordinates")
    return (float(coordinates[1]), float(coordinates[0])) if coordinates else None


def _wait_minutes(client: Client, source: UsgsSource) -> int:
    """Most sites transmit once an hour, each at a minute of its own, which the last day's readings show."""
    delays = []
    for page in source.pages(client, client.now() - DAY, client.now()):
        for reading in (feature["properties"] for feature in page["features"]):
            with suppress(InvalidInputError):
                time = parse_time(reading["time"], "")
                if time % HOUR == 0:
                    delays.append(parse_time(reading.get("last_modified") or "", "") - time)
    if not delays:
        return USUAL_WAIT_MINUTES
    return int(np.clip(5 * math.ceil(np.median(delays) / MINUTE / 5 + 1.5), 10, LONGEST_WAIT_MINUTES))
