"""ETags. Clients must ask again each time, because a forecast's status changes as it ages."""

import hashlib

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class ETags:
    """Tags each answer to GET that comes in one piece, and answers 304 to a client that has it."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        held: Message | None = None

        async def tag(message: Message) -> None:
            nonlocal held
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("X-Content-Type-Options", "nosniff")
                headers.setdefault("Cache-Control", "no-cache")
                is_whole = "content-length" in headers and "etag" not in headers
                if scope["method"] == "GET" and message["status"] == 200 and is_whole:
                    held = message
                    return
            elif held is not None:
                start, held = held, None
                if not message.get("more_body"):
                    message = _tagged(scope, start, message)
                await send(start)
            await send(message)

        await self.app(scope, receive, tag)


def _tagged(scope: Scope, start: Message, body: Message) -> Message:
    headers = MutableHeaders(scope=start)
    headers["ETag"] = etag = f'"{hashlib.sha256(body.get("body", b"")).hexdigest()[:32]}"'
    known = [
        part.strip().removeprefix("W/") for part in Headers(scope=scope).get("if-none-match", "").split(",")
    ]
    if etag not in known and "*" not in known:
        return body
    start["status"] = 304
    del headers["content-length"], headers["content-type"]
    return {"type": "http.response.body", "body": b""}
