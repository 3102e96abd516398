import codecs
from typing import Annotated, Any, BinaryIO

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, ValidationError

from bankfull.api import bodies
from bankfull.api.access import READ, Ingester, TheService
from bankfull.api.parameters import CatchmentPath, Page, paged
from bankfull.errors import InvalidInputError, TooLargeError, describe
from bankfull.fields import Moment
from bankfull.formats import limits
from bankfull.formats.json_text import load_json
from bankfull.formats.table import ReadOptions
from bankfull.operations import rain_forecasts
from bankfull.operations.rain_forecasts import NewRainForecast, RainForecastView, RainReceipt
from bankfull.times import iso

router = bodies.router("rain forecasts")

_ENSEMBLE = {
    "issued_at": "2016-08-24T18:00:00Z",
    "steps": [
        {"valid_at": "2016-08-24T19:00:00Z", "rain_mm": [0.0, 2.5, 1.1]},
        {"valid_at": "2016-08-24T20:00:00Z", "rain_mm": [0.4, 6.0, 3.2]},
    ],
}
_CSV = "issued_at,valid_at,rain_mm\n2016-08-24T12:00:00Z,2016-08-24T19:00:00Z,2.5\n"
_CONTENT: dict[str, Any] = {
    "application/json": {"schema": bodies.inlined_schema(NewRainForecast), "example": _ENSEMBLE},
    "text/csv": {"schema": {"type": "string"}, "example": _CSV},
}


class FileOptions(ReadOptions):
    issued_at: Moment | None = Field(None, description="For a file that does not say when it was issued.")


@router.post(
    "/catchments/{id}/rain-forecasts", openapi_extra={"requestBody": {"required": True, "content": _CONTENT}}
)
async def add_rain_forecasts(
    service: TheService,
    by: Ingester,
    request: Request,
    id: CatchmentPath,
    options: Annotated[FileOptions, Query()],
) -> RainReceipt:
    """One series or an ensemble as JSON, or a file of any number of issues. The next forecast uses the newest."""
    async with bodies.uploaded(request) as file:
        if (new := await run_in_threadpool(_own_json, file, service.settings.max_json_mb)) is not None:
            return await run_in_threadpool(rain_forecasts.push, service, id, new)
        return await run_in_threadpool(
            rain_forecasts.push_file, service, id, file, options, options.issued_at
        )


@router.get("/catchments/{id}/rain-forecasts", dependencies=READ)
def list_rain_forecasts(
    service: TheService,
    request: Request,
    id: CatchmentPath,
    after: Annotated[Moment | None, Query(description="Set by the `next` link.")] = None,
    limit: Annotated[int, Query(ge=1, le=100)] = 10,
) -> Page[RainForecastView]:
    """The archive, newest first."""
    found = rain_forecasts.page(service, id, after, limit + 1)
    return paged(request, found, limit, lambda forecast: iso(forecast.issued_at))


def _own_json(file: BinaryIO, most_mb: float) -> NewRainForecast | None:
    """None for any other file, such as a weather service's own JSON."""
    start = file.read(256)
    is_object = start.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")
    text = start + file.read(limits.JSON_BYTES) if is_object else b""
    file.seek(0)
    document = load_json(text) if is_object else {}
    if not document.keys() & NewRainForecast.model_fields.keys():
        return None
    if len(text) > most_mb * bodies.MEGABYTE:
        raise TooLargeError(
            f"The body is over the limit of {most_mb:g} MB (BANKFULL_MAX_JSON_MB); send it as CSV."
        )
    try:
        return NewRainForecast.model_validate(document)
    except ValidationError as error:
        raise InvalidInputError(describe(error.errors())) from None
