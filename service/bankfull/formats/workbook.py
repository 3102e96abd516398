"""Worksheets of an xlsx file as grids."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

from defusedxml.ElementTree import fromstring

from bankfull.errors import BankfullError, InvalidInputError
from bankfull.formats import limits
from bankfull.formats.grid import Grid, head_of
from bankfull.formats.notes import listing, printable, quote
from bankfull.formats.numbers import Exact

ZIP_MAGIC = b"PK\x03\x04"


def sheet_grids(stream: BinaryIO, sheet: str | None) -> Iterator[Grid]:
    """The sheet that is named, or else every visible one."""
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions that it would not save.
    with _damage_reported():
        _check_archive(stream)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    sheets = [each for each in book.worksheets if each.sheet_state == "visible"]
    if sheet is not None:
        sheets = [each for each in book.worksheets if each.title.strip().lower() == sheet.strip().lower()]
        if not sheets:
            raise InvalidInputError(f"--sheet: there is no {quote(sheet)}, only {listing(book.sheetnames)}.")
    for each in sheets:
        rows = partial(_rows, each)
        yield Grid(format="xlsx", head=head_of(rows(0)), rows=rows, row_word="Row", sheet=each.title)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except BankfullError:
        raise
    except Exception as error:  # noqa: BLE001 - openpyxl lets every kind through from a damaged file.
        raise InvalidInputError(f"The workbook is damaged or unsafe: {printable(str(error))}") from None


def _check_archive(stream: BinaryIO) -> None:
    """Judge by the declared sizes, which zipfile never reads beyond."""
    packed = stream.seek(0, io.SEEK_END)
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
            raise InvalidInputError(
                "The file is a zip archive but not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        unpacked = sum(part.file_size for part in parts)
        limits.check(unpacked, limits.XLSX_BYTES, "bytes unpacked", "The workbook")
        if unpacked > limits.MIB:
            limits.check(unpacked / packed, limits.XLSX_EXPANSION, "times its packed size", "The workbook")
        held, loaded = 0, _parts_loaded_whole(archive)
        for part in parts:
            if part.filename in loaded or part.filename.endswith(".rels"):
                held += part.file_size
            elif part.filename.startswith("xl/worksheets/"):
                held += _bytes_outside_rows(archive, part)
            elif not part.filename.startswith(("xl/media/", "xl/calcChain")):
                held += part.file_size
            limits.check(held, limits.XLSX_PART_BYTES, "bytes of text and styles", "The workbook")


def _parts_loaded_whole(archive: zipfile.ZipFile) -> set[str]:
    """The parts that the manifest declares to be something other than a sheet, wherever they are kept."""
    with archive.open("[Content_Types].xml") as manifest:
        entries = fromstring(manifest.read(limits.MIB), forbid_dtd=True)
    return {
        entry.get("PartName", "")[1:]
        for entry in entries
        if not entry.get("ContentType", "").endswith((".worksheet+xml", ".calcChain+xml"))
    }


def _bytes_outside_rows(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """A sheet is read a row at a time, so only a long stretch in which no row ends takes memory."""
    with archive.open(part) as sheet:
        chunks = iter(partial(sheet.read, limits.MIB), b"")
        return sum(8 * len(chunk) for chunk in chunks if b"row>" not in chunk and len(chunk) == limits.MIB)


def _rows(sheet: Any, after: int) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    numbered = enumerate(sheet.iter_rows(min_row=after + 1, values_only=True), after + 1)
    while True:
        with _damage_reported():
            batch = [(line, row[: limits.COLUMNS + 1]) for line, row in islice(numbered, 100)]
        if not batch:
            return
        limits.check(batch[-1][0], limits.XLSX_ROWS, "rows", "The sheet")
        yield from ((line, list(map(_cell_text, row))) for line, row in batch)


def _cell_text(value: object) -> str:
    """A typed value as text that is read back as the same value."""
    match value:
        case None:
            return ""
        case float():
            return Exact(repr(value).removesuffix(".0"))
        case datetime() if value.date() == date(1900, 1, 1):  # How a time of 24:00 comes back.
            return f"{24 + value.hour}:{value.minute:02}"
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
