"""The ways a date and time are spelt.

A cell's shape is its text with every digit as 0. A column has few shapes, so each is matched once, and
the digits of all its cells are then read together by position.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bankfull.formats.grid import Cells, groups
from bankfull_models.arrays import Ints

_MONTH_NAMES = (
    "january januar janvier enero januari gennaio jänner",
    "february februar février fevrier febrero februari febbraio",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo mei maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>0000)[-/.年](?P<month>00?)[-/.月](?P<day>00?)日?",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)[-/.] ?(?P<year>0000|00)",
    rf"{_DAY}[-/ ]?{_NAME},?[-/ ]?(?P<year>0000|00)",
    rf"{_NAME}[-/ ]{_DAY},?[-/ ](?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_CLOCKS = (
    r"(?:(?:[T_:]|,? +|,| at | - )(?P<hour>00?)"
    r"(?:[:.h](?P<minute>00)(?:[:.](?P<seconds>00)(?:[.,](?P<tenths>0)0*)?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?| Uhr| ?h| hrs)?)?",
    r"[T_ ](?P<hour>00)(?P<minute>00)(?P<seconds>00)?",
)
_ZONE = (
    r"(?: *\(?(?:(?:UTC|GMT)? ?(?P<sign>[-+])(?P<ahead>00?)(?::?(?P<ahead_minutes>00))?"
    r"|(?P<zone>[a-z]{1,5}))\)?)?"
    r"(?:\[[\w/]+\])?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_PATTERNS = [
    re.compile(rf"[\s']*{body}\s*", re.IGNORECASE)
    for body in (
        r"(?P<serial>00000)(?:[.,](?P<fraction>0{1,12})0*)?",
        r"(?P<serial>00000)" + _CLOCKS[0],
        r"(?P<count>0{9,10})(?:\.0+)?",
        r"(?P<milliseconds>0{13})",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?P<hour>00)(?P<minute>00)(?P<seconds>00)?",
        *(_WEEKDAY + date + clock + _ZONE for clock in _CLOCKS for date in _DATES),
    )
]
_TO_SHAPE = str.maketrans("123456789\u00a0\u202f\u2212\u2013", "000000000  --")
_LONGEST = 80


@dataclass(frozen=True)
class Spelt:
    """The cells of one shape."""

    rows: Ints
    match: re.Match[str]
    characters: NDArray[np.uint8]

    def text(self, field: str) -> str:
        """A field's shape, which for a word is the word; nothing if the shape has no such field."""
        return (self.match[field] or "").lower() if field in self.match.re.groupindex else ""

    def number(self, field: str) -> Ints:
        number = np.zeros(len(self.rows), np.int64)
        if self.text(field):
            for position in range(*self.match.span(field)):
                number = number * 10 + self.characters[:, position] - ord("0")
        return number


def _match(shape: str) -> re.Match[str] | None:
    return _match_short(shape) if len(shape) <= _LONGEST and "0" in shape else None


@lru_cache(maxsize=4096)
def _match_short(shape: str) -> re.Match[str] | None:
    for pattern in _PATTERNS:
        found = pattern.fullmatch(shape)
        if found and (found.groupdict().get("name") or "may").lower() in MONTHS:
            return found
    return None


def is_date(cell: str) -> bool:
    """Whether a cell is spelt like a date, as opposed to a number that might stand for one."""
    shape = cell.translate(_TO_SHAPE)
    return bool(shape.strip("0., ") or shape.count(".") == 2) and _match(shape) is not None


def by_spelling(cells: Cells) -> Iterator[Spelt]:
    """The cells that are spelt like a date or time, shape by shape."""
    shapes = "\0".join(cells).translate(_TO_SHAPE).split("\0")
    if len(shapes) != len(cells):
        shapes = [cell.translate(_TO_SHAPE) for cell in cells]
    for rows in groups(shapes):
        if match := _match(shapes[rows[0]]):
            alike = cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()]
            characters = np.frombuffer("".join(alike).encode("ascii", "replace"), np.uint8)
            yield Spelt(rows, match, characters.reshape(len(rows), -1))
