"""Who is asking, and whether they may."""

import hmac
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from bankfull.operations import tokens
from bankfull.operations.service import Service
from bankfull.operations.tokens import Access, TokenView

COOKIE = "bankfull_token"
"""Where a browser that has signed in to the dashboard keeps its token."""
CSRF_HEADER = "X-CSRF-Token"

_bearer = HTTPBearer(auto_error=False, description="A token from `bankfull token create`.")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(service_of)]


def csrf_proof(secret: str) -> str:
    """What the dashboard sends with its writes. Another site's page can neither read nor derive it."""
    return hmac.new(secret.encode(errors="replace"), b"csrf", "sha256").hexdigest()


def cookie_secret(request: Request) -> str | None:
    """A browser attaches the cookie whoever asks, so a write must also prove that it is the dashboard's."""
    secret = request.cookies.get(COOKIE) or None
    if secret is not None and request.method not in ("GET", "HEAD"):
        is_proven = hmac.compare_digest(
            request.headers.get(CSRF_HEADER, "").encode(), csrf_proof(secret).encode()
        )
        if not is_proven or request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
            raise HTTPException(
                403, "This did not come from the dashboard's own page. Reload it, or send a bearer token."
            )
    return secret


async def identified(request: Request, secret: str) -> TokenView:
    token = await run_in_threadpool(tokens.identify, await service_of(request), secret)
    if token is None:
        raise HTTPException(401, "The token is unknown, expired or revoked.", _CHALLENGE)
    return token


async def _authorise(request: Request, given: HTTPAuthorizationCredentials | None, needed: Access) -> str:
    """The token's holder, as the audit log names them."""
    secret = cookie_secret(request) if given is None else given.credentials
    if secret is None:
        raise HTTPException(
            401, f"This needs a token with the role {needed}, as Authorization: Bearer TOKEN.", _CHALLENGE
        )
    token = await identified(request, secret)
    if not token.role.allows(needed):
        raise HTTPException(403, f"This needs the role {needed}; the token's role is {token.role}.")
    return f"{token.name} ({token.id})"


def _needs(role: Access) -> Callable[..., Awaitable[str]]:
    async def holder(
        request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
    ) -> str:
        return await _authorise(request, given, role)

    return holder


async def _may_read(request: Request) -> None:
    if (await service_of(request)).settings.private_reads:
        await _authorise(request, await _bearer(request), Access.VIEWER)


READ = [Depends(_may_read)]
"""For a route's `dependencies`: open, unless BANKFULL_PRIVATE_READS is set."""

Ingester = Annotated[str, Depends(_needs(Access.INGEST))]
Operator = Annotated[str, Depends(_needs(Access.OPERATOR))]
