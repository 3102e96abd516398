"""Request bodies, within their limits."""

import asyncio
import tempfile
from codecs import BOM_UTF8
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any, BinaryIO, cast

import pydantic_core
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel

from bankfull.api import problems
from bankfull.api.access import service_of

MEGABYTE = 1 << 20
STALLED_SECONDS = 60

FILE_BODY: dict[str, Any] = {
    "text/csv": {
        "schema": {"type": "string"},
        "example": "time,rain_mm,flow_m3s\n2016-08-24T17:00:00Z,4.2,31.5\n2016-08-24T18:00:00Z,0.6,44.1\n",
    },
    "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
}
"""OpenAPI for a body that is any file we read."""


async def _chunks(request: Request, most_mb: float, setting: str) -> AsyncIterator[bytes]:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "Compressed bodies are not accepted; send it without a Content-Encoding.")
    too_large = HTTPException(413, f"The body is over the limit of {most_mb:g} MB ({setting}).")
    if int(request.headers.get("content-length", 0)) > most_mb * MEGABYTE:
        raise too_large
    size, stream = 0, request.stream()
    while True:
        try:
            async with asyncio.timeout(STALLED_SECONDS):
                chunk = await anext(stream, None)
        except TimeoutError:
            raise HTTPException(408, f"Nothing more of the body came for {STALLED_SECONDS} s.") from None
        if chunk is None:
            return
        if (size := size + len(chunk)) > most_mb * MEGABYTE:
            raise too_large
        yield chunk


@asynccontextmanager
async def uploaded(request: Request) -> AsyncIterator[BinaryIO]:
    """The whole body as a file, so that a slow sender holds no transaction open."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(
            415, "Send the file itself as the body, as with curl --data-binary @FILE, not a form."
        )
    most_mb = (await service_of(request)).settings.max_upload_mb
    with tempfile.SpooledTemporaryFile(MEGABYTE) as file:
        async for chunk in _chunks(request, most_mb, "BANKFULL_MAX_UPLOAD_MB"):
            file.write(chunk)
        file.seek(0)
        yield cast(BinaryIO, file)


def inlined_schema(model: type[BaseModel]) -> Any:
    """OpenAPI for a body that the route parses itself, and so has no place among the components."""
    schema = model.model_json_schema()
    parts = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, dict):
            return (
                inline(parts[node["$ref"].split("/")[-1]])
                if "$ref" in node
                else {k: inline(v) for k, v in node.items()}
            )
        return [inline(item) for item in node] if isinstance(node, list) else node

    return inline(schema)


class _JsonRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            most_mb = (await service_of(self)).settings.max_json_mb
            self._body = b"".join([chunk async for chunk in _chunks(self, most_mb, "BANKFULL_MAX_JSON_MB")])
        return self._body

    async def json(self) -> Any:
        """Unlike the standard library's, this parser refuses NaN, lone surrogates and deep nesting."""
        try:
            return pydantic_core.from_json((await self.body()).removeprefix(BOM_UTF8), allow_inf_nan=False)
        except ValueError as error:
            raise HTTPException(400, f"The body is not JSON that can be read: {error}.") from None


class _LimitedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def limited(request: Request) -> Response:
            return await handle(_JsonRequest(request.scope, request.receive))

        return limited


def router(tag: str, prefix: str = "/v1") -> APIRouter:
    """A router whose JSON bodies are limited and whose errors are documented."""
    return APIRouter(
        prefix=prefix, tags=[tag], route_class=_LimitedRoute, responses=problems.documented("4XX", 503)
    )
