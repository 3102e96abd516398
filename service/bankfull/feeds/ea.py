"""The Environment Agency: its real-time service for the last four weeks, and its Hydrology archive before."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bankfull.feed_settings import FeedSettings
from bankfull.feeds.client import Client, FeedError, Provider
from bankfull.feeds.source import MOST_PAGES, Source, one_series, read_page
from bankfull.formats.json_text import as_list
from bankfull.formats.table import Table
from bankfull.times import DAY, iso
from bankfull_models.quantities import Quantity

REAL_TIME_SECONDS = 26 * DAY
"""How far back the real-time service can be relied on to go."""
ARCHIVE_WINDOW_SECONDS = 365 * DAY
REAL_TIME_ROWS, ARCHIVE_ROWS = 9999, 100_000

PARAMETERS = {"flow": Quantity.FLOW, "level": Quantity.LEVEL, "rainfall": Quantity.RAIN}
MEASURE = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,199}$"

_PARAMETER = re.compile(rf"-({'|'.join(PARAMETERS)})-")

MeasureId = Annotated[str, Field(pattern=MEASURE)]


class EaSource(Source):
    """A measure of the Environment Agency (England)."""

    terms = (
        "Environment Agency data from its real-time (beta) and Hydrology services, "
        "under the Open Government Licence v3.0."
    )

    service: Literal["ea"] = "ea"
    measure: MeasureId
    """In the real-time service, such as 1491TH-level-stage-i-15_min-mASD."""
    archive_measure: MeasureId | None = None
    """The same in the Hydrology service, for readings that are older than four weeks."""
    archive_offset_m: float = Field(0.0, gt=-1e4, lt=1e4)
    """Added to the archive's levels, where they have another datum."""

    @model_validator(mode="after")
    def _is_one_quantity(self) -> Self:
        if quantity_of(self.measure) is None:
            raise ValueError("measure should be one of flow, level or rainfall")
        if self.archive_measure and quantity_of(self.archive_measure) != self.quantity:
            raise ValueError("archive_measure should be of the same quantity as measure")
        if self.archive_offset_m and self.quantity != Quantity.LEVEL:
            raise ValueError("archive_offset_m is for levels")
        return self

    @property
    def label(self) -> str:
        return f"Environment Agency {self.measure}"

    @property
    def place(self) -> str:
        return _PARAMETER.split(self.measure)[0]

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.measure) or Quantity.LEVEL

    def window_end(self, first: int, now: int) -> int:
        seam = _seam(now)
        return min(first + ARCHIVE_WINDOW_SECONDS, seam) if self.archive_measure and first < seam else now

    def fetch(self, client: Client, first: int, last: int) -> Table:
        if self.archive_measure and first < _seam(client.now()):
            return self.from_archive(client, first, last)
        return self.from_real_time(client, first, last)

    def from_real_time(self, client: Client, first: int, last: int) -> Table:
        # Newest first, so that a reading which arrives between pages repeats a row and hides none.
        query = {"since": iso(max(first, last - 2 * REAL_TIME_SECONDS) - 1), "_sorted": ""}
        found = pages(client, real_time(client.settings), f"/id/measures/{self.measure}/readings", query)
        return one_series(map(read_page, found), self.quantity, first, last)

    def from_archive(self, client: Client, first: int, last: int) -> Table:
        query = {"mineq-date": iso(first)[:10], "maxeq-date": iso(last)[:10]}
        path = f"/id/measures/{self.archive_measure}/readings.json"
        found = pages(client, archive(client.settings), path, query, ARCHIVE_ROWS)
        table = one_series(map(read_page, found), self.quantity, first, last)
        if not self.archive_offset_m:
            return table
        moved = (replace(c, values=(c.values + self.archive_offset_m).round(6)) for c in table.columns)
        return replace(table, columns=tuple(moved))


def _seam(now: int) -> int:
    """A midnight, so that it stays put while a history is loaded."""
    return now - REAL_TIME_SECONDS + -now % DAY


def quantity_of(measure: str) -> Quantity | None:
    found = _PARAMETER.search(measure)
    return PARAMETERS[found[1]] if found else None


def real_time(settings: FeedSettings) -> Provider:
    return Provider(title="The Environment Agency's real-time service", base_url=settings.ea_url)


def archive(settings: FeedSettings) -> Provider:
    title = "The Environment Agency's Hydrology service"
    return Provider(title=title, base_url=settings.ea_hydrology_url, in_flight=1)


def pages(
    client: Client, provider: Provider, path: str, query: Mapping[str, Any], rows: int = REAL_TIME_ROWS
) -> Iterator[Any]:
    """There is no link to a next page, and the service may lower the limit, so a full page is never the last."""
    offset = 0
    for _ in range(MOST_PAGES):
        page = client.json(
            provider, path, {**query, "_limit": rows, **({"_offset": offset} if offset else {})}
        )
        if not isinstance(page, dict) or not isinstance(page.get("items"), list | dict):
            raise FeedError(f"{provider.title} sent JSON without items.")
        yield page
        count = len(as_list(page["items"]))
        if not count or count < min(int((page.get("meta") or {}).get("limit") or rows), rows):
            return
        offset += count
    raise FeedError(f"{provider.title} gave pages without end; at most {MOST_PAGES} are followed.")
