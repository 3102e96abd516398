"""Running an addition: here and now for a command, or as a job for the API."""

from concurrent.futures import CancelledError
from pathlib import Path
from typing import BinaryIO

from bankfull.fields import Given
from bankfull.operations import jobs
from bankfull.operations.feeds import polling
from bankfull.operations.feeds.adding import from_file, from_gauge
from bankfull.operations.feeds.adding import plan as plans
from bankfull.operations.feeds.adding.finishing import FITTING, Added, Fitter, finish
from bankfull.operations.feeds.adding.from_file import FileAddition
from bankfull.operations.feeds.adding.from_gauge import GaugeAddition
from bankfull.operations.inputs import load_inputs
from bankfull.operations.recalibration import job as recalibration
from bankfull.operations.recalibration.request import RecalibrationRequest
from bankfull.operations.scores import stage
from bankfull.operations.service import Service, attach
from bankfull.settings import Settings
from bankfull.store import catchments
from bankfull.times import iso
from bankfull_models.model import Progress

KIND = "addition"
ATTEMPTS = 4
"""At each request, since someone is waiting and no next poll will make up for a failure."""


class _Work(Given):
    gauge: GaugeAddition | None = None
    """None where a file's readings have been stored already."""


def add_gauge(service: Service, given: GaugeAddition, by: str, progress: Progress) -> Added:
    id = given.catchment
    return _run(service, id, given, by, progress, lambda: _fit(service, id, progress))


def add_file(service: Service, path: Path, given: FileAddition, by: str, progress: Progress) -> Added:
    progress(0.0, "Reading the file")
    with plans.alone(service, given.id):
        from_file.begin(service, path, given, by)
    return _run(service, given.id, None, by, progress, lambda: _fit(service, given.id, progress))


def request_gauge(service: Service, given: GaugeAddition, by: str) -> jobs.JobView:
    with service.database.write() as tx:
        plans.standing(tx, given.catchment, given.gauge, given.fingerprint())
        return jobs.enqueue(service, tx, KIND, given.catchment, _Work(gauge=given), by)


def request_file(service: Service, file: BinaryIO, given: FileAddition, by: str) -> jobs.JobView:
    """The file is read and stored at once, so that any worker can do the rest."""
    with plans.alone(service, given.id):
        from_file.begin(service, file, given, by)
    with service.database.write() as tx:
        return jobs.enqueue(service, tx, KIND, given.id, _Work(), by)


def handle(run: jobs.Run) -> None:
    service, job, id = run.service, run.job, str(run.job.catchment)

    def progress(share: float, doing: str) -> None:
        if run.pool.is_closed:
            raise CancelledError("the worker is stopping")
        run.progress(share, doing)

    def fit() -> recalibration.Candidate:
        return run.pool.submit(_fit_task, service.settings, service.now(), job.id, id).result()

    added = _run(service, id, _Work.model_validate_json(job.request).gauge, job.requested_by, progress, fit)
    with service.database.write() as tx:
        run.succeed(tx, added)


def _run(
    service: Service, id: str, gauge: GaugeAddition | None, by: str, progress: Progress, fit: Fitter
) -> Added:
    client = polling.client_for(service, attempts=ATTEMPTS)
    with plans.alone(service, id):
        if gauge is not None:
            from_gauge.begin(service, client, gauge, by, progress)
        return finish(service, client, id, by, progress, fit)


def _fit(service: Service, id: str, progress: Progress) -> recalibration.Candidate:
    """Up to the river's last reading, since the weather may go on for years after it."""
    with service.database.read() as tx:
        inputs = load_inputs(tx, catchments.get(tx, id))
    last = inputs.target.series.last_time if inputs.target else None
    given = RecalibrationRequest(end=None if last is None else iso(inputs.step_holding(last) + 1))
    return recalibration.fit(service, id, given, stage(progress, *FITTING))


def _fit_task(settings: Settings, now: int, job_id: str, id: str) -> recalibration.Candidate:
    service = attach(settings, now)
    return _fit(service, id, jobs.reporter(service, job_id))
