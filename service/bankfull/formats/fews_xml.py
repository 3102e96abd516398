"""Delft-FEWS PI XML, parsed safely and a little at a time into the shape of PI JSON."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.formats import limits
from bankfull.formats.collector import NoReadingsError
from bankfull.formats.notes import quote
from bankfull.formats.text import Text

_LONGEST_TEXT = 1000


@dataclass(frozen=True)
class Events:
    """Some of the events of one series, with the fields of its header and of the file."""

    header: dict[str, Any]
    events: list[dict[str, Any]] = field(default_factory=list)
    before: int = 0
    """How many of the series' events came before these."""


class _Target:
    """Receives the parser's calls, and builds no tree."""

    def __init__(self) -> None:
        self.ready: list[Events] = []
        self.tags = 0
        self._path: list[str] = []
        self._names: set[str] = set()
        self._text = ""
        self._file: dict[str, Any] = {}
        self._series = Events({})

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        if not self._path and name != "TimeSeries":
            raise NoReadingsError(
                f"The file is XML with the root {quote(name)}, not a Delft-FEWS PI time series, so it "
                "holds no river or weather series that can be read."
            )
        self._path.append(name)
        self._names.update(attributes, [tag])
        limits.check(len(self._path), limits.NESTING, "levels of nesting", "The XML")
        limits.check(len(self._names), limits.XML_NAMES, "different names", "The XML")
        self.tags, self._text = self.tags + 1, ""
        if self._path[1:] == ["series", "event"]:
            self._series.events.append(attributes)
        elif self._path[1:] == ["series"]:
            self._series = Events(dict(self._file))
        elif self._path[1:-1] == ["series", "header"] and name == "forecastDate":
            self._series.header[name] = attributes

    def data(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_LONGEST_TEXT]

    def end(self, tag: str) -> None:
        name, text = self._path.pop(), self._text.strip()
        if self._path[1:] == ["series", "header"] and name == "qualifierId":
            self._series.header[name] = [*self._series.header.get(name, []), text][:10]
        elif self._path[1:] == ["series", "header"]:
            self._series.header.setdefault(name, text)
        elif len(self._path) == 1 and name == "series":
            self.ready.append(self._series)
            self._series = Events({})
        elif len(self._path) == 1 and name in ("timeZone", "daylightSavingObservingTimeZone"):
            self._file[name] = text

    def take(self) -> list[Events]:
        ready, self.ready, series = self.ready, [], self._series
        if series.events:
            ready.append(series)
            self._series = Events(series.header, [], series.before + len(series.events))
        return ready

    def close(self) -> None:
        """The parser calls this at the end."""


def xml_events(text: Text) -> Iterator[Events]:
    target = _Target()
    parser = XMLParser(target=target, forbid_dtd=True)
    since_tag, started = 0, False
    try:
        for chunk in text.chunks():
            tags = target.tags
            parser.feed(chunk if started else chunk.lstrip())
            started, since_tag = True, since_tag + len(chunk) if target.tags == tags else 0
            if since_tag > limits.MIB:
                raise TooLargeError("The XML has an element past the limit of a megabyte.")
            yield from target.take()
        parser.close()
    except DefusedXmlException:
        raise InvalidInputError(
            "The XML declares a document type or entities, which are not accepted."
        ) from None
    except ParseError as error:
        raise InvalidInputError(f"The XML is damaged or cut short: {error}.") from None
    yield from target.take()
