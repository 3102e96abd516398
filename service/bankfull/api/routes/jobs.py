from typing import Annotated

from fastapi import Path, Query, Request, Response

from bankfull.api import bodies
from bankfull.api.access import READ, TheService
from bankfull.api.parameters import Limit, Page, paged
from bankfull.fields import CATCHMENT_ID
from bankfull.operations import jobs
from bankfull.operations.feeds.adding.finishing import Added
from bankfull.operations.forecasting.runs import RunResult
from bankfull.operations.jobs import JobView
from bankfull.operations.model_versions import ModelView
from bankfull.operations.patch_job import PatchResult

router = bodies.router("jobs")

_JOB_ID = r"^[A-Za-z0-9-]{1,64}$"


class JobWithResult(JobView):
    result: ModelView | RunResult | PatchResult | Added | None  # type: ignore[assignment]
    """By `kind`: recalibration, forecast-run, patch or addition."""


def accepted(response: Response, job: JobView) -> JobView:
    """For a route that answers 202."""
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.get("/jobs", dependencies=READ)
def list_jobs(
    service: TheService,
    request: Request,
    catchment: Annotated[str | None, Query(pattern=CATCHMENT_ID)] = None,
    after: Annotated[str | None, Query(pattern=_JOB_ID, description="Set by the `next` link.")] = None,
    limit: Limit = 20,
) -> Page[JobView]:
    """Newest first."""
    return paged(request, jobs.page(service, catchment, after, limit + 1), limit, lambda job: job.id)


@router.get("/jobs/{id}", dependencies=READ)
def get_job(service: TheService, id: Annotated[str, Path(pattern=_JOB_ID)]) -> JobWithResult:
    return JobWithResult.model_validate(dict(jobs.get(service, id)))
