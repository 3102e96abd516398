import asyncio
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from fastapi import Body, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from bankfull.api import bodies
from bankfull.api.access import READ, Operator, TheService, service_of
from bankfull.api.parameters import CatchmentPath, End, Page, Start, link, paged, period
from bankfull.api.routes.jobs import accepted
from bankfull.operations import verification
from bankfull.operations.forecasting import archive, exports, latest, runs, what_if
from bankfull.operations.forecasting.documents import ForecastView
from bankfull.operations.forecasting.runs import RunRequest
from bankfull.operations.forecasting.what_if import WhatIf
from bankfull.operations.jobs import JobView
from bankfull.operations.verification import Question, VerificationView

router = bodies.router("forecasts")

_PAST_RUN = {"at": "2016-08-24T18:00:00Z", "catchments": ["yellow-river"]}
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {kind: {"schema": {"type": "string"}} for kind in ("text/csv", "application/xml")}}
}

Format = Literal["json", "csv", "pi-xml"]


@router.get("/catchments/{id}/forecast", dependencies=READ, response_model=ForecastView, responses=_FILES)
async def get_forecast(request: Request, id: CatchmentPath, format: Format = "json") -> Response:
    """The latest. Read `status` before acting on it."""
    service = await service_of(request)
    if format == "json":
        found = await asyncio.wrap_future(request.app.state.lookups.find(service, id))
        return Response(latest.as_json(service, id, found), media_type="application/json")
    return await run_in_threadpool(
        lambda: _file([archive.latest(service, id)], format, f"{id}-forecast", None)
    )


@router.get(
    "/catchments/{id}/forecasts", dependencies=READ, response_model=Page[ForecastView], responses=_FILES
)
def list_forecasts(
    service: TheService,
    request: Request,
    id: CatchmentPath,
    start: Start = None,
    end: End = None,
    after: Annotated[
        str | None, Query(pattern=r"^-?[0-9]{1,11}\.[0-9]{1,9}$", description="Set by the `next` link.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 24,
    format: Format = "json",
) -> Page[ForecastView] | Response:
    """The archive by issue time, newest first. As a file, the next page is in the Link header."""
    time, _, revision = (after or "").partition(".")
    found = archive.page(
        service, id, *period(start, end), (int(time), int(revision)) if after else None, limit + 1
    )
    page = paged(request, found, limit, lambda forecast: f"{forecast.issued_at}.{forecast.revision}")
    following = page.next
    if following and format == "pi-xml":  # which leaves out a time's earlier revisions
        last = page.items[-1].issued_at
        is_more = archive.page(service, id, *period(start, end), (last, 0), 1)
        following = link(request, after=f"{last}.0") if is_more else None
    return page if format == "json" else _file(page.items, format, f"{id}-forecasts", following)


def _file(forecasts: Sequence[ForecastView], format: Format, name: str, following: str | None) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format.removeprefix("pi-")}"'}
    if following:
        headers["Link"] = f'<{following}>; rel="next"'
    if format == "csv":
        return Response(exports.as_csv(forecasts), headers=headers, media_type="text/csv")
    return Response(exports.as_pi_xml(forecasts), headers=headers, media_type="application/xml")


@router.post("/forecast-runs", status_code=202)
def run_forecasts(
    service: TheService,
    by: Operator,
    response: Response,
    given: Annotated[RunRequest | None, Body(examples=[_PAST_RUN])] = None,
) -> JobView:
    """Forecast now, without waiting for the schedule, or replay a past time. A replay notifies nobody."""
    return accepted(response, runs.request(service, given or RunRequest(), by))


@router.post("/catchments/{id}/what-if", dependencies=READ)
def suppose_rain(
    service: TheService,
    id: CatchmentPath,
    given: Annotated[WhatIf, Body(examples=[{"rain_mm": 40, "hours": 6}])],
) -> ForecastView:
    """The forecast if this much rain fell over these hours. Nothing is stored, so it counts as a read."""
    return what_if.suppose(service, id, given)


@router.get("/catchments/{id}/verification", dependencies=READ)
def get_verification(
    service: TheService,
    id: CatchmentPath,
    start: Start = None,
    end: End = None,
    threshold: Annotated[
        float | None, Query(gt=-1e7, lt=1e7, description="In place of the catchment's own.")
    ] = None,
    within_hours: Annotated[
        float | None, Query(gt=0, le=2000, description="For thresholds; by default 6.")
    ] = None,
) -> VerificationView:
    """How the stored forecasts turned out. By default those of the last 2,160 steps (90 days of hours)."""
    return verification.verify_issued(service, id, Question(start, end, threshold, within_hours))
