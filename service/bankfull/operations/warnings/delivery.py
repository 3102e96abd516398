"""Sending webhooks: at least once, in order for each receiver, and never giving up by itself."""

import logging
import random
import secrets
import threading
import time
from dataclasses import dataclass

from pydantic_core import from_json, to_json

from bankfull.errors import UnavailableError
from bankfull.feeds.webhook import Failure, Receiver
from bankfull.fields import Shown
from bankfull.operations.service import Service
from bankfull.operations.warnings.subscriptions import spec_of
from bankfull.store import events, locks, webhooks
from bankfull.store.webhooks import Webhook
from bankfull.times import HOUR, MINUTE, iso

log = logging.getLogger(__name__)

FIRST_WAIT_SECONDS = 2
LONGEST_WAIT_SECONDS = 5 * MINUTE
"""Short, since a flood warning is worth little by tomorrow."""
LONGEST_PAUSE_SECONDS = HOUR
"""Where the receiver asks for one."""


class Trial(Shown):
    delivered: bool
    problem: str | None


@dataclass(frozen=True)
class Courier:
    service: Service
    stopping: threading.Event

    def dispatch(self) -> None:
        """Send all that is due, on a thread for each receiver, unless another worker is doing so.

        There is one lock for all receivers because on PostgreSQL each lock keeps a connection from the cycle.
        """
        if not self._due():
            return
        with locks.exclusive(self.service.database, "webhooks") as ours:
            threads: dict[str, threading.Thread] = {}
            try:
                while ours and not self.stopping.is_set():
                    threads = {id: thread for id, thread in threads.items() if thread.is_alive()}
                    for id in self._due() - threads.keys():
                        threads[id] = threading.Thread(
                            target=self._drain, args=(id,), name="webhook", daemon=True
                        )
                        threads[id].start()
                    until = time.monotonic() + self.service.settings.poll_seconds / 2
                    for thread in threads.values():
                        thread.join(max(until - time.monotonic(), 0))
                    if not any(thread.is_alive() for thread in threads.values()):
                        break
            finally:
                for thread in threads.values():
                    thread.join()

    def _due(self) -> set[str]:
        with self.service.database.read() as tx:
            return {stored.id for stored in webhooks.behind(tx) if self._is_due(stored)}

    def _is_due(self, stored: Webhook) -> bool:
        """A wait longer than any that is ever set means that the clock was put back."""
        wait = (stored.retry_at or 0) - self.service.wall_now()
        return stored.enabled and not 0 < wait <= LONGEST_PAUSE_SECONDS

    def _drain(self, id: str) -> None:
        try:
            while not self.stopping.is_set() and self._send_next(id):
                pass
        except UnavailableError as error:
            log.error("webhook will be retried", extra={"webhook": id, "reason": str(error)})

    def _send_next(self, id: str) -> bool:
        """Whether there may be more to send. The place moves only after the receiver has answered."""
        service = self.service
        with service.database.read() as tx:
            stored = webhooks.find(tx, id)
            if stored is None or not self._is_due(stored):
                return False
            found, newest = (
                webhooks.next_message(tx, stored.place, spec_of(stored).interest),
                events.newest(tx),
            )
        if found is None:
            with service.database.write() as tx:
                webhooks.advance(tx, id, newest)
            return False
        key, message = found[0], from_json(found[1])
        subject = "warning" if message["warning"]["kind"] == "flood" else "notice"
        body = to_json(
            {"type": f"{subject}.{message['change']}", "timestamp": message["time"], "data": message}
        )
        failure = _receiver(service, stored).send(
            f"msg_{message['id']}", service.wall_now(), body, self.stopping
        )
        if failure is None:
            now = service.wall_now()
            with service.database.write() as tx:
                webhooks.advance(tx, id, key)
                webhooks.change(
                    tx, id, failures=0, problem=None, retry_at=None, attempted_at=now, delivered_at=now
                )
        elif not self.stopping.is_set():
            self._put_off(stored, failure)
        return failure is None

    def _put_off(self, stored: Webhook, failure: Failure) -> None:
        log.warning("webhook failed", extra={"webhook": stored.id, "reason": failure.problem})
        wait = min(FIRST_WAIT_SECONDS * 2 ** min(stored.failures, 20), LONGEST_WAIT_SECONDS) * random.uniform(
            0.75, 1
        )
        now = self.service.wall_now()
        retry_at = now + min(max(round(wait), failure.pause_seconds), LONGEST_PAUSE_SECONDS)
        with self.service.database.write() as tx:
            if webhooks.find(tx, stored.id, lock=True) == stored:  # or else an operator has just mended it
                webhooks.change(
                    tx,
                    stored.id,
                    enabled=not failure.is_gone,
                    failures=stored.failures + 1,
                    problem=failure.problem,
                    attempted_at=now,
                    retry_at=None if failure.is_gone else retry_at,
                )


def try_out(service: Service, id: str) -> Trial:
    """Send a signed `webhook.test` now, outside the queue."""
    with service.database.read() as tx:
        stored = webhooks.get(tx, id)
    body = to_json({"type": "webhook.test", "timestamp": iso(service.now()), "data": {"webhook": id}})
    failure = _receiver(service, stored).send(f"test_{secrets.token_hex(8)}", service.wall_now(), body)
    return Trial(delivered=failure is None, problem=failure.problem if failure else None)


def _receiver(service: Service, stored: Webhook) -> Receiver:
    return Receiver(spec_of(stored).url, stored.secret, service.settings.allow_internal_webhooks)
