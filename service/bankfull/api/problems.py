"""Errors as RFC 9457 problem details."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bankfull import errors
from bankfull_models.errors import DataError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type[Exception], int] = {
    errors.TooLargeError: 413,
    errors.InvalidInputError: 422,
    DataError: 422,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    text = detail.encode(errors="replace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=text).model_dump_json()
    return Response(body, status, headers, MEDIA_TYPE)


def documented(*statuses: int | str) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}
    return {status: {"description": "A problem, with its cause", "content": content} for status in statuses}


def install(app: FastAPI) -> None:
    for kind in (
        errors.BankfullError,
        DataError,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        OSError,
        Exception,
    ):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, str(error.detail), error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, _describe(error.errors()))
    if isinstance(error, ClientDisconnect):
        return problem(400, "The request was cut off, and nothing of it was stored.")
    if isinstance(error, errors.TooManyRequestsError):
        return problem(429, str(error), {"Retry-After": str(error.retry_after_seconds)})
    if isinstance(error, errors.UnavailableError | OSError):
        log.error("request could not be served", extra={"path": request.url.path, "reason": str(error)})
        detail = "The database or the disk is unavailable. It is safe to send the request again."
        return problem(503, detail, {"Retry-After": "5"})
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return problem(status, str(error))
    return problem(500, "An internal error; the server's log has the cause.")


def _describe(faults: Sequence[Any]) -> str:
    if faults[0]["type"] == "model_attributes_type" and faults[0]["loc"] == ("body",):
        return "The body should be a JSON object, sent with Content-Type: application/json."
    return errors.describe({**fault, "loc": fault["loc"][1:]} for fault in faults)
