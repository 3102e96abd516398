from typing import Literal

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from bankfull.api import bodies
from bankfull.api.access import READ, TheService
from bankfull.fields import Shown
from bankfull.operations import health
from bankfull.operations.health import Readiness

router = bodies.router("monitoring", prefix="")


class Liveness(Shown):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def get_health() -> Liveness:
    """The process is alive."""
    return Liveness()


@router.get("/readyz", responses={503: {"model": Readiness, "description": "Not ready"}})
def get_readiness(service: TheService, request: Request, response: Response) -> Readiness:
    """The database answers and, where this process has a worker, the schedule is running."""
    found = health.readiness(service, needs_scheduler=request.app.state.has_worker)
    response.status_code = 200 if found.ready else 503
    return found


@router.get("/metrics", dependencies=READ, response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """For Prometheus. Any one API process gives the figures of the whole deployment."""
    return Response(
        generate_latest(request.app.state.metrics), media_type="text/plain; version=0.0.4; charset=utf-8"
    )
