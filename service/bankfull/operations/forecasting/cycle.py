"""The forecast cycle: upstream first, in batches."""

import logging
import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import as_completed
from graphlib import TopologicalSorter

from bankfull.operations.executor import Pool
from bankfull.operations.forecasting.batch import Occasion, attempt_all
from bankfull.operations.forecasting.saving import Outcome, save
from bankfull.operations.service import Service, attach
from bankfull.settings import Settings
from bankfull.store import catchments, heartbeats, locks, schedule
from bankfull_models.model import Progress, no_progress

log = logging.getLogger(__name__)

BATCH_SIZE = 250
MOST_IN_PROCESS = 1000
"""For no more catchments than this, starting other processes would cost more than it saves."""


def run_due(service: Service, pool: Pool | None = None) -> list[Outcome]:
    """Issue the current forecast of each catchment that lacks it, unless another worker is doing so.

    Steps missed during downtime are filtered through, but get no forecast of their own.
    """
    with locks.exclusive(service.database, "cycle") as ours:
        if not ours:
            return []
        with service.database.read() as tx:
            due = schedule.due(tx, service.now(), service.wait_seconds())
        if not due:
            return []
        started = time.perf_counter()
        outcomes = run_cycle(service, due, Occasion(scheduled=True), pool)
        figures = {
            "seconds": round(time.perf_counter() - started, 3),
            **Counter(str(o.outcome) for o in outcomes),
        }
        with service.database.write() as tx:
            heartbeats.beat(tx, heartbeats.CYCLE, service.wall_now(), **figures)
        log.info("cycle finished", extra=figures)
        return outcomes


def run_cycle(
    service: Service,
    keys: Collection[int],
    occasion: Occasion,
    pool: Pool | None = None,
    progress: Progress = no_progress,
) -> list[Outcome]:
    now, outcomes = service.now(), []
    with service.database.read() as tx:
        network = catchments.network(tx)
    frozen = service.stopped_at(now)
    for generation in _upstream_first(keys, network):
        batches = [generation[first : first + BATCH_SIZE] for first in range(0, len(generation), BATCH_SIZE)]
        if pool is None or (len(keys) <= MOST_IN_PROCESS and not service.settings.dask_address):
            results = (run_batch(frozen, batch, occasion) for batch in batches)
        else:
            futures = [
                pool.submit(_run_batch_task, service.settings, now, batch, occasion) for batch in batches
            ]
            results = (future.result() for future in as_completed(futures))
        for result in results:
            outcomes += result
            progress(len(outcomes) / len(keys), "Forecasting")
    return outcomes


def run_batch(service: Service, keys: Collection[int], occasion: Occasion) -> list[Outcome]:
    with service.database.read() as tx:
        attempts = attempt_all(service, tx, keys, occasion)
    with service.database.write() as tx:
        return save(service, tx, attempts, scheduled=occasion.scheduled)


def _run_batch_task(settings: Settings, now: int, keys: list[int], occasion: Occasion) -> list[Outcome]:
    return run_batch(attach(settings, now), keys, occasion)


def _upstream_first(keys: Collection[int], network: Mapping[int, list[int]]) -> Iterator[list[int]]:
    wanted = set(keys)
    order = TopologicalSorter({key: wanted.intersection(network.get(key, ())) for key in wanted})
    order.prepare()
    while generation := order.get_ready():
        yield sorted(generation)
        order.done(*generation)
