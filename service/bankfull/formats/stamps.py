"""Cells to instants."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.grid import Cells
from bankfull.formats.notes import Notes, quote
from bankfull.formats.numbers import Place
from bankfull.formats.spellings import MONTHS, Spelt, by_spelling
from bankfull.formats.zones import ABBREVIATIONS, fixed_zone, to_utc
from bankfull.times import DAY, HOUR, MINUTE
from bankfull_models.arrays import Bools, Ints

EARLIEST, LATEST = (int(np.datetime64(year, "s").astype(np.int64)) for year in ("1800", "2201"))

_SPREADSHEET_DAYS_TO_1970 = 25569
_TEN_DIGITS_AS_DATE = 1900_00_00_00
"""From here ten digits are YYYYMMDDHH; as Unix time they would be in 2030 or later."""


@dataclass(frozen=True)
class Stamps:
    seconds: Ints
    again: Ints
    """Seconds until the local clock showed the same time again; negative if it never showed it."""

    def take(self, rows: Ints | Bools) -> "Stamps":
        return Stamps(self.seconds[rows], self.again[rows])


def find_date_order(batches: Iterable[tuple[Cells, Place]], notes: Notes) -> str | None:
    """Day or month first, by the first date that tells; the search may go on to the end of the file."""
    doubt, dotted = "", True
    for cells, place in batches:
        spellings = list(by_spelling(cells))
        unordered = [spelt for spelt in spellings if spelt.text("first")]
        if spellings and not unordered and not doubt:
            return None
        for spelt in unordered:
            first, second, year = map(spelt.number, ("first", "second", "year"))
            where = f"{place(spelt.rows[0])}: {quote(cells[spelt.rows[0]])}"
            if len(spelt.text("year")) == 2 and len(set(year)) > max(len(set(first)), len(set(second))):
                raise InvalidInputError(
                    f"{where} seems to begin with a two-digit year. Write years with four digits, or give "
                    "--date-order if the year is last."
                )
            if first.max() > 12 or second.max() > 12:
                return "dmy" if (first > 12).sum() >= (second > 12).sum() else "mdy"
            dotted &= spelt.text("mark") == "."
            if not doubt and (first != second).any():
                row = spelt.rows[(first != second).argmax()]
                doubt = f"{place(row)}: {quote(cells[row])}"
    if doubt and not dotted:
        raise InvalidInputError(
            f"{doubt} is ambiguous: the day or the month may be first, and no other date tells which. "
            "Give --date-order dmy or --date-order mdy."
        )
    if doubt:
        notes.add("Dates with dots were read as day.month.year; --date-order sets it.")
    return "dmy"


@dataclass(frozen=True, kw_only=True)
class TimeReader:
    notes: Notes
    zone: tzinfo | None = None
    """Of times that state none. Without one they are taken as UTC, and the notes say so."""
    date_order: str | None = None
    dates_are_midnights: bool = False
    """A bare date among times is local midnight. In a file of dates it is a label, and no zone moves it."""
    unix: bool = False

    def read(self, cells: Cells, place: Place) -> Stamps:
        stamps, spelt = self.read_where_spelt(cells, place)
        if not spelt.all():
            raise not_a_time(cells, int(spelt.argmin()), place)
        return stamps

    def read_where_spelt(self, cells: Cells, place: Place) -> tuple[Stamps, Bools]:
        """The instants, and which of the cells are spelt like one at all."""
        seconds, again = np.zeros((2, len(cells)), np.int64)
        found, local = np.zeros((2, len(cells)), np.bool_)
        for spelt in by_spelling(cells):
            seconds[spelt.rows], local[spelt.rows] = self._instants(spelt, cells, place)
            found[spelt.rows] = True
        _refuse(
            (seconds < EARLIEST) | (seconds >= LATEST), cells, place, "is outside the years 1800 to 2200."
        )
        if local.any() and self.zone is None:
            self.notes.add("The times state no zone, so UTC was assumed; --timezone sets it.")
        elif local.any() and self.zone is not None and self.zone != UTC:
            self.notes.add(f"Times were converted to UTC from {self.zone}.")
            seconds[local], again[local] = to_utc(seconds[local], self.zone)
        return Stamps(seconds, again), found

    def _instants(self, spelt: Spelt, cells: Cells, place: Place) -> tuple[Ints, bool]:
        """Seconds since 1970, and whether they are still on the local clock."""

        def refuse(wrong: Bools, reason: str) -> None:
            if wrong.any():
                everywhere = np.zeros(len(cells), np.bool_)
                everywhere[spelt.rows] = wrong
                _refuse(everywhere, cells, place, reason)

        text, number = spelt.text, spelt.number
        if text("milliseconds"):
            self.notes.add("Times were read as milliseconds since 1970 in UTC.")
            return (number("milliseconds") + 500) // 1000, False
        year, month, day, hour = map(number, ("year", "month", "day", "hour"))
        if text("count"):
            count = number("count")
            if self.unix or count.min() < _TEN_DIGITS_AS_DATE:
                self.notes.add("Times were read as seconds since 1970 in UTC.")
                return count, False
            year, month, day, hour = count // 10**6, count // 10**4 % 100, count // 100 % 100, count % 100
        hint = ""
        if text("name"):
            month += MONTHS[text("name")]
        elif text("first"):
            refuse(np.full(len(day), not self.date_order), "needs --date-order dmy or --date-order mdy.")
            day, month = number("first"), number("second")
            day, month = (day, month) if self.date_order == "dmy" else (month, day)
            hint = f" with the {'day' if self.date_order == 'dmy' else 'month'} first (see --date-order)"
        if len(text("year")) == 2:
            self.notes.add("Two-digit years were read as 1950 to 2049.")
            year += np.where(year < 50, 2000, 1900)
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        start, end = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
        days = start + day - 1
        if text("serial"):
            self.notes.add("Dates were read as spreadsheet day numbers, counted from 1900.")
            days = number("serial") - _SPREADSHEET_DAYS_TO_1970
        else:
            refuse((month < 1) | (month > 12) | (day < 1) | (days >= end), f"is not a real date{hint}.")

        if text("half"):
            refuse(hour > 12, "is not a real time of day.")
            hour = hour % 12 + (12 if text("half") == "p" else 0)
        minute, second = number("minute"), number("seconds")
        part_day = np.rint(number("fraction") / 10 ** len(text("fraction")) * DAY / MINUTE).astype(np.int64)
        clock = hour * HOUR + (minute + part_day) * MINUTE + second
        refuse((minute > 59) | (second > 60) | (clock > DAY), "is not a real time of day.")
        seconds = days * DAY + clock + (number("tenths") >= 5)

        if text("sign"):
            refuse((number("ahead") > 14) | (number("ahead_minutes") > 59), "has an impossible offset.")
            ahead = number("ahead") * HOUR + number("ahead_minutes") * MINUTE
            return seconds - int(text("sign") + "1") * ahead, False
        if (zone := text("zone")) in ABBREVIATIONS:
            if ABBREVIATIONS[zone]:
                self.notes.add(f"{zone.upper()} was read as {fixed_zone(ABBREVIATIONS[zone])}.")
            return seconds - ABBREVIATIONS[zone], False
        refuse(np.full(len(day), bool(zone) and not self.zone), "names an unknown zone. Give --timezone.")
        return seconds, bool(text("hour") or text("count") or text("fraction")) or self.dates_are_midnights


def has_clock(cells: Cells) -> bool:
    return any(spelt.text("hour") or spelt.text("fraction") for spelt in by_spelling(cells))


def not_a_time(cells: Cells, row: int, place: Place) -> InvalidInputError:
    if not cells[row].strip():
        return InvalidInputError(f"{place(row)}: there are values but no date or time.")
    return InvalidInputError(
        f"{place(row)}: {quote(cells[row])} is not a date and time such as 2015-10-01 18:00."
    )


def _refuse(wrong: Bools, cells: Cells, place: Place, reason: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise InvalidInputError(f"{place(row)}: {quote(cells[row])} {reason}")
