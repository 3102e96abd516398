"""The one reader behind upload, the drop folder, the feeds and every command."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import fews, toa5, usgs, zrxp
from bankfull.formats.collector import Collector
from bankfull.formats.fews_xml import xml_events
from bankfull.formats.grid import text_grids
from bankfull.formats.json_text import is_json, load_text, shaped_as
from bankfull.formats.payloads import read_json
from bankfull.formats.table import NO_OPTIONS, ReadOptions, Table
from bankfull.formats.tabular import read_grids
from bankfull.formats.text import Text, first_bytes, opened
from bankfull.formats.workbook import ZIP_MAGIC, sheet_grids
from bankfull_models.quantities import Quantity

_WEB_PAGE = re.compile(r"<(!doctype html|html|head|body)\b", re.IGNORECASE)


def read_file(
    source: Path | BinaryIO, options: ReadOptions = NO_OPTIONS, *, value_is: Quantity | None = None
) -> Table:
    """The whole of a file, whose format is told from its content."""
    return _joined(stream_file(source, options, value_is=value_is))


def stream_file(
    source: Path | BinaryIO, options: ReadOptions = NO_OPTIONS, *, value_is: Quantity | None = None
) -> Iterator[Table]:
    """A file in pieces of bounded size, in order of time however the file is ordered.

    Every piece has the same columns, though one may be empty in it. The last piece's notes are
    complete. An error may come after some pieces, so the caller must be able to take them back.
    `value_is` says what a column called just "value" holds.
    """
    with Collector(options, value_is) as collector:
        with opened(source) as stream:
            _read(stream, collector)
        yield from collector.tables()


def read_payload(payload: Any, options: ReadOptions = NO_OPTIONS) -> Table:
    """A service's decoded JSON. Unlike a file it may hold no readings, and then the table has no columns."""
    with Collector(options) as collector:
        read_json(payload, collector)
        return _joined(collector.tables(may_be_empty=True))


def _read(stream: BinaryIO, collector: Collector) -> None:
    if first_bytes(stream).startswith(ZIP_MAGIC):
        read_grids(list(sheet_grids(stream, collector.options.sheet)), collector)
        return
    text = Text(stream, collector.options.encoding, collector.notes)
    if is_json(text):
        read_json(load_text(text), collector)
    elif text.start.startswith("<") and _WEB_PAGE.search(text.start[:1000]):
        raise InvalidInputError("The file is a web page (HTML), perhaps an error page, and not readings.")
    elif text.start.startswith("<"):
        collector.format, collector.row_word = "Delft-FEWS PI XML", "Reading"
        with shaped_as(collector.format):
            fews.read_fews(xml_events(text), collector)
    elif toa5.is_toa5(text):
        toa5.read_toa5(text, collector)
    elif usgs.is_rdb(text):
        usgs.read_rdb(text, collector)
    elif zrxp.is_zrxp(text):
        zrxp.read_zrxp(text, collector)
    else:
        read_grids(list(text_grids(text)), collector)


def _joined(pieces: Iterable[Table]) -> Table:
    tables = list(pieces)
    columns = tuple(
        replace(
            parts[0],
            times=np.concatenate([part.times for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            quality=np.concatenate([part.quality for part in parts]),
        )
        for parts in zip(*(table.columns for table in tables), strict=True)
    )
    return replace(tables[-1], columns=columns)
