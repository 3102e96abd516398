"""Durable jobs. A worker holds a job's lock while it runs it, so one left by a dead worker is taken up again."""

import json
import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from bankfull.errors import BankfullError, ConflictError, TooManyRequestsError, UnavailableError
from bankfull.fields import Instant, Shown
from bankfull.operations.cluster import NoClusterError
from bankfull.operations.executor import Pool
from bankfull.operations.service import Service
from bankfull.store import audit, jobs, locks
from bankfull.store.database import Transaction
from bankfull.store.jobs import Status, StoredJob
from bankfull_models.errors import DataError
from bankfull_models.model import Progress

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 5
MOST_QUEUED = 50_000


class JobView(Shown):
    id: str
    kind: str
    catchment: str | None
    status: Status
    progress: float
    """From 0 to 1."""
    stage: str | None
    result: dict[str, Any] | None
    reason: str | None
    """Why it failed."""
    created_at: Instant
    finished_at: Instant | None


@dataclass(frozen=True)
class Run:
    """One attempt at a job. Its handler must be safe to run again after a crash at any point."""

    service: Service
    job: StoredJob
    pool: Pool
    progress: Progress

    def succeed(self, tx: Transaction, result: BaseModel) -> None:
        """Call in the transaction that stores the job's work, so that it is done once."""
        done = {"status": "succeeded", "progress": 1.0, "stage": None, "finished_at": self.service.now()}
        if not jobs.update(tx, self.job.id, result=result.model_dump_json(), **done):
            raise ConflictError("Another worker has finished this job.")


Handler = Callable[[Run], None]


def enqueue(
    service: Service, tx: Transaction, kind: str, catchment: str | None, given: BaseModel, by: str
) -> JobView:
    """Asking again for what is still waiting gives the waiting job."""
    request = given.model_dump_json(exclude_none=True)
    if (twin := jobs.queued_twin(tx, kind, catchment, request)) is not None:
        return view(twin)
    if jobs.count_unfinished(tx)["queued"] >= MOST_QUEUED:
        raise TooManyRequestsError(f"{MOST_QUEUED:,} jobs are waiting already. Is a worker running?", 60)
    job = jobs.add(tx, kind, catchment, request, by, service.now())
    audit.record(
        tx, service.now(), by, f"{kind}.request", catchment or "", job=job.id, request=json.loads(request)
    )
    return view(job)


def view(job: StoredJob) -> JobView:
    return JobView(**{**job._asdict(), "result": job.result and json.loads(job.result)})


def get(service: Service, id: str) -> JobView:
    with service.database.read() as tx:
        return view(jobs.get(tx, id))


def page(service: Service, catchment: str | None, before: str | None, limit: int) -> list[JobView]:
    with service.database.read() as tx:
        return [view(job) for job in jobs.page(tx, catchment, before, limit)]


def reporter(service: Service, id: str) -> Progress:
    """Writes a job's progress, at most twice a second within a stage."""
    last = ("", 0.0)

    def report(share: float, doing: str) -> None:
        nonlocal last
        if doing != last[0] or time.monotonic() - last[1] > 0.5:
            last = doing, time.monotonic()
            with suppress(UnavailableError), service.database.write() as tx:
                jobs.update(tx, id, progress=round(float(share), 3), stage=doing)

    return report


def run_next(service: Service, handlers: Mapping[str, Handler], pool: Pool) -> bool:
    """Run the oldest job of these kinds that no live worker holds. False where there is none to go on with."""
    with service.database.read() as tx:
        waiting = jobs.unfinished(tx, handlers.keys(), limit=256)
    for candidate in waiting:
        with locks.exclusive(service.database, lock_name(candidate)) as ours:
            if not ours:
                continue
            with service.database.write() as tx:
                job = jobs.start(tx, candidate.id)
            if job is not None:
                return _attempt(handlers[job.kind], Run(service, job, pool, reporter(service, job.id)))
    return False


def lock_name(job: StoredJob) -> str:
    """Lock files are never removed, so jobs share a fixed number of locks."""
    return f"job {job.kind} {job.key % 256}"


def _attempt(handler: Handler, run: Run) -> bool:
    job, context = run.job, {"job": run.job.id, "kind": run.job.kind}
    try:
        if job.attempts > MOST_ATTEMPTS:
            raise ConflictError(f"It was interrupted {MOST_ATTEMPTS} times. {job.stage or ''}".strip())
        handler(run)
    except (UnavailableError, BrokenExecutor, CancelledError) as error:
        reason = "the worker is stopping" if run.pool.is_closed else str(error)
        log.warning("job interrupted", extra={**context, "reason": reason})
        is_blameless = run.pool.is_closed or isinstance(error, NoClusterError)
        attempts = job.attempts - is_blameless
        with run.service.database.write() as tx:
            jobs.update(tx, job.id, status="queued", attempts=attempts, stage=f"Interrupted: {reason}")
        return False
    except (BankfullError, DataError) as error:
        reason = str(error)
    except Exception as error:
        log.exception("job crashed", extra=context)
        reason = f"An internal error stopped it: {type(error).__name__}: {error}"
    else:
        log.info("job succeeded", extra=context)
        return True
    log.warning("job failed", extra={**context, "reason": reason})
    with run.service.database.write() as tx:
        jobs.update(tx, job.id, status="failed", reason=reason, stage=None, finished_at=run.service.now())
    return True
