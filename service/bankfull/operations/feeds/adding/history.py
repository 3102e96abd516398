"""Loading a new catchment's feeds, side by side, and doing without those that it can spare."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

from bankfull.errors import BankfullError
from bankfull.feeds.client import Client, FeedError, RefusedError
from bankfull.feeds.open_meteo import OpenMeteoSource
from bankfull.operations.feeds import polling
from bankfull.operations.feeds.adding import plan as plans
from bankfull.operations.feeds.adding import weather
from bankfull.operations.feeds.adding.plan import Plan
from bankfull.operations.feeds.registry import RAIN_FORECAST, source_of
from bankfull.operations.service import Service
from bankfull.store import feeds, locks
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull.store.feeds import StoredFeed
from bankfull_models.model import Progress

MOST_THREADS = 8


def load(service: Service, client: Client, id: str, progress: Progress) -> None:
    """Judging what has been loaded may bring in other feeds, which are then loaded in their turn."""
    tried: set[int] = set()
    share = 0.0
    while True:
        with service.database.read() as tx:
            catchment, plan = plans.load(tx, id)
            waiting = [feed for feed in feeds.page(tx, catchment.key) if feed.key not in tried]
        if not waiting:
            return
        tried |= {feed.key for feed in waiting}
        failures = _poll_together(service, client, waiting, plan, partial(_report, progress, share))
        share = 0.9
        with service.database.write() as tx:
            locks.serialise(tx, f"catchment {id}")
            catchment, plan = plans.load(tx, id)
            for feed, failure in failures.items():
                _do_without(tx, catchment, plan, feed, failure)
            if not plan.rain_is_settled:
                weather.judge_gauges(tx, catchment, plan, service.now())
            plans.save(tx, catchment, plan)


def _report(progress: Progress, before: float, share: float, doing: str) -> None:
    progress(before + (0.9 - before) * share, doing)


def _poll_together(
    service: Service, client: Client, waiting: list[StoredFeed], plan: Plan, progress: Progress
) -> dict[StoredFeed, BankfullError]:
    """The failures that can be borne. One that cannot stops the other feeds, and is raised."""
    client = replace(client, stopping=threading.Event())
    shares = dict.fromkeys((feed.key for feed in waiting if feed.column_name != RAIN_FORECAST), 0.0)
    failures = {}
    with ThreadPoolExecutor(MOST_THREADS) as threads:
        running = {
            threads.submit(polling.poll, service, client, feed, partial(shares.__setitem__, feed.key)): feed
            for feed in waiting
        }
        try:
            while running:
                progress(sum(shares.values()) / max(len(shares), 1), "Loading the history")
                for done in wait(running, timeout=0.2).done:
                    feed = running.pop(done)
                    if (failure := done.result()) is None:
                        continue
                    if not _can_be_spared(feed, plan, failure):
                        raise FeedError(
                            f"{feed.label} could not be loaded. {failure} What was loaded is kept: "
                            "ask again in the same words to go on from there."
                        )
                    failures[feed] = failure
        finally:
            client.stopping.set()
    return failures


def _can_be_spared(feed: StoredFeed, plan: Plan, failure: BankfullError) -> bool:
    source = source_of(feed)
    if isinstance(source, OpenMeteoSource):
        return source.product != "rain"
    may_pass = isinstance(failure, FeedError) and not isinstance(failure, RefusedError)
    return feed.key in plan.distances_km and not may_pass


def _do_without(
    tx: Transaction, catchment: Catchment, plan: Plan, feed: StoredFeed, failure: BankfullError
) -> None:
    source = source_of(feed)
    if not isinstance(source, OpenMeteoSource):
        return
    if source.product == "temperature":
        weather.drop(tx, feed)
        plan.warnings.append(f"There is no air temperature, so snow is not allowed for. {failure}")
    elif source.product == "ensemble" and isinstance(failure, RefusedError):
        weather.drop(tx, feed)
        weather.insert_model(tx, catchment, plan, "forecast")
        plan.choices.append(f"A single rain forecast stands in for the ensemble. {failure}")
