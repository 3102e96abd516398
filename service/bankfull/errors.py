"""Errors meant for the user. Each message names the cause and the place."""


class BankfullError(Exception):
    """Something the user can put right."""


class InvalidInputError(BankfullError):
    """The input is wrong or ambiguous."""


class TooLargeError(InvalidInputError):
    """The input is past a stated limit."""


class NotFoundError(BankfullError):
    """The thing that was named does not exist."""


class ConflictError(BankfullError):
    """The request is sound, but not in the present state of things."""


class UnavailableError(BankfullError):
    """The database or an outside service failed; trying again may work."""
