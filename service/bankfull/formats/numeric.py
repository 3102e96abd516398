"""Tables of plain numbers without dates, such as a rating or a distribution of the topographic index."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.choices import Choices
from bankfull.formats.grid import Block
from bankfull.formats.headers import slug
from bankfull.formats.heading import find_heading, open_grids
from bankfull.formats.notes import Notes, listing, quote
from bankfull.formats.numbers import NumberReader, find_decimal_mark, is_number
from bankfull.formats.table import NO_OPTIONS, ReadOptions
from bankfull.formats.text import opened
from bankfull_models.arrays import Floats


def read_numbers(source: Path | BinaryIO, options: ReadOptions = NO_OPTIONS) -> dict[str, Floats]:
    """Columns by header in snake case, with NaN where a value is missing. Columns of text are left out."""
    notes, choices = Notes(), Choices(options)
    with opened(source) as stream:
        heading = find_heading(open_grids(stream, options, notes), _count_names, notes)
        names: dict[int, str] = {}
        for column, header in enumerate(heading.headers):
            name = slug(choices.get("column", header, str(column + 1)) or header)
            cells = [row[column] for row in heading.sample if row[column]]
            if name not in ("", "skip") and (not cells or any(is_number(cell.split()[0]) for cell in cells)):
                if name in names.values():
                    raise InvalidInputError(f"Two columns are called {quote(name)}. Rename one.")
                names[column] = name
        if not names:
            raise InvalidInputError(
                f"No column has a header and numbers; there are {listing(heading.headers)}."
            )
        decimal = options.decimal or find_decimal_mark(heading.grid, heading.body(notes), list(names), notes)

        def read(block: Block, column: int) -> Floats:
            where = f", column {quote(heading.headers[column])}"
            return NumberReader(notes, decimal).read(
                block.columns[column], lambda row: f"{heading.grid.row_word} {block.lines[row]}{where}"
            )

        parts, size = [], 0
        for block in heading.body(notes):
            rows = np.column_stack([read(block, column) for column in names])
            parts.append(rows[[any(map(str.strip, cells)) for cells in zip(*block.columns, strict=True)]])
            size += rows.size
            limits.check(size, limits.VALUES_IN_MEMORY, "values")
    return {name: column.copy() for name, column in zip(names.values(), np.concatenate(parts).T, strict=True)}


def _count_names(cells: Sequence[str]) -> int:
    """Cells such as rain_mm mark the header, where a first row with a gap would look as much like one."""
    return sum(bool(re.fullmatch(r"[A-Za-z]+(_\w+)+", cell)) for cell in cells)
