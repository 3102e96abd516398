"""Reading the forecasts that were issued."""

from bankfull.errors import NotFoundError, UnknownCatchmentError
from bankfull.operations.forecasting.documents import (
    ForecastView,
    Issue,
    to_view,
)
from bankfull.operations.forecasting.status import judge
from bankfull.operations.service import Service
from bankfull.store import catchments, forecasts
from bankfull.store.forecasts import Standing, StoredForecast


def latest(service: Service, id: str) -> ForecastView:
    with service.database.glance() as connection:
        found = forecasts.latest(connection, id)
    return view(service, *existing(id, found))


def existing(
    id: str, found: tuple[Standing, StoredForecast | None] | None
) -> tuple[StoredForecast, Standing]:
    """Or an error that says why there is no forecast."""
    if found is None:
        raise UnknownCatchmentError(id)
    standing, stored = found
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
