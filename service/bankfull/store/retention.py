"""Deleting what has outlived its retention, a little in each transaction."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.store import estimates, partitions, tables
from bankfull.store.database import Transaction
from bankfull.store.partitions import Partition

_catchments, _series = tables.catchments, tables.series


class Expiry(NamedTuple):
    """The rows of a table that are dated before `cutoff`, but for those that are `kept`."""

    time: sa.Column[int]
    cutoff: int
    kept: sa.ColumnElement[bool]
    owner: sa.Column[int]
    owners: sa.Table
    most_at_once: int

    @property
    def table(self) -> sa.Table:
        return self.time.table


def of_forecasts(cutoff: int) -> Expiry:
    """A catchment's latest forecast stays, however old, so that it can say that it is stale."""
    of = tables.forecasts.c
    latest = sa.exists().where(
        _catchments.c.key == of.catchment_key, _catchments.c.latest_issue == of.issued_at
    )
    return Expiry(of.issued_at, cutoff, latest, of.catchment_key, _catchments, 1000)


def of_rain_forecasts(cutoff: int) -> Expiry:
    """The newest stays, so that forecasts go on saying that the rain forecasts have stopped."""
    of, other = tables.rain_forecasts.c, tables.rain_forecasts.alias().c
    later = sa.exists().where(other.catchment_key == of.catchment_key, other.issued_at > of.issued_at)
    return Expiry(of.issued_at, cutoff, ~later, of.catchment_key, _catchments, 1000)


def of_readings(cutoff: int) -> Expiry:
    """A history that was loaded lately stays, to be calibrated on; so does each gauge's last reading."""
    of = tables.readings.c
    last = sa.exists().where(_series.c.key == of.series_key, _series.c.last_time == of.time)
    return Expiry(of.time, cutoff, sa.or_(of.received_at >= cutoff, last), of.series_key, _series, 20_000)


def of_estimates(cutoff: int) -> Expiry:
    of = estimates.table.c
    return Expiry(of.time, cutoff, of.created_at >= cutoff, of.series_key, _series, 20_000)


def newest_reading(tx: Transaction) -> int | None:
    time: int | None = tx.scalar(sa.select(sa.func.max(_series.c.last_time)))
    return time


def owner_keys(tx: Transaction, expiry: Expiry) -> list[int]:
    return list(tx.scalars(sa.select(expiry.owners.c.key).order_by(expiry.owners.c.key)))


def expired_partitions(tx: Transaction, expiry: Expiry) -> list[Partition]:
    is_partitioned = expiry.table.name in partitions.TIME_COLUMNS
    return partitions.ended_by(tx, expiry.table, expiry.cutoff) if is_partitioned else []


def delete_some(tx: Transaction, expiry: Expiry, keys: Sequence[int]) -> int:
    """Up to `most_at_once` rows of these owners; how many."""
    old = (expiry.owner.in_(keys), expiry.time < expiry.cutoff)
    key = list(expiry.table.primary_key)
    some = sa.select(*key).where(*old, ~expiry.kept).order_by(*key).limit(expiry.most_at_once)
    found = tx.execute(some).all()
    if not found:
        return 0
    # The range lets the database stop where they end, however many more are waiting.
    span = (expiry.owner.between(found[0][0], found[-1][0]), sa.tuple_(*key) <= tuple(found[-1]))
    return tx.execute(expiry.table.delete().where(*old, *span, ~expiry.kept)).rowcount


def note_first_readings(tx: Transaction, keys: Sequence[int], cutoff: int) -> None:
    """A series that is being written is left for the next time, rather than waited for."""
    of = tables.readings.c
    free = sa.select(_series.c.key).where(_series.c.key.in_(keys), _series.c.first_time < cutoff)
    locked = tx.scalars(free.with_for_update(key_share=True, skip_locked=True)).all()
    first = sa.select(sa.func.min(of.time)).where(of.series_key == _series.c.key).scalar_subquery()
    tx.execute(_series.update().where(_series.c.key.in_(locked)).values(first_time=first))


def delete_finished_jobs(tx: Transaction, cutoff: int) -> int:
    return tx.execute(tables.jobs.delete().where(tables.jobs.c.finished_at < cutoff)).rowcount
