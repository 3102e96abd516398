from typing import Annotated, Literal

from fastapi import Body, Query, Request, Response

from bankfull.api import bodies
from bankfull.api.access import READ, Operator, TheService
from bankfull.api.parameters import CatchmentPath, End, Limit, Page, SeriesPath, Start, link, period
from bankfull.api.routes.jobs import accepted
from bankfull.operations import patch_job
from bankfull.operations.jobs import JobView
from bankfull.operations.patch_job import EstimateView, PatchRequest
from bankfull.times import STEPS, iso

router = bodies.router("patches")


@router.post("/catchments/{id}/patches", status_code=202)
def patch_gaps(
    service: TheService,
    by: Operator,
    response: Response,
    id: CatchmentPath,
    given: Annotated[PatchRequest | None, Body(examples=[{"start": "2016-01-01T00:00:00Z"}])] = None,
) -> JobView:
    """Estimate the gaps in the catchment's river gauges from one another. The readings are not touched."""
    return accepted(response, patch_job.request(service, id, given or PatchRequest(), by))


@router.get("/series/{id}/estimates", dependencies=READ)
def list_estimates(
    service: TheService,
    request: Request,
    id: SeriesPath,
    step: Annotated[
        Literal["15min", "1h", "1d"], Query(description="Of the catchment that was patched.")
    ] = "1h",
    start: Start = None,
    end: End = None,
    limit: Limit = 1000,
) -> Page[EstimateView]:
    """What patching put in the gaps, with its 90% band, oldest first."""
    found = patch_job.page(service, id, STEPS[step], *period(start, end), limit + 1)
    return Page(
        items=found[:limit], next=link(request, start=iso(found[limit].time)) if found[limit:] else None
    )
