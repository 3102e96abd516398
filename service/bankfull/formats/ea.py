"""The Environment Agency's readings, from its real-time and Hydrology services."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from bankfull.formats.collector import Collector, NoReadingsError
from bankfull.formats.grid import Cells
from bankfull.formats.headers import Meaning
from bankfull.formats.json_text import as_cell, as_list
from bankfull.formats.notes import Notes
from bankfull.formats.quality import read_quality
from bankfull.formats.series import Series
from bankfull_models.quantities import Quality, Quantity

_QUANTITIES = {
    "flow": Quantity.FLOW,
    "level": Quantity.LEVEL,
    "rainfall": Quantity.RAIN,
    "temperature": Quantity.TEMPERATURE,
}
_KIND = rf"(?P<station>.+?)-(?P<parameter>{'|'.join(_QUANTITIES)})"
_HYDROLOGY = re.compile(_KIND + r"-(?P<kind>[a-z]+)-(?P<period>\d+)-(?P<unit>[^-]+)-[a-z]+")
_REAL_TIME = re.compile(_KIND + r"-(?P<kind>[^-]*)-(?P<period>[^-]*-[^-]*)-(?P<unit>.*)")


def is_measure(text: str) -> bool:
    return "/id/measures/" in text


def declare_measure(collector: Collector, uri: str) -> Series | None:
    """Readings carry no unit, so the quantity and unit are taken from the measure's id."""
    name = uri.rpartition("/")[2][:200]
    found = _HYDROLOGY.fullmatch(name) or _REAL_TIME.fullmatch(name)
    if not found:
        return collector.declare(name, Meaning(), "value")
    quantity: Quantity | None = _QUANTITIES[found["parameter"]]
    if found["kind"] == "groundwater" or (quantity == Quantity.TEMPERATURE and found["kind"] != "dry_bulb"):
        quantity = None
    if found["period"] == "86400":
        collector.notes.add(
            "Daily values keep the agency's stamp of 09:00, which may be the start of their day."
        )
    meaning = Meaning(
        quantity=quantity,
        unit=found["unit"].strip("-_"),
        site=found["station"],
        gauge=found["kind"].lower(),
        serial=f"{found['period']} {found['unit']}",
    )
    return collector.declare(name, meaning, "value")


def least_quality(uri: str) -> np.uint8:
    """Nobody has checked a real-time reading."""
    return np.uint8(Quality.PROVISIONAL if "/flood-monitoring/" in uri else Quality.GOOD)


def single_values(cells: Cells, notes: Notes) -> Cells:
    """The service sometimes gives two values for one time, joined by a bar; neither can be trusted."""
    if "|" not in "".join(cells):
        return cells
    choices = [set(cell.split("|")) for cell in cells]
    if any(len(each) > 1 for each in choices):
        notes.add("Readings for which the agency gives two different values were read as missing.")
    return [each.pop() if len(each) == 1 else "" for each in choices]


def read_ea(payload: Any, collector: Collector) -> None:
    collector.format = "Environment Agency JSON"
    measures = defaultdict(list)
    for item in as_list(payload["items"]):
        if "measure" not in item:
            raise NoReadingsError(
                "The file describes Environment Agency stations or measures; it has no readings."
            )
        measure = item["measure"]
        measures[measure["@id"] if isinstance(measure, dict) else measure].append(item)
    for uri, items in measures.items():
        if series := declare_measure(collector, uri):
            times = [as_cell(item.get("dateTime") or item["date"]) for item in items]
            values = ["|".join(map(as_cell, as_list(item.get("value")))) for item in items]
            flags = [f"{item.get('quality') or ''} {item.get('completeness') or ''}" for item in items]
            quality = np.maximum(read_quality(flags, collector.notes), least_quality(uri))
            collector.add_cells(series, times, single_values(values, collector.notes), quality)
