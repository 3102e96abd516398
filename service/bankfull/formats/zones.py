"""Local clock times to UTC, through both clock changes."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.notes import quote
from bankfull.times import DAY, HOUR
from bankfull_models.arrays import Ints

_HOURS_AHEAD = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "ast edt",
    -3: "adt",
    0: "z utc gmt ut wet",
    1: "bst cet mez west",
    2: "cest mesz eet sast",
    3: "eest",
    8: "awst",
    9: "jst",
    9.5: "acst",
    10: "aest chst",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
ABBREVIATIONS = {name: round(hours * HOUR) for hours, names in _HOURS_AHEAD.items() for name in names.split()}
"""Seconds ahead of UTC. Where countries share a name it has its North American or British meaning."""

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_IN_TEXT = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada)/[\w/+-]+"
    r"|(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d:\d\d"
    rf"|(?<![a-z])(?:{'|'.join(ABBREVIATIONS.keys() - {'z', 'ut', 'wet', 'west'})})(?![a-z])",
    re.IGNORECASE,
)


def fixed_zone(seconds: float) -> tzinfo:
    return timezone(timedelta(seconds=round(seconds))) if seconds else UTC


def find_zone(name: str, place: str = "--timezone") -> tzinfo:
    """A zone of the tz database, a fixed offset such as +01:00 or UTC-5, or an abbreviation."""
    name = name.strip()
    if (offset := _OFFSET.fullmatch(name)) and int(offset[2]) <= 14:
        return fixed_zone(int(offset[1] + "1") * (int(offset[2]) * HOUR + int(offset[3] or 0) * 60))
    if name.lower() in ABBREVIATIONS and name.upper() not in ("CET", "EET", "WET"):
        return fixed_zone(ABBREVIATIONS[name.lower()])
    if re.fullmatch(r"[A-Za-z][\w+-]{0,30}(/[\w+-]{1,30}){0,2}", name, re.ASCII):
        for spelling in (name, name.title(), name.upper()):
            try:
                return ZoneInfo(spelling)
            except (ZoneInfoNotFoundError, ValueError, OSError):
                continue
    raise InvalidInputError(
        f"{place}: {quote(name)} is not a time zone such as Europe/London, UTC or +01:00."
    )


def zone_named_in(text: str) -> str:
    """The zone that a header or title mentions, or nothing."""
    found = _IN_TEXT.search(text)
    return found[0] if found else ""


def to_utc(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The first instant at which the clock showed each time, and the seconds until it showed it again.

    The second is zero for most times, and negative for one that the clock skipped.
    """

    def offsets(seconds: Ints, fold: int) -> Ints:
        moments: list[datetime] = seconds.astype("datetime64[s]").tolist()
        ahead = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for moment in moments)
        return np.array([each.total_seconds() for each in ahead], dtype=np.int64)

    days, day_of = np.unique(local // DAY * DAY, return_inverse=True)
    at_start = offsets(days, 0)
    first, again = at_start[day_of], np.zeros_like(local)
    changing = (at_start != offsets(days + DAY, 1))[day_of]
    first[changing] = offsets(local[changing], 0)
    again[changing] = first[changing] - offsets(local[changing], 1)
    return local - first, again
