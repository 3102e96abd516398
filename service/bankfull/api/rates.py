"""Rate limits: for each client address, a bucket of reads and a bucket of other requests."""

import math
import time
from collections import OrderedDict

from starlette.types import ASGIApp, Receive, Scope, Send

from bankfull.api.problems import problem
from bankfull.times import Clock

BURST_SECONDS = 10
MOST_CLIENTS = 50_000
_PROBES = ("/healthz", "/readyz")


class RateLimits:
    """A rate of zero is no limit. Each process counts for itself."""

    def __init__(self, app: ASGIApp, reads: float, writes: float, clock: Clock = time.monotonic) -> None:
        self.app, self._clock = app, clock
        self._rates = {"READS": reads, "WRITES": writes}
        self._buckets: OrderedDict[tuple[str, str], tuple[float, float]] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self.app
        if scope["type"] == "http" and scope["path"] not in _PROBES:
            kind = "READS" if scope["method"] in ("GET", "HEAD", "OPTIONS") else "WRITES"
            if (rate := self._rates[kind]) and (
                wait := self._take((scope.get("client") or ("",))[0], kind, rate)
            ):
                detail = (
                    f"This address is past the limit of {rate:g} a second (BANKFULL_MAX_{kind}_PER_SECOND)."
                )
                answer = problem(429, detail, {"Retry-After": str(math.ceil(wait))})
        await answer(scope, receive, send)

    def _take(self, client: str, kind: str, rate: float) -> float:
        """Zero where the request may go ahead; otherwise the seconds until it could."""
        now, size = self._clock(), max(rate * BURST_SECONDS, 1)
        left, then = self._buckets.pop((client, kind), (size, now))
        left = min(left + (now - then) * rate, size)
        self._buckets[client, kind] = (left - 1 if left >= 1 else left), now
        if len(self._buckets) > MOST_CLIENTS:
            self._buckets.popitem(last=False)
        return max(1 - left, 0) / rate
