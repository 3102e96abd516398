"""The one reader behind upload, the drop folder and every command."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull_models.quantities import Quantity

_NO_OPTIONS = ReadOptions()


def read_file(source: Path | BinaryIO, options: ReadOptions = _NO_OPTIONS) -> Table:
    """The whole of a file."""
    lines = (source.read_bytes() if isinstance(source, Path) else source.read()).decode().splitlines()
    if len(lines) < 2 or not lines[0].startswith("time,"):
        raise InvalidInputError("Line 1: expected a header such as time,rain_mm,flow_m3s, then readings.")
    stamps, *cells = zip(*(line.split(",") for line in lines[1:]), strict=True)
    times = np.array([stamp.removesuffix("Z") for stamp in stamps], "datetime64[s]").astype(np.int64)
    columns = tuple(
        Column(
            quantity=quantity,
            gauge=header[len(quantity) + 1 :],
            times=times,
            values=np.array([float(cell or "nan") for cell in column]),
            quality=np.zeros(len(times), np.uint8),
            header=header,
            source_unit=quantity.unit,
        )
        for header, column in zip(lines[0].split(",")[1:], cells, strict=True)
        for quantity in Quantity
        if header.startswith(quantity)
    )
    return Table(format="CSV", columns=columns)


def stream_file(source: Path | BinaryIO, options: ReadOptions = _NO_OPTIONS) -> Iterator[Table]:
    """A file in pieces."""
    yield read_file(source, options)
