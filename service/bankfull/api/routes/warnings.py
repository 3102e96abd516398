import gzip
from collections.abc import AsyncIterator
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Depends, Header, Path, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse

from bankfull.api import bodies
from bankfull.api.access import READ, Operator, TheService
from bankfull.api.parameters import AfterId, CatchmentPath, End, Limit, Page, Start, paged, period
from bankfull.api.routes import webhooks
from bankfull.api.streaming import Broadcast
from bankfull.fields import CATCHMENT_ID
from bankfull.formats import cap
from bankfull.operations import overview
from bankfull.operations.warnings import alerts, desk, suggestions
from bankfull.operations.warnings.desk import Acknowledgement, Withdrawal
from bankfull.operations.warnings.documents import Kind, WarningHistory, WarningView
from bankfull.operations.warnings.suggestions import Suggestions
from bankfull.specs import SEVERITIES, Severity
from bankfull.store.warnings import Selection

_warnings = bodies.router("warnings")

WarningPath = Annotated[str, Path(pattern=r"^[0-9a-z]{1,32}$", examples=["5f0c2a9be4d17c36"])]
OneCatchment = Annotated[str | None, Query(pattern=CATCHMENT_ID)]


class WarningPage(Page[WarningView]):
    scheduler: bool
    """Whether any worker has been heard from lately. Without one, no warning is raised."""


class GeoJsonResponse(JSONResponse):
    media_type = "application/geo+json"


class AtomResponse(Response):
    media_type = cap.ATOM_MEDIA_TYPE


class CapResponse(Response):
    media_type = cap.MEDIA_TYPE


@_warnings.get("/warnings", dependencies=READ)
def list_warnings(
    service: TheService,
    request: Request,
    state: Literal["active", "cleared", "all"] = "active",
    kind: Kind | None = None,
    catchment: OneCatchment = None,
    severity: Annotated[Severity, Query(description="This or graver.")] = "minor",
    acknowledged: bool | None = None,
    start: Start = None,
    end: End = None,
    after: AfterId = None,
    limit: Limit = 100,
) -> WarningPage:
    """Flood warnings and notices of lost data, newest first. With `start` or `end`, those in force then."""
    active = None if state == "all" else state == "active"
    severities = SEVERITIES[SEVERITIES.index(severity) :]
    wanted = Selection(active, catchment, kind, severities, acknowledged, period(start, end))
    found, scheduler = desk.page(service, wanted, after, limit + 1)
    return WarningPage(**vars(paged(request, found, limit, lambda warning: warning.id)), scheduler=scheduler)


@_warnings.get("/warnings/{id}", dependencies=READ)
def get_warning(service: TheService, id: WarningPath) -> WarningHistory:
    """With every message that it has sent."""
    return desk.get(service, id)


@_warnings.get("/warnings.atom", dependencies=READ, response_class=AtomResponse)
def index_warnings(service: TheService, request: Request, kind: Kind = "flood") -> Response:
    """An Atom index of CAP messages: the last of each warning in force, or ended within two days."""
    root = (service.settings.public_url or str(request.base_url)).rstrip("/")
    url = f"{root}/v1/warnings.atom" + ("" if kind == "flood" else f"?kind={kind}")
    return AtomResponse(alerts.index(service, kind, url, lambda id, n: f"{root}/v1/warnings/{id}/cap/{n}"))


@_warnings.get("/warnings/{id}/cap/{revision}", dependencies=READ, response_class=CapResponse)
def get_cap_message(
    service: TheService, id: WarningPath, revision: Annotated[int, Path(ge=1, lt=2**31)]
) -> Response:
    """One of its messages in CAP 1.2."""
    return CapResponse(alerts.alert(service, id, revision))


@_warnings.post("/warnings/{id}/acknowledge")
def acknowledge_warning(
    service: TheService,
    by: Operator,
    id: WarningPath,
    given: Annotated[Acknowledgement | None, Body(examples=[{"revision": 1, "note": "Crew called"}])] = None,
) -> WarningView:
    """Say that it has been seen. An escalation needs acknowledging anew."""
    return desk.acknowledge(service, id, given or Acknowledgement(), by)


@_warnings.post("/warnings/{id}/withdraw")
def withdraw_warning(
    service: TheService,
    by: Operator,
    id: WarningPath,
    given: Annotated[Withdrawal, Body(examples=[{"note": "Gauge destroyed; river seen to be in bank"}])],
) -> WarningView:
    """End it by hand. If its cause remains, the next forecast raises another."""
    return desk.withdraw(service, id, given, by)


@_warnings.get("/catchments/{id}/suggested-thresholds", dependencies=READ)
def suggest_thresholds(service: TheService, id: CatchmentPath) -> Suggestions:
    """From the record's peaks. They raise no warning until they are set on the catchment."""
    return suggestions.suggest(service, id)


@_warnings.get(
    "/catchments.geojson", dependencies=READ, response_model=overview.Overview, response_class=GeoJsonResponse
)
def get_overview(service: TheService, request: Request, catchment: OneCatchment = None) -> Response:
    """Every catchment with its status, risk and warnings. One without coordinates has a null geometry."""
    body, headers = overview.as_json(service, catchment), {"Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("accept-encoding", "").replace(" ", "").split(","):
        body, headers["Content-Encoding"] = gzip.compress(body, 1, mtime=0), "gzip"
    return Response(body, headers=headers, media_type=GeoJsonResponse.media_type)


async def _seated(request: Request, service: TheService) -> AsyncIterator[Broadcast]:
    state = request.app.state
    if not hasattr(state, "broadcast"):
        state.broadcast = Broadcast(service, getattr(state, "is_stopping", lambda: False))
    with state.broadcast.seat():
        yield state.broadcast


@_warnings.get(
    "/events",
    dependencies=READ,
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
)
async def follow_events(
    broadcast: Annotated[Broadcast, Depends(_seated)],
    last_event_id: Annotated[int | None, Header(ge=0, lt=2**31)] = None,
) -> StreamingResponse:
    """Server-sent events: `warning`, `forecasts` and `heartbeat`. It ends after 15 minutes; reconnect."""
    headers = {"X-Accel-Buffering": "no"}
    return StreamingResponse(broadcast.follow(last_event_id), headers=headers, media_type="text/event-stream")


router = APIRouter()
router.include_router(_warnings)
router.include_router(webhooks.router)
