"""Find the table in a file: its separator or sheet, its header, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.grid import HEAD_ROWS, Block, Grid, Row, blocks, text_grids
from bankfull.formats.headers import role_of
from bankfull.formats.notes import Notes, listing, quote
from bankfull.formats.numbers import is_missing, is_number
from bankfull.formats.spellings import is_date
from bankfull.formats.table import ReadOptions
from bankfull.formats.text import Text, first_bytes
from bankfull.formats.units import is_unit
from bankfull.formats.workbook import ZIP_MAGIC, sheet_grids
from bankfull.formats.zones import zone_named_in

Score = Callable[[list[str]], int]
"""How many of a row's cells are headers that the caller knows; zero if it cannot be the header."""


@dataclass(frozen=True, kw_only=True)
class Heading:
    grid: Grid
    headers: list[str]
    """With the units from a row below them, if there is one. Blank where a column has none."""
    groups: list[str]
    """The name above each header, if there is such a row."""
    titles: list[str]
    last_line: int

    def body(self, notes: Notes) -> Iterator[Block]:
        return blocks(self.grid.rows(self.last_line), len(self.headers), notes, self.grid.row_word)

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows, at the header's width."""
        width = len(self.headers)
        return [(row.cells + [""] * width)[:width] for row in self.grid.head if row.line > self.last_line]


def open_grids(stream: BinaryIO, options: ReadOptions, notes: Notes) -> list[Grid]:
    if first_bytes(stream).startswith(ZIP_MAGIC):
        return list(sheet_grids(stream, options.sheet))
    return list(text_grids(Text(stream, options.encoding, notes)))


def find_heading(grids: list[Grid], score: Score, notes: Notes) -> Heading:
    """By the names in the header if any are known, and failing that by where the numbers begin."""
    found: list[tuple[Grid, int]] = []
    for grid in grids:
        if (index := _named_header(grid.head, score)) is not None and (grid.sheet or not found):
            found.append((grid, index))
    if not found:
        ranked = sorted(grids, key=_regularity, reverse=True)
        found = [(grid, index) for grid in ranked if (index := _row_above_data(grid.head)) is not None]
    if not found:
        raise InvalidInputError(
            f"No table was found in the first {HEAD_ROWS} lines. Expected a header such as "
            "time,rain_mm,flow_m3s and rows of values below it."
        )
    grid, index = found[0]
    if grid.sheet and len(found) > 1:
        sheets = listing(each.sheet for each, _ in found)
        raise InvalidInputError(f"The sheets {sheets} all hold tables. Choose one with --sheet.")
    if grid.sheet and len(grids) > 1:
        notes.add(f"Read the sheet {quote(grid.sheet)}; --sheet chooses another.")
    return _heading(grid, index, notes)


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell][:50]
    values = sum(is_number(cell) or is_date(cell) for cell in filled)
    if len(cells) < 2 or filled[0].startswith("#"):
        return False
    return is_date(filled[0]) or (values >= 2 and (values > len(filled) / 2 or any(map(is_date, filled))))


def _named_header(head: list[Row], score: Score) -> int | None:
    best, best_score = None, 1
    for index, row in enumerate(head):
        if not _is_data(row.cells):
            if (points := score(row.cells)) >= best_score:
                best, best_score = index, points
        elif best is not None or all(_is_data(each.cells) for each in head[index : index + 5]):
            break
    return best


def _regularity(grid: Grid) -> float:
    """Roughly the share of rows that are data of the commonest width; ties go to the likelier separator."""
    widths = Counter(len(row.cells) for row in grid.head if _is_data(row.cells))
    return round(max(widths.values(), default=0) / max(1, len(grid.head)), 1)


def _row_above_data(head: list[Row]) -> int | None:
    """The header's index, which is -1 where the data come first."""
    data = [_is_data(row.cells) for row in head]
    starts = [index for index in range(len(head)) if all(data[index : index + 2])]
    if not starts:
        return data.index(True) - 1 if any(data) else None
    index = starts[0] - 1
    return index - 1 if index > 0 and _is_units(head[index].cells) else index


def _is_units(cells: list[str]) -> bool:
    unitless = set(cells) <= {"", "-"}
    return unitless or (
        any(map(is_unit, cells)) and not any(is_number(cell) or is_date(cell) for cell in cells)
    )


def _heading(grid: Grid, index: int, notes: Notes) -> Heading:
    head = grid.head
    last_line, headers = head[index] if index >= 0 else (0, [""] * len(head[0].cells))
    if grid.sheet:  # Rows of a sheet stop at their last cell, and stray cells are common.
        headers = headers + [""] * (max(len(row.cells) for row in head) - len(headers))
    limits.check(len(headers), limits.COLUMNS, "columns", f"{grid.row_word} {last_line or 1}")
    padding = [""] * len(headers)
    for row in head[index + 1 : index + 3]:
        if not _is_units(row.cells):
            break
        last_line = row.line
        headers = [_with_unit(*pair) for pair in zip(headers, row.cells + padding, strict=False)]
    groups, above = padding, head[index - 1].cells + padding if index > 0 else padding
    if sum(map(bool, above)) > 1:
        groups = above[: len(headers)]
        for position in range(1, len(groups)):  # A merged cell has its text in its first column.
            groups[position] = groups[position] or groups[position - 1]
        headers = [
            header or (top if role_of(top) else "") for header, top in zip(headers, above, strict=False)
        ]
    if index > 0:
        notes.add(
            f"The header is on {grid.row_word.lower()} {head[index].line}; what is above it was skipped."
        )
    titles = [" ".join(row.cells) for row in head[: max(index, 0)]]
    return Heading(grid=grid, headers=headers, groups=groups, titles=titles, last_line=last_line)


def _with_unit(header: str, below: str) -> str:
    unit = re.sub(r"[()\[\]]", "", below).strip()
    if (is_missing(unit) and not is_unit(unit)) or (
        role_of(header) not in ("", "value") and not zone_named_in(unit)
    ):
        return header
    return f"{header} ({unit})" if header else unit
