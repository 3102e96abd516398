"""Which rain a new catchment gets. It is one source for history and for real time, never a splice of two."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.feeds.open_meteo import PAST_MODEL_START, REANALYSIS_START, OpenMeteoSource
from bankfull.fields import EARLIEST, LATEST
from bankfull.operations.feeds import registry
from bankfull.operations.feeds.adding.plan import Plan
from bankfull.store import catchments, feeds, readings, series
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull.store.feeds import StoredFeed
from bankfull.times import DAY, HOUR
from bankfull_models.arrays import Bools, Ints
from bankfull_models.preparation.gauges import Role
from bankfull_models.quantities import Quality

LEAST_COVER = 0.8
"""Share of the river's hours for which the rain gauges must have a reading between them."""
LEAST_OWN_COVER = 0.3
MOST_WET_SHARE = 0.6
"""A gauge that is wet for more of its readings is a running counter, or broken."""
LONGEST_SILENCE_SECONDS = 3 * DAY


def insert_model(
    tx: Transaction,
    catchment: Catchment,
    plan: Plan,
    product: Literal["rain", "temperature", "forecast", "ensemble"],
) -> StoredFeed:
    assert plan.point is not None
    source = OpenMeteoSource(
        product=product, latitude=round(plan.point[0], 4), longitude=round(plan.point[1], 4)
    )
    return registry.insert(tx, catchment, source, max(plan.start, REANALYSIS_START))


def use_model_rain(tx: Transaction, catchment: Catchment, plan: Plan, why: str) -> None:
    feed = insert_model(tx, catchment, plan, "rain")
    plan.rain_is_settled = True
    plan.choices.append(f"Rain: {feed.label}, because {why}.")
    plan.warnings.append(
        "The rain is a weather model's at one point, not a gauge's, and can miss a thunderstorm altogether. "
        "Its latest hours are revised later, so live forecasts may be somewhat worse than the scores say."
    )
    if plan.start < PAST_MODEL_START:
        plan.warnings.append(
            "Before 2017 the rain is the ERA5 reanalysis, which is smoother than the rain that will be used in "
            "real time (ECMWF IFS). Recalibrate from 2017 on as soon as there are enough readings."
        )


def add_temperature(tx: Transaction, catchment: Catchment, plan: Plan) -> None:
    """For snow and evaporation."""
    if plan.rain != "gauges":
        insert_model(tx, catchment, plan, "temperature")


def add_rain_forecast(tx: Transaction, catchment: Catchment, plan: Plan) -> None:
    if plan.rain != "gauges":
        insert_model(tx, catchment, plan, "ensemble")


def judge_gauges(tx: Transaction, catchment: Catchment, plan: Plan, now: int) -> None:
    """Keep the rain gauges that have loaded well, or drop them all for the weather model."""
    targets = [link.series.key for link in catchment.links if link.role == Role.TARGET]
    river = np.concatenate([readings.NONE, *readings.between(tx, targets, EARLIEST, LATEST).values()])
    hours = np.unique(river["time"] // HOUR)
    trials = [feed for feed in feeds.page(tx, catchment.key) if feed.key in plan.distances_km]
    kept: dict[StoredFeed, Bools] = {}
    for feed in trials:
        covered, fault = _try(tx, feed, hours, now)
        if fault:
            plan.choices.append(f"Not used: {feed.label}, which {fault}.")
        else:
            kept[feed] = covered
    cover = float(np.any(list(kept.values()), axis=0).mean()) if kept else 0.0
    if plan.rain == "gauges" and not kept:
        faults = " ".join(line for line in plan.choices if line.startswith("Not used"))
        raise InvalidInputError(f"No rain gauge will do. {faults} Leave out --rain gauges to use Open-Meteo.")
    if cover < LEAST_COVER and plan.rain == "auto":
        kept = {}
        use_model_rain(
            tx, catchment, plan, f"usable rain gauges cover only {cover:.0%} of the river's record"
        )
    plan.choices += _describe(kept, plan)
    for feed in trials:
        if feed not in kept:
            drop(tx, feed)
    plan.rain_is_settled = True


def _try(tx: Transaction, feed: StoredFeed, hours: Ints, now: int) -> tuple[Bools, str | None]:
    """Which of the river's hours the gauge covers, and what is wrong with it."""
    gauge = series.find(tx, f"{feed.catchment}.{feed.column_name}")
    rows = readings.between(tx, [gauge.key], EARLIEST, LATEST)[gauge.key] if gauge else readings.NONE
    rows = rows[rows["quality"] != Quality.SUSPECT]
    covered = np.isin(hours, rows["time"] // HOUR)
    share = float(covered.mean()) if len(covered) else 0.0
    if feed.failures:
        return covered, f"could not be loaded ({feed.error})"
    if share < LEAST_OWN_COVER:
        return covered, f"covers only {share:.0%} of the river's record"
    if rows["time"][-1] < now - LONGEST_SILENCE_SECONDS:
        return covered, "has stopped reporting"
    if not 0 < np.mean(rows["value"] > 0) <= MOST_WET_SHARE:
        return covered, "shows rain always or never"
    return covered, None


def _describe(kept: dict[StoredFeed, Bools], plan: Plan) -> Iterator[str]:
    for feed, covered in kept.items():
        distance = plan.distances_km[feed.key]
        yield f"Rain: {feed.label}, {distance:.0f} km away, covering {covered.mean():.0%} of the record."


def drop(tx: Transaction, feed: StoredFeed) -> None:
    """Remove a feed that an addition made, with whatever it loaded."""
    feeds.delete(tx, feed.key)
    if (gauge := series.find(tx, f"{feed.catchment}.{feed.column_name}", lock=True)) is not None:
        links = catchments.get(tx, feed.catchment).links
        catchments.unlink_all(tx, feed.catchment_key)
        catchments.link(tx, feed.catchment_key, [link for link in links if link.series.key != gauge.key])
        catchments.note_change(tx, [feed.catchment_key])
        if not series.users(tx, gauge.key):
            series.delete(tx, [gauge.key])
