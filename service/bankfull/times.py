"""Time as whole seconds since 1970 in UTC, and the ways it is written."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from bankfull.errors import InvalidInputError

Clock = Callable[[], float]

MINUTE, HOUR, DAY = 60, 3600, 86400
STEPS = {"15min": 15 * MINUTE, "1h": HOUR, "1d": DAY}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(seconds: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(seconds))


def to_seconds(moment: datetime) -> int:
    """A time without a zone is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(seconds=1)


def iso(seconds: int) -> str:
    return to_datetime(seconds).isoformat().replace("+00:00", "Z")


def parse_time(text: str, place: str) -> int:
    """Read an ISO 8601 date or time; `place` names it in the error."""
    try:
        return to_seconds(datetime.fromisoformat(text.strip()))
    except ValueError:
        raise InvalidInputError(
            f"{place}: {text!r} is not a date or time such as 2015-10-01 or 2015-10-01T18:00Z."
        ) from None


def duration(seconds: float) -> str:
    """A length of time in the unit that a person would choose."""
    if seconds < HOUR:
        return f"{seconds / MINUTE:.0f} min"
    if seconds < 3 * DAY:
        return f"{round(seconds / HOUR, 1):g} h"
    return f"{seconds / DAY:.0f} days"
