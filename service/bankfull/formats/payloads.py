"""Decoded JSON to readings, for files and live feeds alike."""

from collections.abc import Callable
from typing import Any

from bankfull.errors import InvalidInputError
from bankfull.formats import ea, fews, open_meteo, usgs
from bankfull.formats.collector import Collector
from bankfull.formats.json_rows import read_rows
from bankfull.formats.json_text import shaped_as
from bankfull.formats.notes import quote
from bankfull_models.quantities import Quantity


def read_json(payload: Any, collector: Collector) -> None:
    collector.row_word = "Reading"
    name, read = _parser(payload)
    with shaped_as(name):
        read(payload, collector)


def _parser(payload: Any) -> tuple[str, Callable[[Any, Collector], None]]:
    first = payload[0] if isinstance(payload, list) and payload else payload
    if isinstance(first, dict) and "latitude" in first and first.keys() & set(open_meteo.SECTIONS):
        return "Open-Meteo JSON", open_meteo.read_open_meteo
    if isinstance(payload, list):
        return "JSON of readings", read_rows
    if isinstance(payload, dict):
        if "features" in payload:
            return "USGS Water Data JSON", usgs.read_water_data
        if isinstance(payload.get("value"), dict) and "timeSeries" in payload["value"]:
            return "USGS WaterServices JSON", usgs.read_legacy
        if "timeSeries" in payload:
            return "Delft-FEWS PI JSON", _read_fews
        if "items" in payload:
            return "Environment Agency JSON", ea.read_ea
        if payload.keys() & {"readings", "time", "value", *Quantity}:
            return "JSON of readings", read_rows
        error = payload.get("error")
        details = error if isinstance(error, dict) else payload
        if error or {"code", "description"} <= payload.keys():
            reason = details.get("reason") or details.get("description") or details.get("message") or error
            raise InvalidInputError(f"This is a service's error message, not readings: {quote(reason)}")
    raise InvalidInputError(
        "The JSON is not from the Environment Agency, the USGS, Open-Meteo or Delft-FEWS, nor a list of "
        'readings such as [{"time": "2015-10-01T18:00Z", "flow_m3s": 1.5}].'
    )


def _read_fews(payload: Any, collector: Collector) -> None:
    collector.format = "Delft-FEWS PI JSON"
    fews.read_fews(fews.json_events(payload), collector)
