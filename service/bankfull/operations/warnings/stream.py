"""What a live page is told: warnings' messages, new forecasts, and whether the service is alive."""

from collections.abc import Sequence
from typing import NamedTuple

from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.status import scheduler_is_running
from bankfull.operations.service import Service
from bankfull.store import events, heartbeats
from bankfull.store.events import FORECASTS, Event

MOST_NAMED = 20
PAGE = 200


class NewForecasts(Shown):
    count: int | None
    catchments: tuple[str, ...] | None
    """Null where they are many, or no longer known."""


class Heartbeat(Shown):
    time: Instant
    scheduler: bool
    database: bool


class Entry(NamedTuple):
    id: int
    name: str
    data: str


def of_forecasts(ids: Sequence[str]) -> Event:
    new = NewForecasts(count=len(ids), catchments=tuple(ids) if len(ids) <= MOST_NAMED else None)
    return Event(FORECASTS, new.model_dump_json())


def pulse(service: Service) -> tuple[int, bool]:
    """The id of the newest event, and whether the scheduler is running."""
    with service.database.read() as tx:
        beat = heartbeats.last(tx, heartbeats.SCHEDULER)
        return events.newest(tx), scheduler_is_running(service, beat and beat.time)


def after(service: Service, id: int) -> list[Entry]:
    """The next page. A reader so far behind that news of forecasts has been dropped is told to look again."""
    with service.database.read() as tx:
        found, newest = events.after(tx, id, PAGE), events.newest(tx)
    entries = [Entry(key, "warning" if e.warning_id else FORECASTS, e.document) for key, e in found]
    if id < newest - events.RECENT:
        entries.insert(0, Entry(id, FORECASTS, NewForecasts(count=None, catchments=None).model_dump_json()))
    return entries
