"""The start of an addition from an agency's gauge: finding its series, and the rain gauges near it."""

import math
import re
from typing import Literal

from pydantic import Field, field_validator

from bankfull.errors import InvalidInputError
from bankfull.feeds import ea_stations, usgs
from bankfull.feeds.client import Client
from bankfull.formats.json_text import shaped_as
from bankfull.operations.feeds import registry
from bankfull.operations.feeds.adding import plan as plans
from bankfull.operations.feeds.adding import weather
from bankfull.operations.feeds.adding.plan import Addition, Plan
from bankfull.operations.service import Service
from bankfull.times import DAY
from bankfull_models.model import Progress
from bankfull_models.quantities import Quantity

USUAL_YEARS = 3
MOST_RAIN_GAUGES = 3
GAUGE = r"^(usgs:[0-9]{8,15}|ea:[A-Za-z0-9][A-Za-z0-9_-]{0,59})$"

_YEAR = 365.25 * DAY


class GaugeAddition(Addition):
    gauge: str = Field(json_schema_extra={"pattern": GAUGE})
    """`usgs:` and a site number, or `ea:` and a station's reference."""
    target: Literal["flow_m3s", "level_m"] | None = None
    """By default flow, or level where the gauge has no flow."""
    years: float = Field(USUAL_YEARS, ge=0.1, le=50)
    """How much history to load."""

    @field_validator("gauge")
    @classmethod
    def _is_a_gauge(cls, text: str) -> str:
        agency, _, number = text.strip().partition(":")
        gauge = f"{agency.lower()}:{re.sub(r'(?i)^USGS-', '', number.strip()).replace(' ', '_')}"
        if not re.fullmatch(GAUGE, gauge):
            raise ValueError(
                "should be usgs: and a site number of 8 to 15 digits, as in usgs:05389000, "
                "or ea: and a station's reference, as in ea:1491TH"
            )
        return gauge

    @property
    def catchment(self) -> str:
        return self.id or self.gauge.replace(":", "-").lower()


def begin(service: Service, client: Client, given: GaugeAddition, by: str, progress: Progress) -> None:
    """Create the catchment with its feeds, which have loaded nothing yet, unless that was done before."""
    if plans.has_begun(service, given.catchment, given.gauge, given.fingerprint()):
        return
    name, _, number = given.gauge.partition(":")
    agency = usgs if name == "usgs" else ea_stations
    progress(0.0, f"Looking up {given.gauge}")
    with shaped_as(f"data on {given.gauge}"):
        station = agency.station(client, number, Quantity(given.target) if given.target else None)
        area, point = given.area_km2 or station.area_km2, given.point or station.point
        start = max(station.start, station.end - round(given.years * _YEAR))
        radius_km = min(max(1.5 * math.sqrt(area or 0), 15), 50)
        gauges = []
        if point is not None and given.rain != "open-meteo":
            progress(0.02, "Looking for rain gauges")
            reporting_by = start + round((1 - weather.LEAST_COVER) * (station.end - start))
            gauges = list(agency.rain_gauges(client, point, radius_km, reporting_by, MOST_RAIN_GAUGES))
    if point is None:
        raise InvalidInputError(
            f"The agency does not say where {given.gauge} is. Give --latitude and --longitude."
        )
    if given.rain == "gauges" and not gauges:
        raise InvalidInputError(
            f"The agency has no rain gauge with enough history within {radius_km:.0f} km of {given.gauge}. "
            "Leave out --rain gauges to use Open-Meteo, or ask for fewer --years."
        )
    plan = Plan(
        origin=given.gauge,
        fingerprint=given.fingerprint(),
        rain=given.rain,
        point=point,
        start=start,
        warnings=list(station.warnings),
    )
    plan.choices += [
        f"River: {station.source.label}, forecast {station.wait_minutes} min after each step, when its reading is "
        "usually in.",
        f"Area: {area:,g} km2, {'as given' if given.area_km2 else 'from the agency'}."
        if area
        else "Area: not known, so the flow is not checked against the rain; --area-km2 gives it.",
    ]
    if station.end < service.now() - usgs.LIVE_SECONDS:
        plan.warnings.append("The gauge has been discontinued, so nothing will correct its forecasts.")
    with plans.creating(
        service,
        plan,
        by,
        id=given.catchment,
        name=given.name or station.name,
        area_km2=area,
        step=given.step or "1h",
        target=station.source.quantity.value,
        wait_minutes=station.wait_minutes,
    ) as (tx, catchment):
        registry.insert(tx, catchment, station.source, start)
        for gauge in gauges:
            plan.distances_km[registry.insert(tx, catchment, gauge.source, start).key] = gauge.distance_km
        if not gauges:
            lack = f"the agency has no rain gauge with enough history within {radius_km:.0f} km"
            weather.use_model_rain(
                tx, catchment, plan, "it was asked for" if given.rain == "open-meteo" else lack
            )
        weather.add_temperature(tx, catchment, plan)
        weather.add_rain_forecast(tx, catchment, plan)
