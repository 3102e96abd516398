"""Write OASIS Common Alerting Protocol 1.2 messages, and an Atom index of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from uuid import NAMESPACE_URL, uuid5
from xml.etree.ElementTree import Element

from bankfull.formats.xml_out import add, add_each, to_bytes
from bankfull.times import iso

MEDIA_TYPE = "application/cap+xml"
ATOM_MEDIA_TYPE = "application/atom+xml"


class Reference(NamedTuple):
    sender: str
    identifier: str
    sent: int


@dataclass(frozen=True, kw_only=True)
class Alert:
    own: Reference
    references: Sequence[Reference]
    status: Literal["Actual", "Exercise", "System"]
    type: Literal["Alert", "Update", "Cancel"]
    note: str
    incident: str
    category: str
    event: str
    response: Literal["Prepare", "Monitor", "AllClear"] | None
    urgency: Literal["Immediate", "Expected", "Future", "Past", "Unknown"]
    severity: str
    certainty: Literal["Observed", "Likely", "Possible", "Unlikely", "Unknown"]
    onset: int | None
    headline: str
    description: str
    parameters: Mapping[str, object]
    place: str
    point: tuple[float, float] | None
    """Latitude, then longitude."""


class Entry(NamedTuple):
    own: Reference
    title: str
    summary: str
    url: str


def write_alert(alert: Alert) -> bytes:
    root = Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2")
    add_each(
        root,
        identifier=alert.own.identifier,
        sender=alert.own.sender,
        sent=_time(alert.own.sent),
        status=alert.status,
        msgType=alert.type,
        scope="Public",
        note=alert.note,
        references=" ".join(f"{r.sender},{r.identifier},{_time(r.sent)}" for r in alert.references) or None,
        incidents=alert.incident,
    )
    info = add(root, "info")
    add_each(
        info,
        language="en",
        category=alert.category,
        event=alert.event,
        responseType=alert.response,
        urgency=alert.urgency,
        severity=alert.severity,
        certainty=alert.certainty,
        onset=None if alert.onset is None else _time(alert.onset),
        headline=alert.headline,
        description=alert.description,
    )
    for name, value in alert.parameters.items():
        if value is not None:
            add_each(add(info, "parameter"), valueName=name, value=value)
    circle = alert.point and "{:.5f},{:.5f} 0".format(*alert.point)
    add_each(add(info, "area"), areaDesc=alert.place, circle=circle)
    return to_bytes(root)


def write_index(
    url: str, title: str, subtitle: str, author: str, updated: int, entries: Sequence[Entry]
) -> bytes:
    root = Element("feed", xmlns="http://www.w3.org/2005/Atom")
    add_each(root, id=url, title=title, subtitle=subtitle, updated=iso(updated))
    add(add(root, "author"), "name", author)
    add(root, "link", rel="self", type=ATOM_MEDIA_TYPE, href=url)
    for own, headline, summary, link in entries:
        entry = add(root, "entry")
        id = uuid5(NAMESPACE_URL, f"{own.sender},{own.identifier}").urn
        add_each(entry, id=id, title=headline, updated=iso(own.sent), summary=summary)
        add(entry, "link", rel="alternate", type=MEDIA_TYPE, href=link)
    return to_bytes(root)


def _time(seconds: int) -> str:
    """The standard forbids Z."""
    return iso(seconds).replace("Z", "-00:00")
