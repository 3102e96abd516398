from typing import Annotated

from fastapi import Body, Request, Response

from bankfull.api import bodies
from bankfull.api.access import READ, Operator, TheService
from bankfull.api.parameters import AfterId, Limit, Page, SeriesPath, paged
from bankfull.operations import series
from bankfull.operations.series import NewSeries, SeriesView

router = bodies.router("series")

_EXAMPLE = {"id": "waukon-rain", "name": "Waukon", "quantity": "rain_mm"}


@router.post("/series", status_code=201)
def create_series(
    service: TheService,
    by: Operator,
    response: Response,
    new: Annotated[NewSeries, Body(examples=[_EXAMPLE])],
) -> SeriesView:
    """A gauge in its own right, which any catchment may then list in its `gauges`."""
    created = series.create(service, new, by)
    response.headers["Location"] = f"/v1/series/{created.id}"
    return created


@router.get("/series", dependencies=READ)
def list_series(
    service: TheService, request: Request, after: AfterId = None, limit: Limit = 100
) -> Page[SeriesView]:
    return paged(request, series.page(service, after, limit + 1), limit, lambda found: found.id)


@router.get("/series/{id}", dependencies=READ)
def get_series(service: TheService, id: SeriesPath) -> SeriesView:
    return series.get(service, id)


@router.delete("/series/{id}", status_code=204)
def delete_series(service: TheService, by: Operator, id: SeriesPath) -> None:
    """With its readings. Refused while a catchment uses it."""
    series.delete(service, id, by)
