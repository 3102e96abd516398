from typing import Annotated, Any

from fastapi import Body, Query, Request
from fastapi.concurrency import run_in_threadpool

from bankfull.api import bodies
from bankfull.api.access import READ, Ingester, Operator, TheService
from bankfull.api.parameters import CatchmentPath, End, Page, SeriesPath, Start, link, period
from bankfull.formats.table import ReadOptions
from bankfull.operations import history, ingest
from bankfull.operations.history import CatchmentReading, RecordView, SeriesReading
from bankfull.operations.ingest import NewRuling, Receipt
from bankfull.times import iso

router = bodies.router("readings")

Options = Annotated[ReadOptions, Query()]
Rows = Annotated[int, Query(ge=1, le=10_000, description="The most times on a page.")]


def _body(**example: float) -> dict[str, Any]:
    """OpenAPI for a body of readings: JSON rows, or any file that we read."""
    row = {
        "type": "object",
        "required": ["time"],
        "properties": {"time": {"type": "string", "format": "date-time"}},
        "additionalProperties": {"type": ["number", "null"]},
    }
    rows = {"type": "array", "items": row}
    json = {
        "schema": {
            "anyOf": [{"type": "object", "required": ["readings"], "properties": {"readings": rows}}, rows]
        },
        "example": {"readings": [{"time": "2016-08-24T18:00:00Z", **example}]},
    }
    return {"requestBody": {"required": True, "content": {"application/json": json, **bodies.FILE_BODY}}}


@router.post("/catchments/{id}/readings", openapi_extra=_body(rain_mm=0.6, flow_m3s=44.1))
async def add_catchment_readings(
    service: TheService, by: Ingester, request: Request, id: CatchmentPath, options: Options
) -> Receipt:
    """Stored whole or not at all. A different value for a time is a correction; the same changes nothing."""
    async with bodies.uploaded(request) as file:
        return await run_in_threadpool(ingest.into_catchment, service, id, file, options)


@router.post("/series/{id}/readings", openapi_extra=_body(value=0.6))
async def add_series_readings(
    service: TheService, by: Ingester, request: Request, id: SeriesPath, options: Options
) -> Receipt:
    """As for a catchment, with one column: `value`, or the series' quantity."""
    async with bodies.uploaded(request) as file:
        return await run_in_threadpool(ingest.into_series, service, id, file, options)


@router.get("/catchments/{id}/readings", dependencies=READ)
def list_catchment_readings(
    service: TheService,
    request: Request,
    id: CatchmentPath,
    start: Start = None,
    end: End = None,
    limit: Rows = 1000,
) -> Page[CatchmentReading]:
    """As they were sent, with any corrections, oldest first."""
    found, following = history.of_catchment(service, id, *period(start, end), limit)
    return Page(items=found, next=None if following is None else link(request, start=iso(following)))


@router.get("/series/{id}/readings", dependencies=READ)
def list_series_readings(
    service: TheService,
    request: Request,
    id: SeriesPath,
    start: Start = None,
    end: End = None,
    limit: Rows = 1000,
    revisions: Annotated[bool, Query(description="Also give the values that were corrected.")] = False,
) -> Page[SeriesReading]:
    """Oldest first."""
    found, following = history.of_series(service, id, *period(start, end), limit, revisions=revisions)
    return Page(items=found, next=None if following is None else link(request, start=iso(following)))


@router.get("/catchments/{id}/record", dependencies=READ)
def get_record(service: TheService, id: CatchmentPath, start: Start = None, end: End = None) -> RecordView:
    """The readings as the model sees them, and those that the checks left out. By default the last 168 steps."""
    return history.record(service, id, start, end)


@router.post("/series/{id}/rulings")
def rule_on_readings(
    service: TheService,
    by: Operator,
    id: SeriesPath,
    ruling: Annotated[NewRuling, Body(examples=[{"start": "2016-08-24T18:00:00Z", "ruling": "accept"}])],
) -> Receipt:
    """Overrule the checks either way. The filter rewinds, and the next forecast takes account of it."""
    return ingest.rule(service, id, ruling, by)
