"""The one error that the hydrology raises for its user."""


class DataError(ValueError):
    """The data cannot support what was asked. The message says why, and what would."""
