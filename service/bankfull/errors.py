"""Errors meant for the user. Each message names the cause and the place."""

from collections.abc import Iterable, Mapping
from typing import Any


class BankfullError(Exception):
    """Something the user can put right."""


class InvalidInputError(BankfullError):
    """The input is wrong or ambiguous."""


class TooLargeError(InvalidInputError):
    """The input is past a stated limit."""


class NotFoundError(BankfullError):
    """The thing that was named does not exist."""


class UnknownCatchmentError(NotFoundError):
    def __init__(self, id: str) -> None:
        super().__init__(id)

    def __str__(self) -> str:
        # Worded here rather than in the arguments, so that it survives the way back from another process.
        return f"There is no catchment {self.args[0]!r}."


class ConflictError(BankfullError):
    """The request is sound, but not in the present state of things."""


class UnavailableError(BankfullError):
    """The database or an outside service failed; trying again may work."""


class TooManyRequestsError(BankfullError):
    """A stated rate is exceeded."""

    def __init__(self, message: str, retry_after_seconds: int = 1) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


def describe(faults: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's first few complaints, each after its place. They never repeat the input."""
    lines = [
        f"{'.'.join(str(part)[:60] for part in fault['loc']) or 'body'}: {fault['msg'].removeprefix('Value error, ')}"
        for fault in faults
    ]
    return "; ".join(lines[:5]) + (f"; and {len(lines) - 5} more" if len(lines) > 5 else "")
