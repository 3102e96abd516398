"""Our own JSON: a list of rows such as {"time": "2015-10-01T18:00Z", "flow_m3s": 1.5}.

A program wrote it, so a key that is not understood is a mistake and is refused, where a table's is ignored.
"""

import json
from collections import defaultdict
from typing import Any

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.collector import Collector
from bankfull.formats.headers import is_time_role, role_of, understand
from bankfull.formats.json_text import as_cell, as_list
from bankfull.formats.notes import flag, listing, quote
from bankfull.formats.quality import read_quality
from bankfull_models.quantities import Quantity


def read_rows(payload: Any, collector: Collector) -> None:
    collector.format = "JSON"
    if isinstance(payload, dict) and "readings" in payload:
        if len(payload) > 1:
            raise InvalidInputError(
                f"Unknown key {listing(payload.keys() - {'readings'})} beside 'readings'."
            )
        payload = payload["readings"]
    rows = as_list(payload)
    lines_with = defaultdict(list)
    for line, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise InvalidInputError(f"Reading {line}: {quote(json.dumps(row))} is not an object with a time.")
        for key in row:
            lines_with[key].append(line)
    limits.check(len(lines_with), limits.COLUMNS, "keys")

    roles = {key: collector.choices.role(key) or role_of(key) for key in lines_with}
    time_key = next((key for key, role in roles.items() if is_time_role(role)), "time")
    for line, row in enumerate(rows, 1):
        if row.get(time_key) is None:
            raise InvalidInputError(f"Reading {line} has no {quote(time_key)}.")
    for key, lines in lines_with.items():
        flags = key == "quality" or (key.endswith("_quality") and key.removesuffix("_quality") in roles)
        if key != time_key and roles[key] != "skip" and not flags:
            _add(key, lines, [rows[line - 1] for line in lines], time_key, collector)


def _add(key: str, lines: list[int], rows: list[dict[str, Any]], time_key: str, collector: Collector) -> None:
    series = collector.declare(key, understand(key), typed=True)
    collector.check_units()
    if series is None:
        raise InvalidInputError(
            f"Reading {lines[0]}: the key {quote(key)} is not one of time, {', '.join(Quantity)}. "
            f"Say what it holds, as in {flag('column', key, 'flow_m3s')}, or leave it out with "
            f"{flag('column', key, 'skip')}."
        )
    for line, row in zip(lines, rows, strict=True):
        if row[key] is not None and type(row[key]) not in (int, float):
            shown = quote(json.dumps(row[key]))
            raise InvalidInputError(f"Reading {line} of {quote(key)}: {shown} is not a number or null.")
    times, values = ([as_cell(row[name]) for row in rows] for name in (time_key, key))
    flags = [as_cell(row.get(f"{key}_quality", row.get("quality"))) for row in rows]
    collector.add_cells(series, times, values, read_quality(flags, collector.notes), lines=lines)
