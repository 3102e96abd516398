"""What a service means by an error: its reason, and how long it wants to be left alone."""

from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from bankfull.errors import InvalidInputError
from bankfull.formats.json_text import load_json
from bankfull.times import DAY, HOUR, MINUTE, to_seconds

LONGEST_PAUSE_SECONDS = DAY


def reason_in(body: bytes) -> str:
    """The message of a JSON error. Anything else may be long or private, and is not repeated."""
    with suppress(InvalidInputError):
        if isinstance(error := load_json(body), dict):
            details = error["error"] if isinstance(error.get("error"), dict) else error
            return str(details.get("reason") or details.get("description") or details.get("message") or "")
    return ""


def pause_seconds(status: int, headers: httpx.Headers, reason: str, now: int) -> int:
    """Zero where the service has not asked for a pause."""
    if status not in (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.SERVICE_UNAVAILABLE):
        return 0
    if (asked := _retry_after(headers.get("retry-after", "").strip(), now)) is not None:
        return min(max(asked, 1), LONGEST_PAUSE_SECONDS)
    if status == httpx.codes.SERVICE_UNAVAILABLE:
        return 0
    # Open-Meteo tells its limits apart only in words. It does not say when its day ends, so ask hourly.
    return HOUR - now % HOUR if "hourly" in reason.lower() or "daily" in reason.lower() else MINUTE


def _retry_after(text: str, now: int) -> int | None:
    try:
        return int(text) if text.isdecimal() else to_seconds(parsedate_to_datetime(text)) - now
    except (ValueError, OverflowError):
        return None
