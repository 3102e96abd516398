"""Write our clean form: UTF-8, commas, ISO times in UTC, a decimal point, and nothing for a missing value."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pydantic_core
from numpy.typing import NDArray

from bankfull.formats.table import Table
from bankfull_models.arrays import Floats, Ints
from bankfull_models.quantities import Quality, Quantity

_ROWS_AT_ONCE = 20_000
_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Times:
    """A column of times, in seconds since 1970."""

    seconds: Ints

    def __len__(self) -> int:
        return len(self.seconds)


Columns = Mapping[str, Times | NDArray[Any] | Sequence[str]]
"""By header: `Times`, an array of numbers, or a sequence of text. All are of one length."""


def write_csv(target: Path | BinaryIO, columns: Columns, *, digits: int | None = None) -> None:
    """Write a whole table. A path is replaced only once all of it is written."""
    chunks = csv_chunks(columns, digits=digits)
    if isinstance(target, Path):
        _replace(target, chunks)
    else:
        target.writelines(chunks)


def csv_chunks(columns: Columns, *, digits: int | None = None, header: bool = True) -> Iterator[bytes]:
    """The table as runs of whole lines. Numbers read back exactly unless cut to significant `digits`."""
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1:
        raise ValueError("The columns must be of one length.")
    if header:
        yield b",".join(map(_text, columns)) + b"\n"
    for start in range(0, lengths.pop(), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        parts: list[list[bytes]] = []
        for numeric, group in groupby(columns.values(), _is_numeric):
            if numeric:
                block = np.column_stack([np.asarray(column, dtype=np.float64)[rows] for column in group])
                parts.append(_numbers(block, digits))
            else:
                parts += (
                    _times(column.seconds[rows])
                    if isinstance(column, Times)
                    else list(map(_text, column[rows]))
                    for column in group
                )
        yield b"\n".join(map(b",".join, zip(*parts, strict=True))) + b"\n"


def table_columns(table: Table) -> Columns:
    """A table's gauges side by side, on every time that any of them has.

    A gauge with readings that its source calls suspect has its quality beside it, so they stay left out.
    """
    times = np.unique(np.concatenate([column.times for column in table.columns]))
    columns: dict[str, Times | NDArray[Any]] = {"time": Times(times)}
    for column in sorted(table.columns, key=lambda column: list(Quantity).index(column.quantity)):
        columns[column.name] = values = np.full(len(times), np.nan)
        rows = np.searchsorted(times, column.times)
        values[rows] = column.values
        if ((column.quality == Quality.SUSPECT) & ~np.isnan(column.values)).any():
            columns[f"{column.name}_quality"] = words = np.full(len(times), "", dtype=object)
            words[rows] = np.array([quality.name.lower() for quality in Quality], dtype=object)[
                column.quality
            ]
    return columns


def _is_numeric(column: object) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def _times(seconds: Ints) -> list[bytes]:
    distinct, positions = np.unique(seconds, return_inverse=True)
    text: list[bytes] = np.strings.add(distinct.astype("datetime64[s]").astype("S19"), b"Z")[
        positions
    ].tolist()
    return text


def _numbers(block: Floats, digits: int | None) -> list[bytes]:
    """A line for each row. The JSON encoder prints shortest round-trip numbers far faster than `repr`."""
    if digits is not None:
        with np.errstate(all="ignore"):
            scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(block))), 0, 22)
            block = np.rint(block * scale) / scale
    text = pydantic_core.to_json((block + 0.0).tolist(), inf_nan_mode="null")
    return text.replace(b"null", b"").replace(b".0,", b",").replace(b".0]", b"]")[2:-2].split(b"],[")


def _text(text: str) -> bytes:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")):
        text = "'" + text
    if any(mark in text for mark in ',;\t"\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="replace")


def _replace(path: Path, chunks: Iterable[bytes]) -> None:
    if path.exists() and not path.is_file():  # A pipe or device, which must not be renamed over.
        with path.open("wb") as stream:
            stream.writelines(chunks)
        return
    final = path.resolve()
    draft = final.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
        draft.replace(final)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
