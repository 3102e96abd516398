"""Housekeeping: making the coming partitions, and deleting what the operator no longer wants kept.

Models, warnings, their events (which webhooks may still be owed) and the audit log are never deleted.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator

from bankfull.operations.service import Service
from bankfull.store import locks, partitions, retention, tables
from bankfull.store.database import Database
from bankfull.store.retention import Expiry
from bankfull.times import DAY, HOUR

log = logging.getLogger(__name__)

EVERY_SECONDS = 6 * HOUR
AHEAD_SECONDS = 7 * DAY
RAIN_FORECAST_USE_SECONDS = 2 * DAY
"""A forecast that is kept may rest on a rain forecast this much older."""
LEAST_JOB_SECONDS = 30 * DAY
OWNERS_AT_ONCE = 200


def tidy(service: Service, stopping: threading.Event) -> Counter[str]:
    """What was deleted: rows by table, and `partitions` dropped whole."""
    database, deleted = service.database, Counter[str]()
    with locks.exclusive(database, "retention") as ours:
        if not ours:
            return deleted
        for table in (tables.forecasts, tables.readings):
            with database.write() as tx:
                partitions.make_room(tx, table, [service.now(), service.now() + AHEAD_SECONDS])
        for name, count in _expire(service):
            deleted[name] += count
            if stopping.is_set():
                break
    if deleted := +deleted:
        log.info("old data deleted", extra=dict(deleted))
    return deleted


def _expire(service: Service) -> Iterator[tuple[str, int]]:
    database, settings = service.database, service.settings
    with database.read() as tx:
        newest = retention.newest_reading(tx)
    if newest is None:
        return
    present = min(service.now(), newest)  # a clock that jumps ahead must not expire everything
    if settings.forecast_retention_days is not None:
        cutoff = present - round(settings.forecast_retention_days * DAY)
        yield from _delete(database, retention.of_forecasts(cutoff))
        yield from _delete(database, retention.of_rain_forecasts(cutoff - RAIN_FORECAST_USE_SECONDS))
        with database.write() as tx:
            count = retention.delete_finished_jobs(tx, min(cutoff, present - LEAST_JOB_SECONDS))
        yield tables.jobs.name, count
    if settings.reading_retention_days is not None:
        cutoff = present - round(settings.reading_retention_days * DAY)
        yield from _delete(database, retention.of_estimates(cutoff))
        yield from _delete(database, retention.of_readings(cutoff))


def _delete(database: Database, expiry: Expiry) -> Iterator[tuple[str, int]]:
    with database.read() as tx:
        expired, keys = retention.expired_partitions(tx, expiry), retention.owner_keys(tx, expiry)
    for partition in expired:
        with database.write() as tx:
            dropped = partitions.drop_unless(tx, expiry.table, partition, expiry.kept)
        yield "partitions", int(dropped)
    for first in range(0, len(keys), OWNERS_AT_ONCE):
        some, count = keys[first : first + OWNERS_AT_ONCE], expiry.most_at_once
        while count >= expiry.most_at_once:
            started = time.perf_counter()
            with database.write() as tx:
                count = retention.delete_some(tx, expiry, some)
                if expiry.table is tables.readings and count < expiry.most_at_once:
                    retention.note_first_readings(tx, some, expiry.cutoff)
            time.sleep(time.perf_counter() - started)  # SQLite's other writers need gaps to get in
            yield expiry.table.name, count
