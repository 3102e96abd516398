"""Polling: each service on threads of its own, and no transaction open while it is waited for."""

import json
import logging
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from bankfull.errors import BankfullError, UnavailableError
from bankfull.feeds.client import Client, FeedError, Provider
from bankfull.feeds.refusals import LONGEST_PAUSE_SECONDS
from bankfull.formats.json_text import shaped_as
from bankfull.formats.notes import printable
from bankfull.operations.feeds import storing
from bankfull.operations.feeds.registry import RAIN_FORECAST, ServiceName, source_of
from bankfull.operations.service import Service
from bankfull.store import catchments, feed_quotas, feeds
from bankfull.store.catchments import Catchment
from bankfull.store.feeds import StoredFeed
from bankfull.times import DAY, HOUR, MINUTE

log = logging.getLogger(__name__)

THREADS: Mapping[ServiceName, int] = {"ea": 2, "usgs": 2, "open-meteo": 1, "url": 3}
LEASE_SECONDS = 5 * MINUTE
"""After this a poll that has stored nothing is taken for dead. Should it not be, two polls do no harm."""
OVERLAP_SECONDS, DAILY_OVERLAP_SECONDS = DAY, 14 * DAY
LATEST_ARRIVAL_SECONDS = 24 * DAY
"""For this long, readings are asked for that a silent gauge may yet send."""
FORECAST_SECONDS = 4 * DAY


@dataclass(frozen=True)
class SharedQuota:
    service: Service

    def spend(self, provider: Provider, calls: float) -> int | None:
        with self.service.database.write() as tx:
            now = self.service.now()
            return feed_quotas.spend(
                tx, provider.title, provider.allowances, calls, now, LONGEST_PAUSE_SECONDS
            )

    def pause(self, provider: Provider, until: int) -> None:
        with self.service.database.write() as tx:
            feed_quotas.pause(tx, provider.title, until)


def client_for(service: Service, stopping: threading.Event | None = None, attempts: int = 1) -> Client:
    return Client(
        service.settings, SharedQuota(service), service.clock, attempts, stopping or threading.Event()
    )


def duties(service: Service, stopping: threading.Event) -> dict[str, Callable[[], None]]:
    """For a worker to run often, each on its own thread."""
    return {
        f"{name} feeds {thread}": partial(poll_due, service, name, stopping)
        for name, threads in THREADS.items()
        for thread in range(threads)
    }


def poll_due(service: Service, name: ServiceName, stopping: threading.Event | None = None) -> None:
    """Poll those of a service's feeds that are due and that no other thread or worker has taken."""
    client = client_for(service, stopping)
    with service.database.read() as tx:
        due = feeds.due(tx, name, service.now(), limit=1000)
    for key in due:
        if client.stopping.is_set():
            return
        with service.database.write() as tx:
            feed = feeds.claim(tx, key, service.now(), service.now() + LEASE_SECONDS)
        if feed is not None:
            poll(service, client, feed)


def poll(
    service: Service,
    client: Client,
    feed: StoredFeed,
    progress: Callable[[float], object] = lambda share: None,
) -> BankfullError | None:
    """Bring a feed up to date and record how that went. Gives the error, if there was one."""
    failure, notes = None, []
    try:
        notes = _catch_up(service, client, feed, progress)
    except UnavailableError:
        raise  # the database's fault, not the feed's
    except BankfullError as error:
        failure = error
    except Exception as error:
        log.exception("feed crashed", extra={"feed": feed.key})
        failure = FeedError(f"An internal error stopped it: {type(error).__name__}.")
    _record(service, feed, failure, notes, is_cut_short=failure is not None and client.stopping.is_set())
    return failure


def _catch_up(
    service: Service, client: Client, feed: StoredFeed, progress: Callable[[float], object]
) -> list[str]:
    """A window at a time, each stored whole with the place reached, so that a failure loses only its own."""
    source, now = source_of(feed), service.now()
    shape = f"data from {feed.label}"
    if feed.column_name == RAIN_FORECAST:
        with shaped_as(shape):
            table = source.fetch(client, now - now % HOUR, now + FORECAST_SECONDS)
        return storing.store_rain_forecast(service, feed, table)
    start = first = _resume_from(feed, now)
    while True:
        last = source.window_end(first, now)
        with shaped_as(shape):
            table = source.fetch(client, first, last)
        lease = {} if feed.next_poll_at is None else {"next_poll_at": service.now() + LEASE_SECONDS}
        notes = storing.store_readings(service, feed, table, covered_until=last, **lease)
        progress((last - start) / max(now - start, 1))
        if last >= now:
            return notes
        first = last


def _resume_from(feed: StoredFeed, now: int) -> int:
    """Every poll overlaps the one before to catch revisions, and the first of each day by more."""
    covered = min(now if feed.covered_until is None else feed.covered_until, now)
    if feed.succeeded_at is None:
        return covered
    newest = min(
        max(feed.newest_reading_at or 0, covered - LATEST_ARRIVAL_SECONDS + OVERLAP_SECONDS), covered
    )
    overlap = OVERLAP_SECONDS if covered // DAY == now // DAY else DAILY_OVERLAP_SECONDS
    return min(newest - OVERLAP_SECONDS, covered - overlap)


def _record(
    service: Service, feed: StoredFeed, failure: BankfullError | None, notes: list[str], *, is_cut_short: bool
) -> None:
    now = service.now()
    with service.database.write() as tx:
        if (catchment := catchments.by_keys(tx, [feed.catchment_key]).get(feed.catchment_key)) is None:
            return
        changes: dict[str, object] = {}
        due = next_slot(service, catchment, feed)
        if is_cut_short:
            due = now
        elif failure is None:
            changes = {"succeeded_at": now, "failures": 0, "notes": json.dumps(notes)}
        else:
            changes = {"failed_at": now, "failures": feed.failures + 1, "error": printable(str(failure), 500)}
            due = max(_retry_at(service, catchment, feed), getattr(failure, "not_before", 0))
            log.warning(
                "feed failed", extra={"feed": feed.key, "label": feed.label, "reason": changes["error"]}
            )
        feeds.update(tx, feed.key, **changes, next_poll_at=None if feed.next_poll_at is None else due)


def next_slot(service: Service, catchment: Catchment, feed: StoredFeed) -> int:
    """Polls are laid out backwards from the one that comes just before each step's forecast."""
    slot = _next_at(service, catchment, feed, feed.every_seconds)
    if feed.every_seconds > catchment.step_seconds:
        return slot
    return min(slot, _next_at(service, catchment, feed, catchment.step_seconds))


def _retry_at(service: Service, catchment: Catchment, feed: StoredFeed) -> int:
    """After one minute, then two, four and so on up to an hour, but always before the next forecast."""
    backed_off: int = service.now() + min(MINUTE * 2 ** min(feed.failures, 6), HOUR)
    return min(backed_off, _next_at(service, catchment, feed, catchment.step_seconds))


def _next_at(service: Service, catchment: Catchment, feed: StoredFeed, period: int) -> int:
    lead = MINUTE + feed.key * 37 % (2 * MINUTE)  # Spread, so that feeds do not all ask at once.
    offset = max(service.wait_seconds(catchment.wait_seconds) - lead, 1)
    return service.now() + period - (service.now() - offset) % period
