"""Rows of text cells, from delimited text or a worksheet."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.formats import limits
from bankfull.formats.notes import Notes
from bankfull.formats.text import Text
from bankfull_models.arrays import Ints

HEAD_ROWS = 300
Cells = Sequence[str]

_CELLS_AT_ONCE = 30_000
_SEPARATORS = {
    "\t": "TSV",
    ";": "CSV with semicolons",
    "|": "text with bars",
    ",": "CSV",
    " ": "text with spaces",
}


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, kw_only=True)
class Grid:
    format: str
    head: list[Row]
    """The first rows that are not blank, with their cells trimmed."""
    rows: Callable[[int], Iterable[tuple[int, list[str]]]]
    """The numbered rows after a given line."""
    separator: str = ""
    row_word: str = "Line"
    sheet: str = ""


@dataclass(frozen=True)
class Block:
    """Some rows, by column."""

    lines: Ints
    columns: Sequence[Cells]

    def take(self, rows: Ints) -> "Block":
        picks = rows.tolist()
        return Block(self.lines[rows], [[column[row] for row in picks] for column in self.columns])


def head_of(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    trimmed = (Row(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, HEAD_ROWS))
    return [row for row in trimmed if any(row.cells)]


def text_grids(text: Text) -> Iterator[Grid]:
    """The text as each separator would divide it, likeliest first."""
    lines = next(filter(None, text.line_batches()), [])[:HEAD_ROWS]
    for separator in _SEPARATORS:
        if any(separator in line for line in lines):
            yield text_grid(text, separator)


def text_grid(text: Text, separator: str) -> Grid:
    def head() -> Iterator[tuple[int, list[str]]]:
        lines = next(filter(None, text.line_batches()), [])
        # A comment may hold a lone quotation mark.
        plain = (line.replace('"', "") if line.startswith("#") else line for line in lines)
        reader = csv.reader(plain, delimiter=separator, skipinitialspace=True)
        try:
            yield from ((reader.line_num, cells[: limits.COLUMNS + 1]) for cells in reader)
        except csv.Error:
            return

    return Grid(
        format=_SEPARATORS[separator],
        head=head_of(head()),
        rows=lambda after: _text_rows(text, separator, after),
        separator=separator,
    )


def _text_rows(text: Text, separator: str, after: int) -> Iterator[tuple[int, list[str]]]:
    line = after

    def batches() -> Iterator[list[str]]:
        stalled, seen = 0, -1
        for batch in text.line_batches():
            stalled, seen = stalled + 1 if seen == line else 0, line
            if stalled > 3:
                raise TooLargeError(f"Line {line + 1}: a quoted row runs on past the limit of a megabyte.")
            yield batch

    lines = islice(chain.from_iterable(batches()), after, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            line = after + reader.line_num
            yield line, cells
    except csv.Error:
        raise InvalidInputError(
            f"Line {line + 1}: a quotation mark is not closed, or text follows it within the cell."
        ) from None


def blocks(rows: Iterable[tuple[int, list[str]]], width: int, notes: Notes, row_word: str) -> Iterator[Block]:
    """Rows of `width` cells, without blank lines and comments."""
    lines: list[int] = []
    batch: list[str] = []
    rows_at_once = max(_CELLS_AT_ONCE // width, 300)
    characters = padding = 0
    for line, cells in rows:
        if len(cells) != width:
            if not "".join(cells).strip() or cells[0].startswith(("#", "```")):
                continue
            place = f"{row_word} {line}"
            if "".join(cells[width:]).strip():
                raise InvalidInputError(
                    f"{place} has {len(cells)} cells, but the header has {width}. A cell that holds the "
                    "separator, such as a number with a decimal comma, must be in quotation marks."
                )
            if len(cells) < width:
                padding += width - len(cells)
                if row_word == "Line":  # A sheet's rows stop at their last cell as a matter of course.
                    limits.check(padding / (line + 10_000), limits.ABSENT_CELLS, "absent cells a row", place)
                    notes.add("the row is shorter than the header; its last cells count as missing.", place)
            cells = cells[:width] + [""] * (width - len(cells))
        characters += len("".join(cells))
        lines.append(line)
        batch += cells
        if len(lines) >= rows_at_once or characters >= limits.MIB:
            yield Block(np.array(lines), [batch[column::width] for column in range(width)])
            lines, batch, characters = [], [], 0
    if batch:
        yield Block(np.array(lines), [batch[column::width] for column in range(width)])


def groups(keys: Sequence[object]) -> Iterator[Ints]:
    """The positions of each distinct key, in order of first appearance."""
    codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    if len(codes) == 1:
        yield np.arange(len(keys))
    elif codes:
        coded = np.fromiter(map(codes.__getitem__, keys), np.int64, len(keys))
        yield from np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
