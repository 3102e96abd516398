"""Field types shared by everything that is read from or written to JSON."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
)

from bankfull.errors import InvalidInputError
from bankfull.times import iso, parse_time

EARLIEST, LATEST = parse_time("1800-01-01", ""), parse_time("2200-01-01", "")


def _from_text(value: object) -> int:
    try:
        seconds = parse_time(value, "") if isinstance(value, str) else None
    except InvalidInputError:
        seconds = None
    if seconds is None or not EARLIEST <= seconds < LATEST:
        raise ValueError("should be an ISO 8601 time between 1800 and 2200, such as 2015-10-01T18:00Z")
    return seconds


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text):
        raise ValueError("should hold no control characters")
    return text


_AS_ISO = PlainSerializer(iso, return_type=str, when_used="json")
_DATE_TIME = WithJsonSchema({"type": "string", "format": "date-time", "examples": ["2016-08-24T18:00:00Z"]})

Moment = Annotated[int, BeforeValidator(_from_text), _AS_ISO, _DATE_TIME]
"""A time given by a user: ISO 8601 text outside, seconds inside."""

Instant = Annotated[
    int,
    BeforeValidator(lambda time: _from_text(time) if isinstance(time, str) else time),
    _AS_ISO,
    _DATE_TIME,
]
"""A time that the service reports; it may also be built from seconds."""

CATCHMENT_ID = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"
SERIES_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,199}$"
CatchmentId = Annotated[str, Field(pattern=CATCHMENT_ID)]
SeriesId = Annotated[str, Field(pattern=SERIES_ID)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


def at_most(count: int, least: int | None = None) -> Any:
    """Marks a list. Checking stops at its first bad item, since a complaint about each could fill the memory."""
    return Field(min_length=least, max_length=count, fail_fast=True)


class Given(BaseModel):
    """Something a user sends. A misspelt field is refused, not ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Shown(BaseModel):
    """Something the service reports."""

    model_config = ConfigDict(
        frozen=True, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )
