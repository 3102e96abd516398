from concurrent.futures import wait
from typing import Annotated

from fastapi import Body, Path, Request, Response
from fastapi.responses import HTMLResponse

from bankfull.api import bodies
from bankfull.api.access import READ, Operator, TheService
from bankfull.api.parameters import AfterNumber, CatchmentPath, Limit, Page, paged
from bankfull.api.routes.jobs import accepted
from bankfull.operations import model_versions
from bankfull.operations.jobs import JobView
from bankfull.operations.model_versions import ModelView
from bankfull.operations.recalibration import request as recalibration
from bankfull.operations.recalibration.request import RecalibrationRequest
from bankfull.web.reports.model_version import model_page
from bankfull.web.reports.page import content_security_policy

router = bodies.router("models")

Version = Annotated[int, Path(ge=1, lt=2**31)]

_PREPARING = (
    '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>Preparing</title>'
    '<p style="font: 1.1rem system-ui; margin: 3rem">The report is being prepared, and will appear here shortly.'
)


@router.post("/catchments/{id}/recalibrations", status_code=202)
def recalibrate(
    service: TheService,
    by: Operator,
    response: Response,
    id: CatchmentPath,
    given: Annotated[RecalibrationRequest | None, Body(examples=[{"end": "2015-10-01T00:00:00Z"}])] = None,
) -> JobView:
    """The job's result is the new model, with its scores beside the active model's and persistence's."""
    return accepted(response, recalibration.request(service, id, given or RecalibrationRequest(), by))


@router.get("/catchments/{id}/models", dependencies=READ)
def list_models(
    service: TheService, request: Request, id: CatchmentPath, after: AfterNumber = None, limit: Limit = 20
) -> Page[ModelView]:
    """Newest first."""
    return paged(
        request, model_versions.page(service, id, after, limit + 1), limit, lambda model: model.version
    )


@router.get("/catchments/{id}/models/{version}", dependencies=READ)
def get_model(service: TheService, id: CatchmentPath, version: Version) -> ModelView:
    return model_versions.get(service, id, version)


@router.post("/catchments/{id}/models/{version}/activate")
def activate_model(service: TheService, by: Operator, id: CatchmentPath, version: Version) -> ModelView:
    """Also the way to roll back. The current forecast is then issued again with this model."""
    return model_versions.activate(service, id, version, by)


@router.get(
    "/catchments/{id}/models/{version}/report",
    dependencies=READ,
    response_class=HTMLResponse,
    responses={202: {"description": "It is being prepared; the page reloads itself."}},
)
def get_model_report(
    service: TheService, request: Request, id: CatchmentPath, version: Version
) -> HTMLResponse:
    """One self-contained page: the model's scores, and a study of the record that it was fitted on."""
    study = request.app.state.studies.of(service, id, version)
    if not wait([study], timeout=1).done:
        return HTMLResponse(_PREPARING, 202, {"Refresh": "2", "Retry-After": "2"})
    return HTMLResponse(
        model_page(study.result()), headers={"Content-Security-Policy": content_security_policy()}
    )
