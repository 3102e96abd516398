"""Storing what a feed fetched."""

from dataclasses import replace
from typing import Any

import numpy as np

from bankfull.formats.rain_forecasts import rain_forecast_of
from bankfull.formats.table import Column, Table
from bankfull.operations import ingest, rain_forecasts
from bankfull.operations.appending import CLOCK_SLACK_SECONDS, Batch
from bankfull.operations.service import Service
from bankfull.store import catchments, feeds, locks, readings
from bankfull.store import rain_forecasts as stored_rain
from bankfull.store.database import Transaction
from bankfull.store.feeds import StoredFeed
from bankfull.times import iso
from bankfull_models.arrays import Bools
from bankfull_models.quantities import Quality


def store_readings(service: Service, feed: StoredFeed, table: Table, **progress: Any) -> list[str]:
    """With `progress`, the feed's fields that say how far it has got. Gives the notes."""
    now = service.now()
    columns, notes = [], []
    for column in table.columns:
        future = column.times > now + CLOCK_SLACK_SECONDS
        if (ahead := column.times[future & np.isfinite(column.values)]).size:
            notes.append(
                f"{column.name} has values up to {iso(ahead[-1])}, which are left out as forecasts. "
                "If they are readings, check the time zone."
            )
        columns.append(_named(_rows(column, ~future), feed))
    columns = [column for column in columns if len(column.times)]
    times = np.concatenate([np.empty(0, np.int64), *(c.times[np.isfinite(c.values)] for c in columns)])
    with service.database.write() as tx:
        locks.serialise(tx, f"catchment {feed.catchment}")
        newest = feeds.get(tx, feed.key).newest_reading_at
        receipt = ingest.store_tables(tx, feed.catchment, [replace(table, columns=tuple(columns))], now)
        if feed.column_name and receipt.missing and receipt.series:
            _mark_withdrawn(tx, receipt.series[0], columns[0], now)
        if (news := times if newest is None else times[times > newest]).size:
            progress["newest_reading_at"] = int(news.max())
        feeds.update(tx, feed.key, **progress)
    return [*notes, *receipt.notes]


def store_rain_forecast(service: Service, feed: StoredFeed, table: Table) -> list[str]:
    """Open-Meteo does not say when its model ran, so the issue time is when we first had the forecast."""
    with service.database.write() as tx:
        now, catchment = service.now(), catchments.get(tx, feed.catchment, lock=True)
        feeds.get(tx, feed.key)
        last = stored_rain.newest(tx, [catchment.key], now).get(catchment.key)
        if last is None or last.forecast.issued_at < now:
            forecast = rain_forecast_of(table, now, catchment.step_seconds)
            rain_forecasts.archive(tx, catchment, [forecast], feed.label, now)
    return []


def _rows(column: Column, kept: Bools) -> Column:
    return replace(column, times=column.times[kept], values=column.values[kept], quality=column.quality[kept])


def _named(column: Column, feed: StoredFeed) -> Column:
    if feed.column_name is None:
        return column
    return replace(column, gauge=feed.column_name.removeprefix(column.quantity).removeprefix("_"))


def _mark_withdrawn(tx: Transaction, id: str, column: Column, now: int) -> None:
    """An agency takes a value back by blanking it, as under ice. Ours is kept, but as suspect."""
    batch, blank = Batch(tx, now), column.times[np.isnan(column.values)]
    stored = readings.at_times(tx, batch.open(id).key, blank)
    withdrawn = stored[np.isin(stored["time"], blank) & (stored["quality"] != Quality.SUSPECT)]
    withdrawn["quality"] = Quality.SUSPECT
    batch.write(id, withdrawn)
    batch.close()
