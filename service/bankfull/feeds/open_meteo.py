"""Open-Meteo: a weather model's past hours, its forecast, and an ensemble."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from bankfull.feeds.client import Client, FeedError, Provider
from bankfull.feeds.source import Source, one_series, read_page
from bankfull.formats.table import Table
from bankfull.times import DAY, HOUR, MINUTE, iso, parse_time
from bankfull_models.quantities import Quantity

PAST_MODEL, REANALYSIS, ENSEMBLE = "ecmwf_ifs", "era5", "ecmwf_ifs025_ensemble"
PAST_MODEL_START, REANALYSIS_START = parse_time("2017-01-01", ""), parse_time("1940-01-01", "")
"""One model serves for history and for real time, so that the rain does not change its habits between them."""

RECENT_SECONDS = 30 * DAY
"""Hours since then come from the forecast service, since the archive trails by some days."""
WINDOW_SECONDS = 4 * 365 * DAY
ENSEMBLE_CALLS = 5.1

_VARIABLES = {"rain": "precipitation", "temperature": "temperature_2m"}
_QUANTITIES = {"rain": Quantity.RAIN, "temperature": Quantity.TEMPERATURE}


class OpenMeteoSource(Source):
    """A weather model's values at a point."""

    terms = (
        "Weather data by Open-Meteo.com, under CC BY 4.0. Its free service is for non-commercial use only; "
        "other use needs a subscription (BANKFULL_OPEN_METEO_KEY)."
    )

    service: Literal["open-meteo"] = "open-meteo"
    product: Literal["rain", "temperature", "forecast", "ensemble"]
    """`rain` and `temperature` are past hours, stored as readings; the others are forecasts of rain."""
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    model: str | None = Field(None, pattern=r"^[a-z0-9_]{1,64}$")
    """Open-Meteo's name for it; by default one of ECMWF's."""

    @property
    def label(self) -> str:
        what = self.product if self.quantity else f"rain {self.product}"
        return f"Open-Meteo {what} at {self.latitude:.3f}, {self.longitude:.3f}"

    @property
    def place(self) -> str:
        return self.service

    @property
    def usual_minutes(self) -> int:
        return 60 if self.quantity else 180

    @property
    def quantity(self) -> Quantity | None:
        return _QUANTITIES.get(self.product)

    def window_end(self, first: int, now: int) -> int:
        seams = (PAST_MODEL_START, _recent(now), first + WINDOW_SECONDS)
        return min([now, *(seam for seam in seams if seam > first)])

    def fetch(self, client: Client, first: int, last: int) -> Table:
        settings = client.settings
        if self.quantity is None:
            return self._forecast(client, first, last)
        base, path = settings.open_meteo_url, "/v1/forecast"
        if first < _recent(client.now()):
            base, path = settings.open_meteo_archive_url, "/v1/archive"
        model = self.model or (PAST_MODEL if first >= PAST_MODEL_START else REANALYSIS)
        query = {"hourly": _VARIABLES[self.product], "models": model}
        table = self._ask(client, base, path, query, first, last, max((last - first) / (140 * DAY), 1))
        # Whole days are sent, whose hours still to come are forecasts.
        past = one_series([table], self.quantity, first, min(last, client.now()))
        return replace(past, notes=("The values are a weather model's, not a gauge's.",))

    def _forecast(self, client: Client, first: int, last: int) -> Table:
        settings = client.settings
        base, path, model, calls = settings.open_meteo_url, "/v1/forecast", PAST_MODEL, 1.0
        if self.product == "ensemble":
            base, path, model, calls = (
                settings.open_meteo_ensemble_url,
                "/v1/ensemble",
                ENSEMBLE,
                ENSEMBLE_CALLS,
            )
        query = {"hourly": "precipitation", "models": self.model or model}
        table = self._ask(client, base, path, query, first, last, calls)
        members = []
        for column in table.columns:
            rows = (column.times > first) & (column.times <= last)
            if column.quantity == Quantity.RAIN and np.isfinite(column.values[rows]).any():
                parts = {name: getattr(column, name)[rows] for name in ("times", "values", "quality")}
                members.append(replace(column, **parts))
        if not members:
            raise FeedError("Open-Meteo's answer has no rain for the hours to come.")
        return Table(format=table.format, columns=tuple(members))

    def _ask(
        self,
        client: Client,
        base: str,
        path: str,
        query: Mapping[str, Any],
        first: int,
        last: int,
        calls: float,
    ) -> Table:
        key = client.settings.open_meteo_key
        provider = Provider(
            title="Open-Meteo",
            base_url=base,
            key_query={"apikey": key.get_secret_value()} if key else {},
            allowances=((MINUTE, 600),) if key else ((MINUTE, 600), (HOUR, 5000), (DAY, 10_000)),
            in_flight=1,
        )
        where = {"latitude": self.latitude, "longitude": self.longitude}
        when = {"start_date": iso(first)[:10], "end_date": iso(last)[:10]}
        form = {"timezone": "GMT", "timeformat": "unixtime"}
        return read_page(client.json(provider, path, {**where, **when, **form, **query}, calls))


def _recent(now: int) -> int:
    return now - RECENT_SECONDS - now % DAY
