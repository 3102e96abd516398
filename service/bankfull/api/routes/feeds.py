from typing import Annotated, Any

from fastapi import Body, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from bankfull.api import bodies
from bankfull.api.access import READ, Ingester, Operator, TheService
from bankfull.api.parameters import AfterNumber, Limit, Page, paged
from bankfull.api.routes.jobs import accepted
from bankfull.fields import CATCHMENT_ID
from bankfull.formats.table import ReadOptions
from bankfull.operations.feeds import registry
from bankfull.operations.feeds.adding import running
from bankfull.operations.feeds.adding.from_file import FileAddition
from bankfull.operations.feeds.adding.from_gauge import GaugeAddition
from bankfull.operations.feeds.registry import FeedView, NewFeed
from bankfull.operations.inspection import Inspection, inspect_file
from bankfull.operations.jobs import JobView

router = bodies.router("feeds")

FeedPath = Annotated[int, Path(ge=1, lt=2**31)]

_FILE: dict[str, Any] = {"requestBody": {"required": True, "content": bodies.FILE_BODY}}
_EXAMPLE = {"catchment": "yellow-river", "source": {"service": "usgs", "site": "05389000"}}


@router.post("/additions", status_code=202)
def add_river_from_gauge(
    service: TheService,
    by: Operator,
    response: Response,
    given: Annotated[GaugeAddition, Body(examples=[{"gauge": "usgs:05389000"}])],
) -> JobView:
    """As `bankfull add`. The job's result says what was chosen, and holds the model with its scores.

    Asking again in the same words goes on from where a failed job stopped.
    """
    return accepted(response, running.request_gauge(service, given, by))


@router.post("/additions/file", status_code=202, openapi_extra=_FILE)
async def add_river_from_file(
    service: TheService,
    by: Operator,
    request: Request,
    response: Response,
    given: Annotated[FileAddition, Query()],
) -> JobView:
    """As for a gauge. A file that cannot be read is refused at once."""
    async with bodies.uploaded(request) as file:
        return accepted(response, await run_in_threadpool(running.request_file, service, file, given, by))


@router.post("/inspections", openapi_extra=_FILE)
async def inspect_upload(
    by: Ingester, request: Request, options: Annotated[ReadOptions, Query()]
) -> Inspection:
    """How a file is understood, as `bankfull inspect` shows it. Nothing is stored."""
    async with bodies.uploaded(request) as file:
        return await run_in_threadpool(inspect_file, file, options)


@router.post("/feeds", status_code=201)
def create_feed(
    service: TheService, by: Operator, response: Response, new: Annotated[NewFeed, Body(examples=[_EXAMPLE])]
) -> FeedView:
    """A worker polls it within seconds."""
    feed = registry.create(service, new, by)
    response.headers["Location"] = f"/v1/feeds/{feed.id}"
    return feed


@router.get("/feeds", dependencies=READ)
def list_feeds(
    service: TheService,
    request: Request,
    catchment: Annotated[str | None, Query(pattern=CATCHMENT_ID)] = None,
    after: AfterNumber = None,
    limit: Limit = 100,
) -> Page[FeedView]:
    """Each feed's last success, last error and next poll."""
    return paged(request, registry.page(service, catchment, after, limit + 1), limit, lambda feed: feed.id)


@router.get("/feeds/{id}", dependencies=READ)
def get_feed(service: TheService, id: FeedPath) -> FeedView:
    return registry.get(service, id)


@router.delete("/feeds/{id}", status_code=204)
def delete_feed(service: TheService, by: Operator, id: FeedPath) -> None:
    """Its readings stay."""
    registry.delete(service, id, by)


@router.post("/feeds/{id}/poll", status_code=202)
def poll_feed(service: TheService, by: Operator, response: Response, id: FeedPath) -> FeedView:
    """Make it due now. A pause that its provider has asked for still holds."""
    response.headers["Location"] = f"/v1/feeds/{id}"
    return registry.request_poll(service, id, by)
