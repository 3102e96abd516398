"""USGS files: RDB tables, and the JSON of the Water Data (OGC) and legacy services."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.collector import Collector, NoReadingsError
from bankfull.formats.grid import Block, blocks, groups
from bankfull.formats.headers import Meaning
from bankfull.formats.json_text import as_cell, as_list
from bankfull.formats.quality import read_quality
from bankfull.formats.series import Series
from bankfull.formats.text import Text
from bankfull_models.quantities import Quantity

_PARAMETERS = {
    "00060": (Quantity.FLOW, "ft3/s"),
    "30208": (Quantity.FLOW, "m3/s"),
    "00065": (Quantity.LEVEL, "ft"),
    "30207": (Quantity.LEVEL, "m"),
    "00045": (Quantity.RAIN, "in"),
    "00020": (Quantity.TEMPERATURE, "degC"),
    "00021": (Quantity.TEMPERATURE, "degF"),
}
_STATISTICS = {"00001": "max", "00002": "min"}
_RDB_HEADER = re.compile(r"^agency_cd\tsite_no\t", re.MULTILINE)
_RDB_VALUES = re.compile(r"(\w+?)_(\d{5})(?:_(\d{5}))?")


def declare_series(
    collector: Collector,
    site: str,
    parameter: str,
    unit: str,
    serial: str,
    statistic: str = "",
    header: str = "",
) -> Series | None:
    """A site may have several series of one parameter; `serial` tells them apart."""
    quantity, usual_unit = _PARAMETERS.get(parameter, (None, ""))
    site = site.removeprefix("USGS-")
    meaning = Meaning(
        quantity=quantity,
        unit=unit or usual_unit,
        site=site,
        gauge=_STATISTICS.get(statistic, ""),
        serial=serial[:8],
    )
    name = ":".join(filter(None, [site, parameter, serial]))
    return collector.declare(header or name, meaning, name, parameter, statistic)


def is_rdb(text: Text) -> bool:
    return _RDB_HEADER.search(text.start) is not None


def read_rdb(text: Text, collector: Collector) -> None:
    """Each site of a file has a header of its own."""
    collector.format = "USGS RDB"
    for (_, *headers), section in groupby(_rdb_rows(text), key=lambda row: row[0]):
        if "datetime" not in headers:
            raise NoReadingsError(
                "The file is USGS RDB, but has no datetime column, so no series of readings."
            )
        for block in blocks((row for _, row in section), len(headers), collector.notes, "Line"):
            for rows in groups(block.columns[1]):
                _add_rdb_rows(
                    block if len(rows) == len(block.lines) else block.take(rows), headers, collector
                )


def _rdb_rows(text: Text) -> Iterator[tuple[tuple[str, ...], tuple[int, list[str]]]]:
    heading: tuple[str, ...] = ()
    lines = (line for batch in text.line_batches() for line in batch)
    for number, line in enumerate(lines, 1):
        cells = line.rstrip("\n").split("\t")
        if cells[0] == "agency_cd":
            limits.check(len(cells), limits.COLUMNS, "columns", f"Line {number}")
            heading = (str(number), *map(str.strip, cells))
        elif heading and line.strip() and not re.match(r"#|```|\d+[sdn]\t", line):
            yield heading, (number, cells)


def _add_rdb_rows(block: Block, headers: list[str], collector: Collector) -> None:
    columns = dict(zip(headers, block.columns, strict=True))
    if "site_no" not in columns:
        raise InvalidInputError(f"Line {block.lines[0]}: the header above has no site_no column.")
    times = columns["datetime"]
    if "tz_cd" in columns:
        times = list(map(" ".join, zip(times, columns["tz_cd"], strict=True)))
    for header, cells in columns.items():
        if found := _RDB_VALUES.fullmatch(header):
            serial, parameter, statistic = found.groups("")
            if series := declare_series(
                collector, columns["site_no"][0], parameter, "", serial, statistic, header
            ):
                quality = read_quality(columns.get(f"{header}_cd", [""] * len(cells)), collector.notes)
                collector.add_cells(series, times, cells, quality, lines=block.lines.tolist())


def read_water_data(payload: Any, collector: Collector) -> None:
    collector.format = "USGS Water Data JSON"
    by_series = defaultdict(list)
    for feature in payload["features"]:
        item = feature["properties"]
        if "value" not in item or "time" not in item:
            raise NoReadingsError("The file describes places or series (GeoJSON); it has no readings.")
        key = (
            item.get("monitoring_location_id"),
            item["parameter_code"],
            item.get("unit_of_measure"),
            item.get("time_series_id") or item.get("timeseries_id"),
            item.get("statistic_id"),
        )
        by_series[tuple(map(as_cell, key))].append(item)
    for labels, items in by_series.items():
        if series := declare_series(collector, *labels):
            flags = [
                " ".join([item.get("approval_status") or "", *as_list(item.get("qualifier"))])
                for item in items
            ]
            times, values = ([as_cell(item[field]) for item in items] for field in ("time", "value"))
            collector.add_cells(series, times, values, read_quality(flags, collector.notes))
    if any(link.get("rel") == "next" for link in payload.get("links") or []):
        collector.notes.add("This is one page of a longer answer.")


def read_legacy(payload: Any, collector: Collector) -> None:
    collector.format = "USGS WaterServices JSON"
    for entry in payload["value"]["timeSeries"]:
        site, variable = entry["sourceInfo"]["siteCode"][0]["value"], entry["variable"]
        parameter, unit = variable["variableCode"][0]["value"], variable["unit"]["unitCode"]
        statistic = "".join(as_cell(entry.get("name")).split(":")[3:])
        for sensor in entry["values"]:
            method = "".join(as_cell(each.get("methodID")) for each in sensor.get("method", []))
            if series := declare_series(collector, site, parameter, unit, method, statistic):
                items = sensor["value"]
                times, values = ([as_cell(item[field]) for item in items] for field in ("dateTime", "value"))
                if statistic not in ("", "00000", "00011"):  # Daily values are labelled by their date.
                    times = [time.removesuffix("T00:00:00.000") for time in times]
                flags = [" ".join(as_list(item.get("qualifiers"))) for item in items]
                missing = tuple(map(float, as_list(variable.get("noDataValue"))))
                collector.add_cells(
                    series, times, values, read_quality(flags, collector.notes), missing=missing
                )
