"""The columns of a clean CSV file that hold no gauge, for a command that writes the file out again."""

import csv
from pathlib import Path

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.table import Table
from bankfull.times import parse_time
from bankfull_models.arrays import Floats, Ints


def extra_columns(path: Path, table: Table, times: Ints) -> dict[str, Floats | list[str]]:
    """By header, a cell for each of `times`. Nothing unless the file has one row for each of `table`'s times."""
    read = {"time", *(column.header for column in table.columns), *(column.name for column in table.columns)}
    if not path.is_file():
        return {}
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            reader = csv.reader(stream)
            headers = [header.strip() for header in next(reader, [])]
            extra = {header: at for at, header in enumerate(headers) if header and header not in read}
            if headers[:1] != ["time"] or not extra:
                return {}
            rows = [row for row in reader if any(row)]
        by_time = {parse_time(row[0], "time"): row + [""] * (len(headers) - len(row)) for row in rows}
    except (UnicodeDecodeError, csv.Error, InvalidInputError):
        return {}
    if not np.array_equal(sorted(by_time), table.columns[0].times) or len(by_time) < len(rows):
        return {}
    blank = [""] * len(headers)
    ordered = [by_time.get(time, blank) for time in times.tolist()]
    return {header: _typed([row[at] for row in ordered]) for header, at in extra.items()}


def _typed(cells: list[str]) -> Floats | list[str]:
    """Text, unless there are negative numbers, which as text would be written as suspected formulas."""
    try:
        numbers = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return cells
    return numbers if np.any(numbers < 0) else cells
