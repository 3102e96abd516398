from typing import Annotated

from fastapi import Path, Query, Request

from bankfull.api import bodies
from bankfull.api.access import Operator, TheService
from bankfull.api.parameters import AfterNumber, Limit, Page, paged
from bankfull.operations import audit, tokens
from bankfull.operations.audit import AuditEntry
from bankfull.operations.tokens import TokenView

router = bodies.router("administration")


@router.get("/audit")
def list_audit_entries(
    service: TheService, by: Operator, request: Request, after: AfterNumber = None, limit: Limit = 100
) -> Page[AuditEntry]:
    """What operators have done, newest first."""
    return paged(request, audit.page(service, after, limit + 1), limit, lambda entry: entry.number)


@router.get("/tokens")
def list_tokens(
    service: TheService,
    by: Operator,
    request: Request,
    after: Annotated[str, Query(pattern=r"^[0-9a-f]{0,8}$", description="Set by the `next` link.")] = "",
    limit: Limit = 100,
) -> Page[TokenView]:
    """New ones are made only on the command line, so that a stolen token cannot outlive its revocation."""
    found = sorted((token for token in tokens.every(service) if token.id > after), key=lambda token: token.id)
    return paged(request, found, limit, lambda token: token.id)


@router.delete("/tokens/{id}", status_code=204)
def revoke_token(
    service: TheService, by: Operator, id: Annotated[str, Path(pattern=r"^[0-9a-f]{8}$")]
) -> None:
    tokens.revoke(service, id, by)
