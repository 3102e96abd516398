"""The forecast cycle: upstream first, in batches."""

import logging
import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from graphlib import TopologicalSorter

from bankfull.errors import UnavailableError
from bankfull.operations.executor import Pool
from bankfull.operations.forecasting.batch import Occasion, attempt_all, model_cache
from bankfull.operations.forecasting.saving import Outcome, save
from bankfull.operations.service import Service, attach
from bankfull.settings import Settings
from bankfull.store import catchments, heartbeats, locks, schedule
from bankfull_models.model import Progress, no_progress

log = logging.getLogger(__name__)

BATCH_SIZE = 250
MOST_IN_PROCESS = 100
"""A cycle this small is over before other processes could start. A larger would slow the API beside it."""
STALL_SECONDS = 20.0
"""How long a cluster may go without finishing a batch."""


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
        if pool is not None and pool.is_remote:
            results = _on_cluster(frozen, batches, occasion, pool)
        elif pool is not None and len(keys) > MOST_IN_PROCESS:
            futures = [pool.submit(_run_batch_task, frozen.settings, now, each, occasion) for each in batches]
            results = (future.result() for future in futures)
        else:
            results = (run_batch(frozen, batch, occasion) for batch in batches)
        for result in results:
            outcomes += result
            progress(len(outcomes) / len(keys), "Forecasting")
    return outcomes


def _on_cluster(
    service: Service, batches: list[list[int]], occasion: Occasion, pool: Pool
) -> Iterator[list[Outcome]]:
    """Whatever the cluster fails to do, or stalls at, is done here. A batch done twice issues nothing twice."""
    sent: dict[Future[list[Outcome]], list[int]] = {}
    left = batches.copy()
    try:
        while left:
            sent[pool.submit(_run_batch_task, service.settings, service.now(), left[0], occasion)] = left[0]
            del left[0]
    except (UnavailableError, BrokenExecutor) as error:
        log.error("forecasting without the cluster", extra={"reason": str(error)})
    patience = STALL_SECONDS
    while sent:
        done, _ = wait(sent, patience, FIRST_COMPLETED)
        pool.check_open()
        patience = STALL_SECONDS if done else 0
        for future in done or [next(reversed(sent))]:
            batch = sent.pop(future)
            if future.cancel() or future.exception():
                reason = "it has stalled" if future.cancelled() else str(future.exception())
                log.error("forecasting without the cluster", extra={"reason": reason})
                yield run_batch(service, batch, occasion)
            else:
                yield future.result()
    for batch in left:
        pool.check_open()
        yield run_batch(service, batch, occasion)


def run_batch(service: Service, keys: Collection[int], occasion: Occasion) -> list[Outcome]:
    with service.database.read() as tx:
        attempts = attempt_all(service, tx, keys, occasion)
    with service.database.write() as tx:
        return save(service, tx, attempts, scheduled=occasion.scheduled)


def _run_batch_task(settings: Settings, now: int, keys: list[int], occasion: Occasion) -> list[Outcome]:
    """Models are not kept: the next batch has others, and a Dask worker may outlive a restore."""
    service = attach(settings, now)
    try:
        return run_batch(service, keys, occasion)
    finally:
        model_cache(service.database).clear()


def _upstream_first(keys: Collection[int], network: Mapping[int, list[int]]) -> Iterator[list[int]]:
    wanted = set(keys)
    order = TopologicalSorter({key: wanted.intersection(network.get(key, ())) for key in wanted})
    order.prepare()
    while generation := order.get_ready():
        yield sorted(generation)
        order.done(*generation)
