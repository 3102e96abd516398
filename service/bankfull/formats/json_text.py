"""JSON within stated limits, and its values as the types that a parser expects."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.notes import printable
from bankfull.formats.text import Text

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def check_json_limits(data: bytes) -> None:
    """Refuse UTF-8 JSON that is too long, too deep or of too many values, without parsing it."""
    limits.check(len(data), limits.JSON_BYTES, "bytes", "The JSON")
    structure = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    depth = quotes = values = 0
    for start in range(0, len(structure), limits.MIB):
        marks = np.frombuffer(structure[start : start + limits.MIB], np.uint8)
        quoted = np.cumsum(marks == ord('"')) + quotes
        quotes = int(quoted[-1])
        marks = marks[quoted % 2 == 0]
        opens, closes = np.isin(marks, list(b"[{")), np.isin(marks, list(b"]}"))
        depths = depth + np.cumsum(opens.astype(np.int8) - closes)
        limits.check(depths.max(initial=0), limits.NESTING, "levels of nesting", "The JSON")
        depth += int(opens.sum()) - int(closes.sum())
        values += int(opens.sum()) + int((marks == ord(",")).sum())
        limits.check(values, limits.JSON_VALUES, "values", "The JSON")


def load_json(data: bytes) -> Any:
    check_json_limits(data)
    try:
        return json.loads(data.decode("utf-8-sig"))
    except json.JSONDecodeError as error:
        problem = (
            f"Line {error.lineno}, character {error.colno}: the JSON is damaged or cut short ({error.msg})."
        )
    except ValueError:
        problem = "The JSON is not UTF-8, or holds a number of thousands of digits."
    raise InvalidInputError(problem)


def is_json(text: Text) -> bool:
    return re.match(r'((```|//).*\n\s*)?(\{\s*["}]|\[\s*[\[\]{])', text.start) is not None


def load_text(text: Text) -> Any:
    limits.check(text.size, limits.JSON_BYTES, "bytes", "The JSON")
    data = b"".join(chunk.encode(errors="replace") for chunk in text.chunks())
    if text.start.startswith("```"):  # Pasted with its code fence.
        data = re.sub(rb"(?m)^```\w*$", b"", data)
    return load_json(data)


@contextmanager
def shaped_as(name: str) -> Iterator[None]:
    """Report a payload that lacks a field or has one of the wrong type, wherever its parser finds out."""
    try:
        yield
    except KeyError as error:
        raise InvalidInputError(
            f"This is not complete {name}: the field {printable(str(error))} is missing."
        ) from None
    except (TypeError, AttributeError, IndexError, ValueError, OverflowError) as error:
        raise InvalidInputError(
            f"This is not valid {name}: a field has the wrong type or value ({printable(str(error))})."
        ) from None


def as_list(value: Any) -> list[Any]:
    """Some services give a lone item in place of a list of one."""
    return value if isinstance(value, list) else [] if value is None else [value]


def as_cell(value: Any) -> str:
    return "" if value is None else str(value)
