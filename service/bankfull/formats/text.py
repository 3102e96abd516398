"""Bytes to lines of text, whatever the encoding and line ends."""

import codecs
import io
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.notes import Notes, quote

_CHUNK_BYTES = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (xls), or one with a password. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF document. Export the readings as CSV",
    b'"TOB': "a binary Campbell table. Convert it to TOA5",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w.-]+)")
_ESCAPED = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@contextmanager
def opened(source: Path | BinaryIO) -> Iterator[BinaryIO]:
    """A seekable stream. One that the caller opened is left open."""
    if not isinstance(source, Path):
        yield source
        return
    with source.open("rb") as stream:
        if stream.seekable():
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            yield cast(BinaryIO, copy)


def first_bytes(stream: BinaryIO) -> bytes:
    stream.seek(0)
    return stream.read(512)


class Text:
    """A file's text, which may be read more than once."""

    def __init__(self, stream: BinaryIO, encoding: str | None, notes: Notes) -> None:
        self._stream, self._notes = stream, notes
        self._encoding = _marked_encoding(first_bytes(stream), encoding)
        self.start = next(self.chunks(), "").lstrip()
        """Enough of the beginning to tell the format by."""
        if not self.start and self.size <= _CHUNK_BYTES:
            raise InvalidInputError("The file is empty.")
        if len(re.findall("[\0-\b]", self.start[:512].rstrip("\0"))) > 2 or self.start.startswith("\0"):
            raise InvalidInputError("The file is neither text nor an xlsx workbook.")

    @property
    def size(self) -> int:
        return self._stream.seek(0, io.SEEK_END)

    def chunks(self) -> Iterator[str]:
        """The text in pieces, with every line end as a line feed."""
        errors = "strict" if self._encoding else "surrogateescape"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._encoding or "utf-8")(errors), translate=True
        )
        offset, line = 0, 1
        while True:
            self._stream.seek(offset)
            data = self._stream.read(_CHUNK_BYTES)
            offset += len(data)
            try:
                chunk = decoder.decode(data, final=not data)
            except UnicodeError as error:
                line += data[: getattr(error, "start", 0)].count(b"\n")
                raise InvalidInputError(
                    f"Line {line}: the text is not valid {self._encoding}. The file is damaged, or "
                    "--encoding must name another code page."
                ) from None
            if not chunk.isascii() and _ESCAPED.search(chunk):
                # Digits and separators are the same in every code page; only names can be affected.
                self._notes.add("The text is not UTF-8 and was read as cp1252; --encoding names another.")
                chunk = chunk.translate(_WESTERN)
            line += chunk.count("\n")
            yield chunk.replace("\ufeff", "").replace("\x1a", "")
            if not data:
                return

    def line_batches(self) -> Iterator[list[str]]:
        """Whole lines with their ends, some thousands at a time."""
        rest, before = "", 0
        for chunk in self.chunks():
            lines = io.StringIO(rest + chunk).readlines()
            longest = max(lines, key=len, default="")
            if len(longest) > limits.LINE_CHARACTERS:
                place = f"Line {before + lines.index(longest) + 1}"
                limits.check(len(longest), limits.LINE_CHARACTERS, "characters", place)
            rest = lines.pop() if lines and not lines[-1].endswith("\n") else ""
            before += len(lines)
            yield lines
        if rest:
            yield [rest]


def _marked_encoding(start: bytes, asked: str | None) -> str | None:
    """The encoding that the file marks or the user names; None for UTF-8 that may prove to be legacy."""
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InvalidInputError(f"The file is {what}.")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return None if encoding == "utf-8" else encoding
    if asked:
        return _known(asked, "--encoding")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _XML_ENCODING.match(start)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _known(declared[1].decode(), "Line 1")
    return None


def _known(encoding: str, place: str) -> str:
    try:
        "a".encode(encoding)
        if not re.search("escape|idna|punycode|utf-7", codecs.lookup(encoding).name):
            return encoding
    except (LookupError, ValueError):
        pass
    raise InvalidInputError(f"{place}: {quote(encoding)} is not an encoding such as utf-8 or cp1252.")
