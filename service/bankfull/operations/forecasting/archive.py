"""Reading the forecasts that were issued."""

from functools import lru_cache

from pydantic_core import to_json

from bankfull.errors import NotFoundError
from bankfull.operations.forecasting.documents import (
    COLUMNS,
    LEVEL_COLUMNS,
    ForecastView,
    Issue,
    to_view,
    unpack,
)
from bankfull.operations.forecasting.status import judge
from bankfull.operations.service import Service
from bankfull.store import catchments, forecasts
from bankfull.store.forecasts import Standing, StoredForecast
from bankfull.times import HOUR, iso

_iso = lru_cache(4096)(iso)


def latest(service: Service, id: str) -> ForecastView:
    return view(service, *_latest(service, id))


def latest_json(service: Service, id: str) -> bytes:
    """The JSON of `latest`, without a model for each step: this is what is asked for most."""
    stored, standing = _latest(service, id)
    issue, steps = judge(service, Issue.model_validate_json(stored.details), standing), []
    for lead, values in enumerate(unpack(stored.steps).tolist(), 1):
        hours = lead * issue.step_hours
        step: dict[str, object] = {
            "valid_at": _iso(issue.issued_at + round(hours * HOUR)),
            "lead_hours": hours,
        }
        step.update(zip(COLUMNS, values, strict=False), level_m=None)
        if level := values[len(COLUMNS) :]:
            step["level_m"] = dict(zip(LEVEL_COLUMNS, [*level[:-1], bool(level[-1])], strict=True))
        steps.append(step)
    rest = to_json({"revision": stored.revision, "steps": steps}, inf_nan_mode="null")
    return to_json(issue)[:-1] + b"," + rest[1:]


def _latest(service: Service, id: str) -> tuple[StoredForecast, Standing]:
    with service.database.glance() as connection:
        standing, stored = forecasts.latest(connection, id)
    if stored is None:
        why = standing.problem or (
            "It has no model; upload readings and calibrate one."
            if standing.active_model is None
            else "The next cycle will issue one."
        )
        raise NotFoundError(f"Catchment {id!r} has no forecast yet. {why}")
    return stored, standing


def page(
    service: Service, id: str, first: int, last: int, before: tuple[int, int] | None, limit: int
) -> list[ForecastView]:
    """Newest first."""
    with service.database.read() as tx:
        standing, _ = forecasts.latest(tx, id)
        found = forecasts.archive(tx, catchments.get(tx, id).key, first, last, before, limit)
    return [view(service, stored, standing) for stored in found]


def view(service: Service, stored: StoredForecast, standing: Standing) -> ForecastView:
    issue = judge(service, Issue.model_validate_json(stored.details), standing)
    return to_view(issue, stored.steps, stored.revision)
