"""Open-Meteo's JSON: reanalysis, forecasts and ensembles."""

import re
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.collector import Collector
from bankfull.formats.headers import Meaning, slug
from bankfull.formats.json_text import as_cell, as_list
from bankfull.formats.notes import quote
from bankfull.formats.zones import fixed_zone
from bankfull_models.quantities import Quality, Quantity

SECTIONS = ("hourly", "minutely_15", "daily")
"""Of those in a payload, the first that has something we use is read."""

_VARIABLES = {
    "precipitation": Quantity.RAIN,
    "rain": Quantity.RAIN,
    "temperature_2m": Quantity.TEMPERATURE,
    "et0_fao_evapotranspiration": Quantity.EVAPORATION,
    "river_discharge": Quantity.FLOW,
}
_NAME = re.compile(
    rf"({'|'.join(_VARIABLES)})(?:_sum|_mean)?(?:_(?!probability|hours|max|min|median|p\d)(\w+))?"
)


def read_open_meteo(payload: Any, collector: Collector) -> None:
    """Several points come as a list, and are told apart as point1, point2 and so on."""
    collector.format = "Open-Meteo JSON"
    collector.notes.add("The values are a weather model's, not a gauge's, and may be forecasts.")
    for number, point in enumerate(as_list(payload), 1):
        sections = [name for name in SECTIONS if name in point]
        used = next((name for name in sections if any(map(_NAME.fullmatch, point[name]))), sections[0])
        for other in set(sections) - {used}:
            collector.notes.add(f"The {other} values were ignored in favour of the {used} ones.")
        _read_section(point, used, f"point{number}", collector)


def _read_section(point: Any, section: str, site: str, collector: Collector) -> None:
    variables, units = point[section], point[f"{section}_units"]
    ahead = int(point["utc_offset_seconds"])
    times = variables["time"]
    if units.get("time") == "unixtime":
        local = (np.array(times, dtype=np.int64) + ahead).astype("datetime64[s]")
        times = np.datetime_as_string(local, unit="D" if section == "daily" else "s").tolist()
    for name, values in variables.items():
        found = _NAME.fullmatch(name)
        meaning = Meaning()
        # Precipitation includes the rain, and a variable that the model lacks has no unit.
        if (
            found
            and units[name] != "undefined"
            and "precipitation" + name.removeprefix("rain") not in variables
        ):
            gauge = slug(found[2] or "")
            meaning = Meaning(quantity=_VARIABLES[found[1]], unit=units[name], site=site, gauge=gauge)
        if name != "time" and (series := collector.declare(name, meaning, f"{site} {name}")):
            if len(values) != len(times):
                raise InvalidInputError(f"{quote(name)} has {len(values)} values for {len(times)} times.")
            cells = [list(map(as_cell, each)) for each in (times, values)]
            collector.add_cells(series, cells[0], cells[1], Quality.ESTIMATED, zone=fixed_zone(ahead))
