"""Signing a browser in. Its cookie holds the token itself, so the session ends when the token does."""

from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from bankfull.api import access, bodies
from bankfull.api.access import TheService
from bankfull.fields import Shown
from bankfull.operations import tokens
from bankfull.operations.service import Service
from bankfull.operations.tokens import Access, TokenView
from bankfull.times import DAY

IDLE_SECONDS = 7 * DAY
"""An open page keeps renewing the cookie, so that a wall display stays signed in."""

router = bodies.router("dashboard", prefix="/ui")


class Holder(Shown):
    name: str
    role: Access
    csrf: str


class Session(Shown):
    holder: Holder | None
    private_reads: bool
    exercise: bool


@router.get("/session")
def get_session(service: TheService, request: Request, response: Response) -> Session:
    secret = access.cookie_secret(request) or ""
    return _session(service, request, response, secret, tokens.identify(service, secret) if secret else None)


@router.post("/session")
async def sign_in(
    service: TheService,
    request: Request,
    response: Response,
    given: Annotated[HTTPAuthorizationCredentials, Depends(HTTPBearer())],
) -> Session:
    """The token comes in a header, which another site's form cannot send."""
    token = await access.identified(request, given.credentials)
    return _session(service, request, response, given.credentials, token)


@router.delete("/session", status_code=204)
def sign_out(request: Request, response: Response) -> None:
    if access.cookie_secret(request):
        _set_cookie(request, response, "", 0)


def _session(
    service: Service, request: Request, response: Response, secret: str, token: TokenView | None
) -> Session:
    response.headers["Cache-Control"] = "no-store"
    holder = None
    if token is not None:
        _set_cookie(request, response, secret, IDLE_SECONDS)
        holder = Holder(name=token.name, role=token.role, csrf=access.csrf_proof(secret))
    settings = service.settings
    return Session(holder=holder, private_reads=settings.private_reads, exercise=settings.exercise)


def _set_cookie(request: Request, response: Response, secret: str, seconds: int) -> None:
    # Behind a proxy that ends TLS, only the headers show that the browser is using it.
    hints = (
        request.url.scheme,
        *(request.headers.get(h, "") for h in ("x-forwarded-proto", "origin", "referer")),
    )
    secure = any(hint.startswith("https") for hint in hints)
    response.set_cookie(access.COOKIE, secret, seconds, secure=secure, httponly=True, samesite="strict")
