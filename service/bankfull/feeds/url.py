"""Any URL that returns a file we read."""

from typing import Literal

import httpx
from pydantic import Field

from bankfull.feeds.client import Client
from bankfull.feeds.source import Source
from bankfull.formats.notes import printable
from bankfull.formats.reader import read_file
from bankfull.formats.table import NO_OPTIONS, ReadOptions, Table


class UrlSource(Source):
    """A file of readings, which is fetched whole at each poll."""

    service: Literal["url"] = "url"
    url: str = Field(max_length=2000)
    """It may hold a password or a key: only its host is ever shown."""
    options: ReadOptions = NO_OPTIONS

    @property
    def label(self) -> str:
        return f"A file from {printable(httpx.URL(self.url).host)}"

    def fetch(self, client: Client, first: int, last: int) -> Table:
        with client.file(self.url) as file:
            return read_file(file, self.options)
