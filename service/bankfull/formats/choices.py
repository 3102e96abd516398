"""The user's word on particular columns: --column, --unit and --cumulative."""

from collections.abc import Iterable
from dataclasses import replace

from bankfull.errors import InvalidInputError
from bankfull.formats.headers import Meaning, own_name, understand
from bankfull.formats.notes import listing, printable, quote
from bankfull.formats.table import ReadOptions
from bankfull_models.quantities import Quantity

_ROLES = ("skip", "time", "date", "site")


def _key(header: str) -> str:
    return printable(header).casefold()


def _pairs(option: str, entries: Iterable[str], example: str) -> dict[str, str]:
    pairs = {}
    for entry in entries:
        header, _, value = entry.rpartition("=")
        if not header.strip() or not value.strip():
            raise InvalidInputError(f"--{option}: {quote(entry)} is not of the form HEADER={example}.")
        pairs[_key(header)] = value.strip()
    return pairs


class Choices:
    """A column answers to several names, such as its header and its position."""

    def __init__(self, options: ReadOptions) -> None:
        self._given = {
            "column": _pairs("column", options.column, "rain_mm"),
            "unit": _pairs("unit", options.unit, "cfs"),
            "cumulative": dict.fromkeys(map(_key, options.cumulative), "yes"),
        }
        self._offered: dict[str, None] = {}
        for value in self._given["column"].values():
            if value.lower() not in _ROLES and not understand(value).quantity and not own_name(value):
                raise InvalidInputError(
                    f"--column: {quote(value)} is not one of {', '.join([*Quantity, *_ROLES])}. A gauge's "
                    "name may follow, as in level_m_sheepmount."
                )

    def get(self, option: str, *names: str) -> str:
        given = self._given[option]
        return next((given[_key(name)] for name in names if _key(name) in given), "")

    def role(self, *names: str) -> str:
        """One of the roles, "gauge" for a column that is given a quantity, or nothing."""
        self._offered.update(dict.fromkeys(map(_key, names)))
        chosen = self.get("column", *names).lower()
        return chosen if chosen in _ROLES or not chosen else "gauge"

    def apply(self, meaning: Meaning, *names: str) -> Meaning:
        """A unit in the file outranks the one in a chosen name: flow in cfs named flow_m3s is converted."""
        if self.role(*names) == "gauge":
            chosen = own_name(self.get("column", *names)) or understand(self.get("column", *names))
            meaning = Meaning(
                quantity=chosen.quantity,
                unit=meaning.unit or chosen.unit,
                gauge=chosen.gauge,
                named=True,
                serial=meaning.site,
            )
        if unit := self.get("unit", *names):
            meaning = replace(meaning, unit=unit, quantity=meaning.quantity or understand(unit).quantity)
        return replace(meaning, counter=True) if self.get("cumulative", *names) else meaning

    def check_all_used(self, headers: Iterable[str]) -> None:
        for option, given in self._given.items():
            if unused := [name for name in given if name not in self._offered]:
                raise InvalidInputError(
                    f"--{option}: the file has no column {listing(unused)}. It has {listing(headers)}."
                )
