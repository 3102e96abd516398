"""The backup file: gzipped lines of JSON.

The first line is a `Header`. Each further line holds some rows of one table, column by column, with
bytes in base64. The last holds the SHA-256 of the lines before it.
"""

import gzip
import hashlib
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from pydantic import BaseModel
from pydantic_core import from_json, to_json

from bankfull.errors import InvalidInputError

VERSION = 1
MOST_LINE_BYTES = 128 << 20

_START = b'{"format":"bankfull-backup"'
_END = b'{"sha256":"%s"}\n'


class Header(BaseModel):
    format: Literal["bankfull-backup"] = "bankfull-backup"
    version: int = VERSION
    release: str
    revision: str
    """Of the database's schema."""
    taken_at: int
    last_keys: dict[str, int]


class Block(NamedTuple):
    table: str
    columns: Mapping[str, Sequence[Any]]

    @property
    def row_count(self) -> int:
        return len(next(iter(self.columns.values()), ()))


def write(file: IO[bytes], header: Header, blocks: Iterable[Block]) -> None:
    first = header.model_dump_json().encode() + b"\n"
    digest = hashlib.sha256(first)
    with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
        packed.write(first)
        for block in blocks:
            for line in _encode(block):
                digest.update(line)
                packed.write(line)
        packed.write(_END % digest.hexdigest().encode())


def is_backup(path: Path) -> bool:
    """By its first bytes alone."""
    try:
        with gzip.open(path) as packed:
            return packed.read(len(_START)) == _START
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False


def check(path: Path) -> Header:
    """Read the whole file, and refuse it unless it is whole."""
    if not is_backup(path):
        raise InvalidInputError(f"{path} is not a Bankfull backup, or its start is damaged.")
    lines = _lines(path)
    try:
        fields = from_json(next(lines))
        if fields["version"] > VERSION:
            raise InvalidInputError(f"{path} is in a newer format than this release reads. Upgrade Bankfull.")
        header = Header.model_validate(fields)
    except (ValueError, KeyError, TypeError):
        raise _damaged(path, "its header cannot be read") from None
    for _ in lines:
        pass
    return header


def read(path: Path) -> Iterator[Block]:
    lines = _lines(path)
    next(lines)
    for number, line in enumerate(lines, 2):
        try:
            block = _decode(line)
        except (ValueError, KeyError, TypeError):
            raise _damaged(path, f"line {number} holds no rows") from None
        yield block


def _encode(block: Block) -> Iterator[bytes]:
    binary = [name for name, values in block.columns.items() if isinstance(_first_known(values), bytes)]
    coded = {name: [value and b64encode(value) for value in block.columns[name]] for name in binary}
    line = to_json({"table": block.table, "base64": binary, "columns": {**block.columns, **coded}}) + b"\n"
    if len(line) <= MOST_LINE_BYTES:
        yield line
        return
    if block.row_count == 1:
        raise InvalidInputError(f"A row of {block.table} is too large for a backup.")
    for half in (slice(block.row_count // 2), slice(block.row_count // 2, None)):
        yield from _encode(Block(block.table, {name: values[half] for name, values in block.columns.items()}))


def _first_known(values: Sequence[Any]) -> object:
    return next((value for value in values if value is not None), None)


def _decode(line: bytes) -> Block:
    fields = from_json(line)
    columns = dict(fields["columns"])
    for name in fields["base64"]:
        columns[name] = [None if text is None else b64decode(text) for text in columns[name]]
    return Block(str(fields["table"]), {name: list(values) for name, values in columns.items()})


def _lines(path: Path) -> Iterator[bytes]:
    """All but the last, which must be their checksum."""
    digest = hashlib.sha256()
    try:
        with gzip.open(path) as packed:
            line = packed.readline(MOST_LINE_BYTES)
            while line.endswith(b"\n") and (following := packed.readline(MOST_LINE_BYTES)):
                digest.update(line)
                yield line
                line = following
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise _damaged(path, "it was cut short or changed") from None
    if line != _END % digest.hexdigest().encode():
        raise _damaged(path, "its checksum does not match")


def _damaged(path: Path, how: str) -> InvalidInputError:
    return InvalidInputError(f"{path} is damaged: {how}. Nothing was restored.")
