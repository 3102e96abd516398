"""Adding, listing and removing feeds."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from bankfull.errors import ConflictError, InvalidInputError, NotFoundError, TooLargeError
from bankfull.feeds import addresses
from bankfull.feeds.client import INTERNAL_SETTING
from bankfull.feeds.ea import EaSource
from bankfull.feeds.open_meteo import REANALYSIS_START, OpenMeteoSource
from bankfull.feeds.url import UrlSource
from bankfull.feeds.usgs import UsgsSource
from bankfull.fields import CatchmentId, Given, Instant, Moment, Shown
from bankfull.operations import model_versions
from bankfull.operations.service import Service
from bankfull.store import audit, catchments, feeds, locks, series
from bankfull.store.catchments import Catchment, Link
from bankfull.store.database import Transaction
from bankfull.store.feeds import StoredFeed
from bankfull.times import DAY, HOUR, MINUTE, iso
from bankfull_models.preparation.gauges import Role
from bankfull_models.quantities import Quantity

MOST_FEEDS = 50
"""Of one catchment."""
USUAL_HISTORY_SECONDS = 7 * DAY
SILENT_SECONDS = 6 * HOUR
RAIN_FORECAST = "rain_forecast"

ServiceName = Literal["ea", "usgs", "open-meteo", "url"]
AnySource = Annotated[EaSource | UsgsSource | OpenMeteoSource | UrlSource, Field(discriminator="service")]

_SOURCES: TypeAdapter[AnySource] = TypeAdapter(AnySource)


class NewFeed(Given):
    catchment: CatchmentId
    source: AnySource
    gauge: str | None = Field(None, pattern=r"^[a-z0-9_]{1,64}$")
    """Tells it from the catchment's other gauges, as in rain_mm_GAUGE. A new river gauge is upstream."""
    every_minutes: int | None = Field(None, ge=5, le=1440)
    """By default what suits the service."""
    since: Moment | None = None
    """How far back to load readings; by default a week."""


class FeedView(Shown):
    id: int
    catchment: str
    service: ServiceName
    label: str
    column: str | None
    """What it is stored as; null for a URL, whose file says."""
    status: Literal["waiting", "ok", "silent", "failing"]
    """`silent`: the service answers, but has no recent reading."""
    every_minutes: int
    last_success_at: Instant | None
    last_error: str | None
    last_error_at: Instant | None
    failures: int
    """Polls that have failed since the last success."""
    newest_reading_at: Instant | None
    next_poll_at: Instant | None
    notes: tuple[str, ...]
    terms: str | None
    """The provider's credit and conditions."""


def source_of(feed: StoredFeed) -> AnySource:
    return _SOURCES.validate_json(feed.source)


def create(service: Service, new: NewFeed, by: str) -> FeedView:
    now = service.now()
    if isinstance(new.source, UrlSource):
        allowed = service.settings.allow_internal_feeds
        addresses.check_url(new.source.url, allow_internal=allowed, setting=INTERNAL_SETTING)
    if new.since is not None and not REANALYSIS_START <= new.since <= now:
        raise InvalidInputError(f"since should be from {iso(REANALYSIS_START)} to now, which is {iso(now)}.")
    with service.database.write() as tx:
        locks.serialise(tx, f"catchment {new.catchment}")
        if (catchment := catchments.find(tx, new.catchment)) is None:
            raise InvalidInputError(f"catchment: there is no catchment {new.catchment!r}.")
        since = now - USUAL_HISTORY_SECONDS if new.since is None else new.since
        feed = insert(tx, catchment, new.source, since, gauge=new.gauge, every_minutes=new.every_minutes)
        feeds.update(tx, feed.key, next_poll_at=now)
        audit.record(tx, now, by, "feed.create", catchment.id, feed=feed.key, label=feed.label)
        return views(tx, [feeds.get(tx, feed.key)], now)[0]


def insert(
    tx: Transaction,
    catchment: Catchment,
    source: AnySource,
    since: int,
    *,
    gauge: str | None = None,
    every_minutes: int | None = None,
) -> StoredFeed:
    """A feed that is not yet due."""
    column, others = _column(source, gauge), feeds.page(tx, catchment.key)
    if len(others) >= MOST_FEEDS:
        raise TooLargeError(f"A catchment has at most {MOST_FEEDS} feeds.")
    for other in others:
        if source_of(other) == source:
            raise ConflictError(f"Feed {other.key} of {catchment.id!r} is the same already.")
        if column is not None and other.column_name == column:
            cure = "remove it first" if column == RAIN_FORECAST else "remove it, or name another gauge"
            raise ConflictError(f"Feed {other.key} ({other.label}) gives {column} already; {cure}.")
    if gauge is not None and source.quantity in (Quantity.FLOW, Quantity.LEVEL):
        _link_upstream(tx, catchment, str(column), source.quantity)
    return feeds.add(
        tx,
        catchment_key=catchment.key,
        service=source.service,
        source=source.model_dump_json(),
        label=source.label,
        column_name=column,
        every_seconds=(every_minutes or source.usual_minutes) * MINUTE,
        covered_until=since,
    )


