from copy import copy
from typing import Annotated, Any

from fastapi import Body, Request, Response
from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator, create_model

from bankfull.api import bodies
from bankfull.api.access import READ, Operator, TheService
from bankfull.api.parameters import AfterId, CatchmentPath, Limit, Page, paged
from bankfull.errors import InvalidInputError, describe
from bankfull.fields import Given
from bankfull.operations import catchments
from bankfull.operations.catchments import CatchmentView, NewCatchment

router = bodies.router("catchments")

_SMALLEST = {"id": "yellow-river", "name": "Yellow River near Ion", "area_km2": 572.4}
_THRESHOLDS = {"thresholds": [{"name": "Road closed", "flow_m3s": 120, "severity": "moderate"}]}


def _or_null(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return None if value is None else validate(value)


def _optional_fields() -> dict[str, Any]:
    """Those of a new catchment, each of which may be left out or null."""
    fields = {name: copy(field) for name, field in NewCatchment.model_fields.items()}
    for field in fields.values():
        field.default, field.metadata = None, [*field.metadata, WrapValidator(_or_null)]
    return {name: (field.annotation, field) for name, field in fields.items()}


CatchmentChanges = create_model("CatchmentChanges", __base__=Given, **_optional_fields())


@router.post("/catchments", status_code=201)
def create_catchment(
    service: TheService,
    by: Operator,
    response: Response,
    new: Annotated[NewCatchment, Body(examples=[_SMALLEST])],
) -> CatchmentView:
    created = catchments.create(service, new, by)
    response.headers["Location"] = f"/v1/catchments/{created.id}"
    return created


@router.get("/catchments", dependencies=READ)
def list_catchments(
    service: TheService, request: Request, after: AfterId = None, limit: Limit = 100
) -> Page[CatchmentView]:
    return paged(request, catchments.page(service, after, limit + 1), limit, lambda catchment: catchment.id)


@router.get("/catchments/{id}", dependencies=READ)
def get_catchment(service: TheService, id: CatchmentPath) -> CatchmentView:
    return catchments.get(service, id)


@router.patch("/catchments/{id}")
def change_catchment(
    service: TheService,
    by: Operator,
    id: CatchmentPath,
    changes: Annotated[CatchmentChanges, Body(examples=[_THRESHOLDS])],
) -> CatchmentView:
    """Each field that is given replaces the old one whole, and null restores its default."""
    given: Given = changes
    if getattr(given, "id", None) not in (None, id):
        raise InvalidInputError("id: a catchment keeps its id.")
    try:
        return catchments.update(service, id, given.model_dump(mode="json", exclude_unset=True), by)
    except ValidationError as error:
        raise InvalidInputError(describe(error.errors())) from None


@router.delete("/catchments/{id}", status_code=204)
def delete_catchment(service: TheService, by: Operator, id: CatchmentPath) -> None:
    """With its models, its forecasts, and the readings uploaded to it that no other catchment uses."""
    catchments.delete(service, id, by)
