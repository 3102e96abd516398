from typing import Annotated

from fastapi import Path, Query, Request, Response

from bankfull.api import bodies
from bankfull.api.access import READ, TheService
from bankfull.api.parameters import Limit, Page, paged
from bankfull.fields import CATCHMENT_ID
from bankfull.operations import jobs
from bankfull.operations.jobs import JobView

router = bodies.router("jobs")

_JOB_ID = r"^[A-Za-z0-9-]{1,64}$"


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
def get_job(service: TheService, id: Annotated[str, Path(pattern=_JOB_ID)]) -> JobView:
    return jobs.get(service, id)
