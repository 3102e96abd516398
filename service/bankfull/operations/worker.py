"""The worker: the schedule, the jobs, the drop folder, the feeds and the notifications, each on its own thread."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

from bankfull.errors import UnavailableError
from bankfull.operations import jobs, patch_job, retention, skill_watch
from bankfull.operations.drop_folder import DropFolder
from bankfull.operations.executor import Pool
from bankfull.operations.feeds import polling
from bankfull.operations.feeds.adding import running as adding
from bankfull.operations.forecasting import cycle, runs
from bankfull.operations.recalibration import job as recalibration
from bankfull.operations.recalibration.request import KIND as RECALIBRATION
from bankfull.operations.service import Service
from bankfull.operations.warnings.delivery import Courier
from bankfull.store import heartbeats

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 10
STOP_SECONDS = 20
"""How long a stopping worker waits for work in hand. All of it is safe to abandon."""

# Slow jobs have threads and processes of their own, so that they never hold up a forecast.
QUICK_JOBS: Mapping[str, jobs.Handler] = {runs.KIND: runs.handle}
SLOW_JOBS: Mapping[str, jobs.Handler] = {
    RECALIBRATION: recalibration.handle,
    patch_job.KIND: patch_job.handle,
    adding.KIND: adding.handle,
}


class _Every(IntervalTrigger):  # type: ignore[misc]
    """Counts from now. APScheduler would list every run that was missed, which after a jump of years never ends."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + timedelta(seconds=self.interval_length)


class Worker:
    """Any number may share a database. Each duty is polled for, so nothing is lost with a worker."""

    def __init__(self, service: Service) -> None:
        self.service, settings = service, service.settings
        self._slow_threads = max(settings.process_count - 1, 1)
        self._quick = Pool(settings.dask_address, settings.process_count)
        self._slow = Pool(settings.dask_address, self._slow_threads, background=True)
        self._stopping = threading.Event()
        self._scheduler = BackgroundScheduler(timezone=UTC)
        self.is_stuck = False
        """Whether `stop` left a duty running, for which Python would wait as it exits."""

    def duties(self) -> dict[str, tuple[float, Callable[[], object]]]:
        """What is done, and every how many seconds."""
        service, often = self.service, self.service.settings.poll_seconds
        duties: dict[str, tuple[float, Callable[[], object]]] = {
            "heartbeat": (HEARTBEAT_SECONDS, self._beat),
            "cycle": (often, partial(cycle.run_due, service, self._quick)),
            "webhooks": (often / 2, Courier(service, self._stopping).dispatch),
            "skill watch": (60, partial(skill_watch.watch, service)),
            "retention": (retention.EVERY_SECONDS, partial(retention.tidy, service, self._stopping)),
            "quick jobs": (often / 4, partial(self._run_jobs, QUICK_JOBS, self._quick)),
        }
        duties |= {name: (often, duty) for name, duty in polling.duties(service, self._stopping).items()}
        for thread in range(self._slow_threads):
            duties[f"slow jobs {thread}"] = (often / 2, partial(self._run_jobs, SLOW_JOBS, self._slow))
        if service.settings.drop_dir is not None:
            duties["drop folder"] = (often, DropFolder(service, service.settings.drop_dir).scan)
        return duties

    def start(self) -> None:
        duties = self.duties()
        self._scheduler.add_executor(ThreadPoolExecutor(len(duties)))
        for name, (seconds, duty) in duties.items():
            self._scheduler.add_job(
                partial(self._perform, name, duty),
                _Every(seconds=seconds, timezone=UTC),
                id=name,
                name=name,
                next_run_time=datetime.now(UTC),
                coalesce=True,
                misfire_grace_time=None,
            )
        self._perform("heartbeat", self._beat)
        self._scheduler.start()
        threading.Thread(target=self._watch_clock, name="clock", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._slow.shutdown()
        self._quick.shutdown()
        waiter = threading.Thread(target=self._scheduler.shutdown, daemon=True)
        waiter.start()
        waiter.join(STOP_SECONDS)
        self.is_stuck = waiter.is_alive()
        if self.is_stuck:
            log.warning("work in hand is abandoned")

    def _perform(self, name: str, duty: Callable[[], object]) -> None:
        try:
            duty()
        except (UnavailableError, OSError, BrokenExecutor, CancelledError) as error:
            if not self._stopping.is_set():
                log.error("duty will be retried", extra={"duty": name, "reason": str(error)})
        except Exception:
            log.exception("duty failed", extra={"duty": name})

    def _beat(self) -> None:
        with self.service.database.write() as tx:
            heartbeats.beat(tx, heartbeats.SCHEDULER, self.service.wall_now())

    def _run_jobs(self, handlers: Mapping[str, jobs.Handler], pool: Pool) -> None:
        while not self._stopping.is_set() and jobs.run_next(self.service, handlers, pool):
            pass

    def _watch_clock(self) -> None:
        """APScheduler waits for times of day, so a clock set back would stall it for as long."""
        offset = time.time() - time.monotonic()
        while not self._stopping.wait(1):
            before, offset = offset, time.time() - time.monotonic()
            if abs(offset - before) > 2:
                log.warning("the clock jumped", extra={"seconds": round(offset - before)})
            now = datetime.now(UTC)
            for job in self._scheduler.get_jobs():
                if job.next_run_time > job.trigger.get_next_fire_time(None, now) + timedelta(seconds=1):
                    job.modify(next_run_time=now)
            self._scheduler.wakeup()
