"""ZRXP, the exchange format of KISTERS WISKI: blocks of readings, each under lines of keywords."""

import re
from collections.abc import Iterator
from itertools import groupby, islice

from bankfull.errors import InvalidInputError
from bankfull.formats.collector import Collector
from bankfull.formats.headers import Meaning, slug, understand
from bankfull.formats.notes import quote
from bankfull.formats.numbers import is_number
from bankfull.formats.text import Text
from bankfull.formats.zones import ABBREVIATIONS, find_zone, fixed_zone
from bankfull_models.quantities import Quality

_KEYWORD = re.compile(r"(SANR|SNAME|CNAME|CUNIT|RINVAL|REXCHANGE|TSPATH|LAYOUT|TZ)(.*)")
_SIGNATURE = re.compile(r"^#.{0,300}(\|\*\||;\*;)", re.MULTILINE)
_ROWS_AT_ONCE = 10_000


def is_zrxp(text: Text) -> bool:
    return text.start.startswith(("#", "```")) and _SIGNATURE.search(text.start[:4000]) is not None


def read_zrxp(text: Text, collector: Collector) -> None:
    collector.format = "ZRXP"
    keywords: dict[str, str] = {}
    for is_heading, lines in groupby(_lines(text), key=lambda line: line[1].startswith("#")):
        if is_heading:
            fields = (field.strip() for _, line in lines for field in re.split(r"\|\*\||;\*;", line[1:]))
            found = filter(None, map(_KEYWORD.match, fields))
            keywords = {each[1]: each[2].strip("* ") for each in found}
            continue
        while rows := list(islice(lines, _ROWS_AT_ONCE)):
            _add(keywords, rows, collector)


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    lines = (line.strip() for batch in text.line_batches() for line in batch)
    return (
        (number, line) for number, line in enumerate(lines, 1) if line and not line.startswith(("##", "```"))
    )


def _add(keywords: dict[str, str], rows: list[tuple[int, str]], collector: Collector) -> None:
    site = keywords.get("SANR") or keywords.get("SNAME") or keywords.get("REXCHANGE", "")
    parameter, unit, path = (keywords.get(key, "") for key in ("CNAME", "CUNIT", "TSPATH"))
    meaning = Meaning(
        quantity=understand(f"{parameter} ({unit})").quantity,
        unit=unit,
        site=site,
        gauge=slug(parameter),
        serial=path,
    )
    header = f"{site} {parameter}".strip() or "value"
    series = collector.declare(header, meaning, parameter, "value", path)
    if series is None:
        return
    layout = re.findall(r"\w+", keywords.get("LAYOUT", "timestamp,value").lower())
    marker = keywords.get("RINVAL") or "-777"
    if "timestamp" not in layout or "value" not in layout or "forecast" in layout or not is_number(marker):
        raise InvalidInputError(
            f"Line {rows[0][0]}: the block has the LAYOUT {quote(','.join(layout))} and the RINVAL "
            f"{quote(marker)}; readings need a timestamp, a value and a number for RINVAL."
        )
    table = [line.split() for _, line in rows]
    if any(len(cells) > 2 for cells in table):
        collector.notes.add("Status codes and remarks were ignored, as each agency has its own.")
    times, values = (
        ["".join(cells[column : column + 1]).replace(",", ".") for cells in table]
        for column in (layout.index("timestamp"), layout.index("value"))
    )
    name = keywords.get("TZ", "")
    # Here CET is a fixed offset: WISKI keeps standard time all year.
    fixed = ABBREVIATIONS.get(name.lower())
    zone = (
        fixed_zone(fixed)
        if fixed is not None
        else find_zone(re.sub("^UTC0$", "UTC", name), "TZ")
        if name
        else None
    )
    lines = [number for number, _ in rows]
    missing = (float(marker.replace(",", ".")),)
    collector.add_cells(series, times, values, Quality.GOOD, lines=lines, zone=zone, missing=missing)
