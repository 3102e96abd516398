"""The latest forecast as JSON, by the shortest way: this is what is asked for most."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from queue import SimpleQueue

from pydantic_core import to_json

from bankfull.operations.forecasting.archive import existing
from bankfull.operations.forecasting.documents import COLUMNS, Issue, to_view, unpack
from bankfull.operations.forecasting.status import judge
from bankfull.operations.service import Service
from bankfull.store import forecasts
from bankfull.store.forecasts import Standing, StoredForecast
from bankfull.times import HOUR, iso

Found = tuple[Standing, StoredForecast | None] | None
"""None where there is no such catchment."""

MOST_AT_ONCE = 200


class Lookups:
    """Those who ask while a query is under way share the next one. Nothing is cached, so nothing is old."""

    def __init__(self) -> None:
        self._waiting: SimpleQueue[tuple[str, Future[Found]]] = SimpleQueue()
        self._thread = ThreadPoolExecutor(1, "latest")

    def find(self, service: Service, id: str) -> Future[Found]:
        answer: Future[Found] = Future()
        answer.set_running_or_notify_cancel()  # so that a client's going away cannot cancel it under us
        self._waiting.put((id, answer))
        self._thread.submit(self._answer_waiting, service)
        return answer

    def _answer_waiting(self, service: Service) -> None:
        asked = [self._waiting.get() for _ in range(min(self._waiting.qsize(), MOST_AT_ONCE))]
        if not asked:
            return
        try:
            with service.database.glance() as connection:
                found = forecasts.latest_by_id(connection, {id for id, _ in asked})
        except Exception as error:  # noqa: BLE001 - each caller raises it
            for _, answer in asked:
                answer.set_exception(error)
        else:
            for id, answer in asked:
                answer.set_result(found.get(id))


def as_json(service: Service, id: str, found: Found) -> bytes:
    """The JSON of `archive.latest`, without a model for each step."""
    stored, standing = existing(id, found)
    issue, matrix = judge(service, Issue.model_validate_json(stored.details), standing), unpack(stored.steps)
    if matrix.shape[1] > len(COLUMNS):
        return to_json(to_view(issue, stored.steps, stored.revision))
    numbers = to_json(matrix.ravel().tolist())[1:-1].split(b",")
    steps = _template(issue.issued_at, issue.step_hours, len(matrix)) % tuple(numbers)
    return b'%b,"revision":%d,"steps":%b}' % (to_json(issue)[:-1], stored.revision, steps)


@lru_cache(64)
def _template(issued_at: int, step_hours: float, count: int) -> bytes:
    blanks = {**dict.fromkeys(COLUMNS, "%b"), "level_m": None}
    leads = (lead * step_hours for lead in range(1, count + 1))
    steps = [
        {"valid_at": iso(issued_at + round(hours * HOUR)), "lead_hours": hours, **blanks} for hours in leads
    ]
    return to_json(steps).replace(b'"%b"', b"%b")
