"""Managing webhooks."""

import secrets
from typing import Annotated, Any, Literal

from pydantic import Field

from bankfull.errors import ConflictError
from bankfull.feeds import addresses, webhook
from bankfull.fields import CatchmentId, Given, Instant, Name, Shown
from bankfull.operations.service import Service
from bankfull.operations.warnings.documents import Kind, Message
from bankfull.store import audit, events, locks, webhooks
from bankfull.store.database import Transaction
from bankfull.store.webhooks import Interest, Webhook

MOST_WEBHOOKS = 100

_Url = Annotated[str, Field(max_length=2000)]
_Kinds = Annotated[tuple[Kind, ...], Field(min_length=1, max_length=2)]
_Catchments = Annotated[tuple[CatchmentId, ...], Field(min_length=1, max_length=1000)]


class WebhookSpec(Given):
    url: _Url
    name: Name | None = None
    kinds: _Kinds = ("flood", "data")
    catchments: _Catchments | None = None
    """By default all of them."""

    @property
    def interest(self) -> Interest:
        return Interest(self.kinds, self.catchments)


class WebhookChanges(Given):
    url: _Url | None = None
    name: Name | None = None
    kinds: _Kinds | None = None
    catchments: _Catchments | None = None
    """Null for all of them."""
    enabled: bool | None = None
    """Messages go on gathering while it is disabled."""


class WebhookView(Shown):
    id: str
    url: str
    """Without any user name and password."""
    name: str | None
    kinds: tuple[Kind, ...]
    catchments: tuple[str, ...] | None
    enabled: bool
    created_at: Instant
    state: Literal["up-to-date", "sending", "retrying", "disabled"]
    waiting: int
    """Messages that are still to be delivered."""
    failures: int
    """In a row."""
    problem: str | None
    """Why the last attempt failed."""
    attempted_at: Instant | None
    delivered_at: Instant | None
    retry_at: Instant | None


class NewWebhook(WebhookView):
    secret: str
    """For checking signatures. It is shown only now."""


def create(service: Service, spec: WebhookSpec, by: str) -> NewWebhook:
    """It is sent what happens from now on."""
    host = _checked_host(service, spec.url)
    with service.database.write() as tx:
        locks.serialise(tx, "new webhook")
        if len(webhooks.page(tx, None, MOST_WEBHOOKS)) == MOST_WEBHOOKS:
            raise ConflictError(f"There are already {MOST_WEBHOOKS} webhooks, which is the limit.")
        id, secret = secrets.token_hex(8), webhook.new_secret()
        stored = Webhook(id, spec.model_dump_json(), secret, True, service.wall_now(), events.newest(tx))
        webhooks.add(tx, stored)
        audit.record(tx, service.now(), by, "webhook.create", id, host=host)
        return NewWebhook(**vars(_view(tx, stored)), secret=secret)


def update(service: Service, id: str, given: WebhookChanges, by: str) -> WebhookView:
    """Any change, even an empty one, has a waiting message tried again at once."""
    changes = given.model_dump(exclude_unset=True, exclude={"enabled"})
    changes = {name: value for name, value in changes.items() if value or name in ("name", "catchments")}
    shown: dict[str, Any] = {name: value for name, value in changes.items() if name != "url"}
    if given.url is not None:
        shown["host"] = _checked_host(service, given.url)
    with service.database.write() as tx:
        old = webhooks.get(tx, id, lock=True)
        spec = spec_of(old).model_copy(update=changes).model_dump_json()
        enabled = old.enabled if given.enabled is None else given.enabled
        webhooks.change(tx, id, spec=spec, enabled=enabled, retry_at=None)
        audit.record(tx, service.now(), by, "webhook.update", id, enabled=enabled, **shown)
        return _view(tx, webhooks.get(tx, id))


def skip(service: Service, id: str, by: str) -> WebhookView:
    """Give up on the oldest waiting message, where the receiver will not take it and it holds up the rest."""
    with service.database.write() as tx:
        stored = webhooks.get(tx, id, lock=True)
        if (found := webhooks.next_message(tx, stored.place, spec_of(stored).interest)) is None:
            raise ConflictError(f"Webhook {id!r} has no message waiting.")
        webhooks.change(tx, id, place=found[0], failures=0, problem=None, retry_at=None)
        audit.record(
            tx, service.now(), by, "webhook.skip", id, message=Message.model_validate_json(found[1]).id
        )
        return _view(tx, webhooks.get(tx, id))


def delete(service: Service, id: str, by: str) -> None:
    with service.database.write() as tx:
        webhooks.get(tx, id, lock=True)
        webhooks.delete(tx, id)
        audit.record(tx, service.now(), by, "webhook.delete", id)


def get(service: Service, id: str) -> WebhookView:
    with service.database.read() as tx:
        return _view(tx, webhooks.get(tx, id))


def page(service: Service, after: str | None, limit: int) -> list[WebhookView]:
    with service.database.read() as tx:
        return [_view(tx, stored) for stored in webhooks.page(tx, after, limit)]


def spec_of(stored: Webhook) -> WebhookSpec:
    return WebhookSpec.model_validate_json(stored.spec)


def _checked_host(service: Service, url: str) -> str:
    allowed = service.settings.allow_internal_webhooks
    return addresses.check_url(url, allow_internal=allowed, setting=webhook.INTERNAL_SETTING).host


def _view(tx: Transaction, stored: Webhook) -> WebhookView:
    spec = spec_of(stored)
    waiting = webhooks.count_waiting(tx, stored.place, spec.interest)
    state = "up-to-date" if not waiting else "retrying" if stored.failures else "sending"
    url = str(addresses.parse_url(spec.url).copy_with(userinfo=b""))
    shown = {"url": url, "waiting": waiting, "state": state if stored.enabled else "disabled"}
    return WebhookView.model_validate(stored._asdict() | vars(spec) | shown)
