"""Gauges in their own right, which catchments may share."""

from pydantic import Field

from bankfull.errors import ConflictError, InvalidInputError
from bankfull.fields import Given, Instant, Name, SeriesId, Shown
from bankfull.operations.service import Service
from bankfull.store import audit, series
from bankfull.store.series import Series
from bankfull.times import MINUTE
from bankfull_models.quantities import Quantity


class NewSeries(Given):
    id: SeriesId
    name: Name | None = None
    quantity: Quantity
    interval_minutes: int | None = Field(None, ge=1, le=1440)
    """The period that each rain or evaporation total covers. By default the spacing of the readings."""


class SeriesView(Shown):
    id: str
    name: str
    quantity: Quantity
    unit: str
    interval_minutes: int | None
    revision: int
    """Counts the batches that changed it."""
    first_time: Instant | None
    last_time: Instant | None


def view(stored: Series) -> SeriesView:
    interval = stored.interval_seconds
    return SeriesView(
        **stored._asdict(), unit=stored.quantity.unit, interval_minutes=interval and interval // MINUTE
    )


def create(service: Service, new: NewSeries, by: str) -> SeriesView:
    if new.interval_minutes and not new.quantity.is_total:
        raise InvalidInputError(f"interval_minutes is for totals of rain or evaporation, not {new.quantity}.")
    interval = new.interval_minutes and new.interval_minutes * MINUTE
    with service.database.write() as tx:
        if not series.create(tx, new.id, new.name or new.id, new.quantity, interval):
            raise ConflictError(f"There is already a series {new.id!r}.")
        audit.record(tx, service.now(), by, "series.create", new.id, quantity=new.quantity)
        return view(series.get(tx, new.id))


def get(service: Service, id: str) -> SeriesView:
    with service.database.read() as tx:
        return view(series.get(tx, id))


def page(service: Service, after: str | None, limit: int) -> list[SeriesView]:
    with service.database.read() as tx:
        return [view(stored) for stored in series.page(tx, after, limit)]


def delete(service: Service, id: str, by: str) -> None:
    with service.database.write() as tx:
        stored = series.get(tx, id, lock=True)
        if users := series.users(tx, stored.key):
            raise ConflictError(f"Series {id!r} is a gauge of {', '.join(users)}; remove it there first.")
        series.delete(tx, [stored.key])
        audit.record(tx, service.now(), by, "series.delete", id)
