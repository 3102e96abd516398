"""Whether this process can do its job."""

from bankfull.errors import UnavailableError
from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.status import scheduler_is_running
from bankfull.operations.service import Service
from bankfull.store import heartbeats


class Readiness(Shown):
    ready: bool
    database: bool
    scheduler: bool
    """Whether any worker has been heard from lately."""
    time: Instant
    notes: list[str]


def readiness(service: Service, *, needs_scheduler: bool) -> Readiness:
    """An API without a worker of its own stays ready when the workers stop: it must go on saying so."""
    try:
        with service.database.read() as tx:
            beat = heartbeats.last(tx, heartbeats.SCHEDULER)
    except UnavailableError:
        notes = ["The database is unavailable."]
        return Readiness(ready=False, database=False, scheduler=False, time=service.now(), notes=notes)
    running = scheduler_is_running(service, beat and beat.time)
    notes = [] if running else ["No worker is running the schedule."]
    return Readiness(
        ready=running or not needs_scheduler,
        database=True,
        scheduler=running,
        time=service.now(),
        notes=notes,
    )
