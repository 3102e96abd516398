"""Server-sent events. The database is polled once for all clients, so any process may be the source."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager

from fastapi.concurrency import run_in_threadpool
from fastapi.sse import format_sse_event

from bankfull.errors import TooManyRequestsError, UnavailableError
from bankfull.operations.service import Service
from bankfull.operations.warnings import stream
from bankfull.operations.warnings.stream import Entry, Heartbeat

MOST_CLIENTS = 500
POLL_SECONDS = 0.5
HEARTBEAT_SECONDS = 5
LIFE_SECONDS = 900
"""A stream then ends and its client reconnects, which has its token checked again."""
RECONNECT_MILLISECONDS = 2000


class Broadcast:
    """A client has only its place in the log, so a slow one costs no memory and misses nothing."""

    def __init__(self, service: Service, is_stopping: Callable[[], bool]) -> None:
        self._service, self._is_stopping = service, is_stopping
        self._clients = 0
        self._turn = asyncio.Lock()
        self._polled_at = -float("inf")
        self._newest: int | None = None
        self._scheduler = self._database = False
        self._pages: dict[int, list[Entry]] = {}

    @contextmanager
    def seat(self) -> Iterator[None]:
        if self._clients >= MOST_CLIENTS:
            raise TooManyRequestsError(f"This server has its limit of {MOST_CLIENTS} event streams open.", 10)
        self._clients += 1
        try:
            yield
        finally:
            self._clients -= 1

    async def follow(self, place: int | None) -> AsyncIterator[bytes]:
        """What comes after the event `place`; without one, from now."""
        ends_at, beat_at = time.monotonic() + LIFE_SECONDS, 0.0
        # An id may have come from another server, which had looked more recently than this one.
        await self._poll(fresh=place is not None and place > (self._newest or 0))
        while not self._is_stopping() and time.monotonic() < ends_at:
            await self._poll()
            if self._newest is not None and (place is None or place > self._newest):
                place = self._newest
            entries = [] if place is None or place == self._newest else await self._after(place)
            if entries:
                place = entries[-1].id
                yield b"".join(format_sse_event(event=e.name, data_str=e.data, id=str(e.id)) for e in entries)
            if time.monotonic() >= beat_at:
                beat_at = time.monotonic() + HEARTBEAT_SECONDS
                yield self._heartbeat(place)
            if len(entries) < stream.PAGE:
                await asyncio.sleep(POLL_SECONDS / 2)

    def _heartbeat(self, place: int | None) -> bytes:
        """It bears an id, so that a client that has had no event yet can still resume."""
        beat = Heartbeat(time=self._service.now(), scheduler=self._scheduler, database=self._database)
        id = None if place is None else str(place)
        return format_sse_event(
            event="heartbeat", data_str=beat.model_dump_json(), id=id, retry=RECONNECT_MILLISECONDS
        )

    async def _poll(self, *, fresh: bool = False) -> None:
        async with self._turn:
            if fresh or time.monotonic() - self._polled_at >= POLL_SECONDS:
                try:
                    self._newest, self._scheduler = await run_in_threadpool(stream.pulse, self._service)
                    self._database = True
                except UnavailableError:
                    self._scheduler = self._database = False
                self._polled_at, self._pages = time.monotonic(), {}

    async def _after(self, place: int) -> list[Entry]:
        async with self._turn:
            if self._database and place not in self._pages:
                try:
                    self._pages[place] = page = await run_in_threadpool(stream.after, self._service, place)
                    self._newest = max([self._newest or 0, *(entry.id for entry in page)])
                except UnavailableError:
                    self._scheduler = self._database = False
            return self._pages.get(place, [])
