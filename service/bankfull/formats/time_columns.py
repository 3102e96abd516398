"""Which columns of a table give the time, and in what zone."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

from bankfull.errors import InvalidInputError
from bankfull.formats.grid import Block, Cells
from bankfull.formats.heading import Heading
from bankfull.formats.notes import Notes, listing, quote
from bankfull.formats.spellings import by_spelling, is_date
from bankfull.formats.zones import find_zone, zone_named_in

_MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00)?|12:00(?::00)? ?AM)\s*$", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?:\d\d.{0,6}")
_PART_OF_DAY = re.compile(r"[01]|0[.,]\d{1,20}")
_START = re.compile(r"start|begin|from", re.IGNORECASE)
_ZONE_PAIR = re.compile(r"\b[A-Z]{2,3}[TZ] ?/ ?[A-Z]{2,3}[TZ]\b")
_ZONE_TITLE = re.compile(r"time ?zone|zeitzone|\btimes? (are|is|in)\b|utc offset", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class TimeColumns:
    date: tuple[int, ...]
    """One column, which may hold the time of day too; or the year, month and day."""
    clock: tuple[int, ...] = ()
    """One column; or the hour and minute."""
    zone: tuple[int, ...] = ()
    spell_clock: Callable[[str], str] = str

    @property
    def used(self) -> tuple[int, ...]:
        return self.date + self.clock + self.zone

    def cells(self, block: Block) -> Cells:
        """Each row's time as one text."""
        if len(self.used) == 1:
            return block.columns[self.date[0]]
        date, clock, zone = (
            [[cell.strip() for cell in block.columns[column]] for column in part]
            for part in (self.date, self.clock, self.zone)
        )
        parts = [list(map("-".join, zip(*date, strict=True))) if len(date) > 1 else date[0]]
        if len(clock) == 2:
            parts.append([f"{hour}:{minute:0>2}" for hour, minute in zip(*clock, strict=True)])
        elif clock:
            if ":" in "".join(parts[0]):
                parts[0] = [_MIDNIGHT.sub("", cell[:100]) for cell in parts[0]]
            parts.append(list(map(self.spell_clock, clock[0])))
        return list(map(" ".join, zip(*parts, *zone, strict=True)))


def find_time_columns(heading: Heading, roles: Sequence[str], chosen: Sequence[str]) -> TimeColumns:
    """`roles` are what the headers say, and `chosen` what the user says; the cells decide between them."""
    columns: list[Cells] = list(zip(*heading.sample, strict=True)) or [()] * len(roles)

    def named(*wanted: str) -> list[int]:
        return [column for column, role in enumerate(roles) if role in wanted]

    def dated(column: int) -> bool:
        return any(True for _ in by_spelling(columns[column]))

    def timed(column: int) -> bool:
        return any(
            spelt.text("fraction")
            or spelt.text("count")
            or (spelt.number("hour") + spelt.number("minute")).any()
            for spelt in by_spelling(columns[column])
        )

    candidates = [column for column, role in enumerate(chosen) if role in ("date", "time") and dated(column)]
    candidates = candidates or list(filter(dated, named("datetime", "time", "date")))
    day = named("date")[:1]
    date: tuple[int, ...]
    if not candidates and named("year") and named("month") and day:
        date = (named("year")[0], named("month")[0], day[0])
    else:
        unnamed = [column for column in named("") if any(map(is_date, columns[column][:20]))]
        candidates = candidates or unnamed or named("datetime", "date", "time")[:1]
        if not candidates:
            raise InvalidInputError(
                f"No column holds dates or times; there are {listing(heading.headers)}. Name it with "
                "--column HEADER=time."
            )
        candidates = list(filter(timed, candidates)) or candidates
        stated = [column for column in candidates if zone_named_in(heading.headers[column])]
        if len(candidates) > 1 and candidates[0] in unnamed and not stated:
            raise InvalidInputError(
                f"The columns {listing(heading.headers[column] for column in candidates)} all hold times. "
                "Choose the time of the reading, or the end of its period, with --column HEADER=time."
            )
        date = ((stated or candidates)[0],)

    clock: list[int] = []
    if len(date) > 1 or not timed(date[0]):
        beside = [c for c in named("") if c == date[-1] + 1 and any(map(_CLOCK.fullmatch, columns[c]))]
        clocks = named("time") + beside
        clock = [column for column in clocks if column not in date and not dated(column)][:1]
        clock = clock or (named("hour")[:1] + named("minute")[:1] if named("hour") else [])
    spell_clock = _clock_spelling(columns[clock[0]]) if len(clock) == 1 else str
    zone = [column for column in named("zone") if any(map(_is_row_zone, columns[column]))]
    if any(spelt.text("zone") or spelt.text("sign") for spelt in by_spelling(columns[date[0]])):
        zone = []
    return TimeColumns(date=date, clock=tuple(clock), zone=tuple(zone[:1]), spell_clock=spell_clock)


def _clock_spelling(sample: Cells) -> Callable[[str], str]:
    """Loggers write 0:15 as 15, and a spreadsheet's unformatted 6:00 is 0.25."""
    if any(re.fullmatch(r"\d{3,4}", cell) for cell in sample):
        return lambda cell: cell and cell.zfill(4)
    filled = [cell for cell in sample if cell[:1].isdigit()]
    if all(map(_PART_OF_DAY.fullmatch, filled)) and any(len(cell) > 1 for cell in filled):
        return _clock_of_part_day
    return str


def _clock_of_part_day(cell: str) -> str:
    if not _PART_OF_DAY.fullmatch(cell):
        return cell and f"{cell} of a day"
    hours, minutes = divmod(round(float(cell.replace(",", ".")) * 24 * 60), 60)
    return f"{hours}:{minutes:02}"


def _is_row_zone(cell: str) -> bool:
    return re.fullmatch(r"[A-Za-z]{3,4}|(UTC|GMT)?[-+][\d:]+", cell) is not None


def find_table_zone(
    heading: Heading, columns: TimeColumns, roles: Sequence[str], asked: tzinfo | None, notes: Notes
) -> tzinfo | None:
    """What the file states outranks --timezone, except an abbreviation, which people use loosely."""
    headers = [heading.headers[column] for column in columns.date + columns.clock]
    titles = [title for title in heading.titles if _ZONE_TITLE.search(title)]
    listed = [column for column, role in enumerate(roles) if role == "zone" and not columns.zone]
    cells = sorted({row[column] for row in heading.sample for column in listed if zone_named_in(row[column])})
    if len(cells) > 1:
        raise InvalidInputError(f"The rows are in several zones ({listing(cells)}). Give each its own file.")
    if any(_START.search(header) for header in headers):
        notes.add(
            "The times mark the start of each period but were not moved; rain is taken to end at its time."
        )
    for text in headers + cells + titles:
        name = zone_named_in(text)
        if name and not _ZONE_PAIR.search(text) and not (asked and name.isalpha() and name.upper() != "UTC"):
            zone = find_zone(name, f"The heading {quote(text)}")
            if asked and asked != zone:
                notes.add(f"The file gives its times in {name}, so --timezone was not used.")
            return zone
    local = next(
        (text for text in headers + titles if "local" in text.lower() or _ZONE_PAIR.search(text)), None
    )
    first = [row[columns.date[0]] for row in heading.sample[:1]]
    stated = columns.zone or any(spelt.text("sign") or spelt.text("zone") for spelt in by_spelling(first))
    if local and not asked and not stated:
        raise InvalidInputError(
            f"{quote(local)} says that times are local, but not where. Give --timezone, such as "
            "Europe/London."
        )
    return asked
