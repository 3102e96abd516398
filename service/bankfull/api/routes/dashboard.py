"""The dashboard's files, and the reads that only it needs. None of this is part of the public API."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from bankfull.api.access import READ, TheService
from bankfull.api.parameters import CatchmentPath
from bankfull.api.routes import session
from bankfull.fields import CatchmentId
from bankfull.operations import reaches, sketches
from bankfull.operations.reaches import Station
from bankfull.operations.sketches import Sketch
from bankfull.web import dashboard
from bankfull.web.dashboard import RecentSkill

router = APIRouter(include_in_schema=False)
router.include_router(session.router)


@router.api_route("/", methods=["GET", "HEAD"])
def get_dashboard() -> Response:
    return get_dashboard_file("index.html")


@router.get("/ui/static/{name:path}")
def get_dashboard_file(name: str) -> Response:
    """Open even where reads are private: the files hold no data, and the sign-in form is among them."""
    content, media_type = dashboard.static_file(name)
    return Response(content, headers=dashboard.HEADERS, media_type=media_type)


@router.get("/ui/sketches", dependencies=READ)
def get_sketches(
    service: TheService, id: Annotated[list[CatchmentId], Query(max_length=50)]
) -> dict[str, Sketch]:
    return sketches.of_catchments(service, id)


@router.get("/ui/links", dependencies=READ)
def get_links(service: TheService) -> dict[str, list[str]]:
    return reaches.links(service)


@router.get("/ui/catchments/{id}/river", dependencies=READ)
def get_river(service: TheService, id: CatchmentPath) -> list[Station]:
    return reaches.along_river(service, id)


@router.get("/ui/catchments/{id}/skill", dependencies=READ)
def get_recent_skill(service: TheService, id: CatchmentPath) -> RecentSkill:
    return dashboard.recent_skill(service, id)
