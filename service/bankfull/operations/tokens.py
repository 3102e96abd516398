"""Access tokens and their roles."""

import hashlib
import secrets
from enum import StrEnum
from typing import Literal

from bankfull.errors import NotFoundError
from bankfull.fields import Instant, Shown
from bankfull.operations.service import Service
from bankfull.store import audit, tokens
from bankfull.store.tokens import StoredToken
from bankfull.times import DAY


class Access(StrEnum):
    """Each role may do all that those before it may."""

    VIEWER = "viewer"
    INGEST = "ingest"
    OPERATOR = "operator"

    def allows(self, needed: "Access") -> bool:
        order = list(Access)
        return order.index(self) >= order.index(needed)


class TokenView(Shown):
    id: str
    name: str
    role: Access
    standing: Literal["active", "expired", "revoked"]
    created_at: Instant
    expires_at: Instant | None


def create(
    service: Service, role: Access, name: str, expires_days: float | None, by: str
) -> tuple[str, TokenView]:
    """The secret, which cannot be had again, and what is kept of it."""
    id, now = secrets.token_hex(4), service.wall_now()
    secret = f"bf_{id}_{secrets.token_urlsafe(32)}"
    token = StoredToken(
        id, name, role.value, now, None if expires_days is None else now + round(expires_days * DAY)
    )
    with service.database.write() as tx:
        tokens.add(tx, token, _digest(secret))
        audit.record(tx, service.now(), by, "token.create", id, name=name, role=role)
    return secret, _view(service, token)


def identify(service: Service, secret: str) -> TokenView | None:
    """The token, unless it is unknown, revoked or expired."""
    with service.database.read() as tx:
        token = tokens.by_digest(tx, _digest(secret))
    found = token and _view(service, token)
    return found if found and found.standing == "active" else None


def every(service: Service) -> list[TokenView]:
    with service.database.read() as tx:
        return [_view(service, token) for token in tokens.every(tx)]


def revoke(service: Service, id: str, by: str) -> None:
    with service.database.write() as tx:
        if not tokens.revoke(tx, id, service.wall_now()):
            raise NotFoundError(f"There is no token with the id {id!r}; `bankfull token list` shows the ids.")
        audit.record(tx, service.now(), by, "token.revoke", id)


def _view(service: Service, token: StoredToken) -> TokenView:
    expired = token.expires_at is not None and token.expires_at <= service.wall_now()
    standing = "revoked" if token.revoked_at is not None else "expired" if expired else "active"
    return TokenView(**token._asdict(), standing=standing)


def _digest(secret: str) -> str:
    # The secret holds 256 random bits, so a fast hash is enough.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
