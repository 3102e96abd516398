"""Cells to numbers: decimal marks, thousands separators and the many ways to say "missing"."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.grid import Block, Cells, Grid
from bankfull.formats.notes import Notes, quote
from bankfull.formats.units import Unit, squash
from bankfull_models.arrays import Floats

Place = Callable[[int], str]
"""Names the place of the cell at a position."""

_MISSING_NUMBERS = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99),
    *(-99999, -999999, -6999, -7999, -32768),
)
_MISSING_WORDS = re.compile(
    r"[-–—*?./]*|n[./]?[ad]\.?|-?nan|null|\\n|<na>|none|m|missing|no ?data|gap|#[a-z/0]+[!?]?"
    r"|ice|eqp|fld|bkw|zfl|dry|ssn|pr|rat|mnt|dis|tst|pmp"  # Why the USGS withholds a value.
)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([^\d.,].*)")
_MARKED = re.compile(r"[-+−]?([\d '’.,]*)([.,])(\d+)(?![\d.,])")
_LONGEST = 100


class Exact(str):
    """A number that its file stored as a number, so that its point is a decimal point."""

    __slots__ = ()


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST and _NUMBER.fullmatch(_plain_text(cell).replace(",", ".")) is not None


def _plain_text(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell.strip()[:_LONGEST]).lower().replace("−", "-").lstrip("'")


def is_missing(cell: str) -> bool:
    return _MISSING_WORDS.fullmatch(cell.strip().lower()) is not None


def find_decimal_mark(grid: Grid, body: Iterable[Block], columns: Sequence[int], notes: Notes) -> str:
    """The mark that the first telling number uses. 1,234 does not tell, so the search may reach the end."""
    doubts: dict[str, tuple[str, str]] = {}
    for block in body:
        for column in columns:
            together = "".join(block.columns[column])
            if "." not in together and "," not in together:
                continue
            for line, cell in zip(block.lines, block.columns[column], strict=True):
                found = None if isinstance(cell, Exact) else _MARKED.match(cell.strip()[:_LONGEST])
                if not found:
                    continue
                before, mark, after = found.groups()
                if mark in before:
                    return "comma" if mark == "." else "point"
                if len(after) != 3 or not re.fullmatch(r"[1-9]\d{0,2}", before) or "e" in cell.lower():
                    return "point" if mark == "." else "comma"
                if mark == "." and grid.separator == ",":
                    return "point"
                doubts.setdefault(mark, (f"{grid.row_word} {line}", cell))
        if grid.sheet and not doubts:  # A second pass over a workbook is slow; a later doubt is refused.
            return "unknown"
    if "," in doubts or (doubts and grid.separator == ";"):
        raise _two_readings(*doubts.get(",", doubts.get(".", ("", ""))))
    if doubts:
        notes.add(f"The point in {quote(doubts['.'][1])} was read as a decimal point; --decimal sets it.")
    return "point"


def _two_readings(place: str, cell: str) -> InvalidInputError:
    return InvalidInputError(
        f"{place}: the mark in {quote(cell)} may be a decimal mark or a thousands separator, and no "
        "other number tells which. Give --decimal point or --decimal comma."
    )


@dataclass(frozen=True)
class NumberReader:
    notes: Notes
    decimal: str = "point"
    missing: tuple[float, ...] = ()
    """Markers that this file declares, beside the usual ones."""

    def read(self, cells: Cells, place: Place, unit: Unit | None = None) -> Floats:
        """NaN where a value is missing. A cell may repeat the column's `unit`."""
        values = self._plain(cells)
        if values is None:
            values = np.array([self._one(cell, row, place, unit) for row, cell in enumerate(cells)])
        markers = np.isin(values, _MISSING_NUMBERS + self.missing)
        if markers.any():
            first = int(markers.argmax())
            self.notes.add(f"{values[first]:g} was read as missing.", place(first), int(markers.sum()))
            values[markers] = np.nan
        endless = np.abs(values) > 1e300
        if endless.any():
            first = int(endless.argmax())
            raise InvalidInputError(f"{place(first)}: {quote(cells[first])} is not a finite number.")
        return values

    def _plain(self, cells: Cells) -> Floats | None:
        together = "\0".join(cells)
        if "_" in together:
            return None
        if self.decimal == "comma":
            if "." in together or together.count("\0") != len(cells) - 1:
                return None
            cells = together.replace(",", ".").split("\0")
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells], dtype=np.float64)
        except ValueError:
            return None

    def _one(self, cell: str, row: int, place: Place, unit: Unit | None) -> float:
        if isinstance(cell, Exact):
            return float(cell)
        if self.decimal != "comma" and len(cell) < _LONGEST and _NUMBER.fullmatch(cell):
            return float(cell)
        text = _plain_text(cell)
        if _MISSING_WORDS.fullmatch(text):
            if text:
                self.notes.add(f"{quote(cell)} was read as missing.", place(row))
            return math.nan
        if text in ("t", "tr", "trace") and unit and unit.measures_depth:
            self.notes.add("a trace was read as zero.", place(row))
            return 0.0
        if text.lstrip("+-") in ("inf", "infinity", "∞"):
            return math.inf
        if unit and (found := _WITH_UNIT.fullmatch(text)) and squash(found[2]) in unit.spellings:
            text = found[1]
        text = re.sub(r"^–|^\((.*)\)$|^([\d.,]+)-$", r"-\1\2", text)
        comma = self.decimal == "comma"
        if _GROUPED["comma" if comma else "point"].fullmatch(text):
            if self.decimal == "unknown" and "," in text and "." not in text:
                raise _two_readings(place(row), cell)
            self.notes.add("a thousands separator was dropped.", place(row))
            text = re.sub("[. '’]" if comma else "[, '’]", "", text)
        plain = text.translate({ord(","): ".", ord("."): ","}) if comma else text
        if _NUMBER.fullmatch(plain) and len(text) < _LONGEST:
            return float(plain)
        if is_number(text):
            raise InvalidInputError(
                f"{place(row)}: {quote(cell)} does not have the decimal {'comma' if comma else 'point'} "
                "expected in this file. Use one mark throughout; --decimal names it."
            )
        raise InvalidInputError(
            f"{place(row)}: {quote(cell)} is not a number. Correct it, or leave the cell empty if the "
            "value is missing."
        )