def _link_upstream(tx: Transaction, catchment: Catchment, column: str, quantity: Quantity) -> None:
    """Now, since ingestion would take it for the target if its readings came first. A gauge keeps its role."""
    id = f"{catchment.id}.{column}"
    series.create(tx, id, f"{catchment.spec.name}, {column}", quantity)
    if (gauge := series.get(tx, id)).quantity != quantity:
        raise ConflictError(f"gauge: the series {id!r} holds {gauge.quantity}.")
    catchments.link(tx, catchment.key, [Link(gauge, Role.UPSTREAM)])
    catchments.note_change(tx, [catchment.key])


def _column(source: AnySource, gauge: str | None) -> str | None:
    """Weather is always named for its gauge, so that it never overwrites the readings of another."""
    if source.quantity is None:
        if gauge is not None:
            raise InvalidInputError("gauge is only for a feed that gives one series of readings.")
        return None if isinstance(source, UrlSource) else RAIN_FORECAST
    if gauge is None and source.quantity not in (Quantity.FLOW, Quantity.LEVEL):
        gauge = re.sub(r"[^a-z0-9]+", "_", source.place.lower())[:64]
    return f"{source.quantity}_{gauge}" if gauge else str(source.quantity)


def get(service: Service, key: int) -> FeedView:
    with service.database.read() as tx:
        return views(tx, [feeds.get(tx, key)], service.now())[0]


def page(service: Service, catchment: str | None, after: int | None, limit: int) -> list[FeedView]:
    with service.database.read() as tx:
        key = None if catchment is None else catchments.get(tx, catchment).key
        return views(tx, feeds.page(tx, key, after or 0, limit), service.now())


def delete(service: Service, key: int, by: str) -> None:
    """Its readings stay."""
    with service.database.write() as tx:
        feed = feeds.get(tx, key)
        feeds.delete(tx, key)
        audit.record(tx, service.now(), by, "feed.delete", feed.catchment, feed=key, label=feed.label)


def request_poll(service: Service, key: int, by: str) -> FeedView:
    """A pause that the provider asked for still holds."""
    with service.database.write() as tx:
        if not feeds.update(tx, key, next_poll_at=service.now()):
            raise NotFoundError(f"There is no feed {key}.")
        feed = feeds.get(tx, key)
        audit.record(tx, service.now(), by, "feed.poll", feed.catchment, feed=key, label=feed.label)
        return views(tx, [feed], service.now())[0]


def views(tx: Transaction, found: Sequence[StoredFeed], now: int) -> list[FeedView]:
    owners = catchments.by_keys(tx, {feed.catchment_key for feed in found})
    return [_view(tx, feed, owners[feed.catchment_key], now) for feed in found]


def _view(tx: Transaction, feed: StoredFeed, catchment: Catchment, now: int) -> FeedView:
    source = source_of(feed)
    silence = now - (feed.newest_reading_at or 0)
    is_silent = feed.column_name != RAIN_FORECAST and silence > max(
        SILENT_SECONDS, 2 * catchment.step_seconds
    )
    working = "waiting" if feed.succeeded_at is None else "silent" if is_silent else "ok"
    return FeedView(
        id=feed.key,
        catchment=feed.catchment,
        service=source.service,
        label=feed.label,
        column=feed.column_name,
        status="failing" if feed.failures else working,
        every_minutes=feed.every_seconds // MINUTE,
        last_success_at=feed.succeeded_at,
        last_error=feed.error,
        last_error_at=feed.failed_at,
        failures=feed.failures,
        newest_reading_at=feed.newest_reading_at,
        next_poll_at=feed.next_poll_at,
        notes=(*_unlike_calibration(tx, feed, source, catchment), *json.loads(feed.notes)),
        terms=source.terms,
    )


def _unlike_calibration(
    tx: Transaction, feed: StoredFeed, source: AnySource, catchment: Catchment
) -> Iterator[str]:
    if source.quantity == Quantity.RAIN and (version := catchment.active_model) is not None:
        used = {data.series for data in model_versions.load(tx, catchment, version).data}
        if f"{catchment.id}.{feed.column_name}" not in used:
            yield (
                f"Model {version} was calibrated on other rain than this, so its scores may not hold. "
                "Load this rain's history (since) and recalibrate."
            )
