"""Even reading needs an operator, since a receiver's URL is often a secret in itself."""

from typing import Annotated

from fastapi import Body, Path, Request, Response

from bankfull.api import bodies
from bankfull.api.access import Operator, TheService
from bankfull.api.parameters import AfterId, Limit, Page, paged
from bankfull.operations.warnings import delivery, subscriptions
from bankfull.operations.warnings.delivery import Trial
from bankfull.operations.warnings.subscriptions import NewWebhook, WebhookChanges, WebhookSpec, WebhookView

router = bodies.router("webhooks")

WebhookPath = Annotated[str, Path(pattern=r"^[0-9a-z]{1,32}$", examples=["9d41c07be25a6f38"])]


@router.post("/webhooks", status_code=201)
def create_webhook(
    service: TheService,
    by: Operator,
    response: Response,
    given: Annotated[WebhookSpec, Body(examples=[{"url": "https://example.org/floods", "name": "Pager"}])],
) -> NewWebhook:
    """From now on it is sent every message of a warning, signed as Standard Webhooks lays down."""
    made = subscriptions.create(service, given, by)
    response.headers["Location"] = f"/v1/webhooks/{made.id}"
    response.headers["Cache-Control"] = "no-store"
    return made


@router.get("/webhooks")
def list_webhooks(
    service: TheService, by: Operator, request: Request, after: AfterId = None, limit: Limit = 100
) -> Page[WebhookView]:
    """With the state of their deliveries."""
    return paged(request, subscriptions.page(service, after, limit + 1), limit, lambda webhook: webhook.id)


@router.get("/webhooks/{id}")
def get_webhook(service: TheService, by: Operator, id: WebhookPath) -> WebhookView:
    return subscriptions.get(service, id)


@router.patch("/webhooks/{id}")
def update_webhook(
    service: TheService,
    by: Operator,
    id: WebhookPath,
    given: Annotated[WebhookChanges, Body(examples=[{"enabled": True}])],
) -> WebhookView:
    """Waiting messages are kept, and tried again at once."""
    return subscriptions.update(service, id, given, by)


@router.delete("/webhooks/{id}", status_code=204)
def delete_webhook(service: TheService, by: Operator, id: WebhookPath) -> None:
    subscriptions.delete(service, id, by)


@router.post("/webhooks/{id}/test")
def try_webhook(service: TheService, by: Operator, id: WebhookPath) -> Trial:
    """Send a signed `webhook.test` now, and say how that went."""
    return delivery.try_out(service, id)


@router.post("/webhooks/{id}/skip")
def skip_message(service: TheService, by: Operator, id: WebhookPath) -> WebhookView:
    """Give up on the oldest waiting message, so that those behind it can go."""
    return subscriptions.skip(service, id, by)
