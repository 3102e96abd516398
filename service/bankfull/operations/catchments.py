"""Creating, changing and deleting catchments."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any

from pydantic import Field, model_validator

from bankfull.errors import ConflictError, InvalidInputError, NotFoundError
from bankfull.fields import CatchmentId, Given, Instant, SeriesId, Shown, at_most
from bankfull.operations.inputs import ROLES
from bankfull.operations.service import Service
from bankfull.operations.warnings.review import withdraw
from bankfull.specs import CatchmentSpec
from bankfull.store import audit, catchments, locks, rain_forecasts, series
from bankfull.store.catchments import Catchment, Link
from bankfull.store.database import Transaction
from bankfull_models.preparation.gauges import Role
from bankfull_models.quantities import Quantity

MOST_GAUGES = 100


class GaugeSpec(Given):
    series: SeriesId
    role: Role | None = None
    """By default what its quantity suggests; a flow or level gauge is the target."""
    weight: float = Field(1.0, gt=0, le=1e6)
    """Of a rain gauge among the others, such as its share of the area."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_as_shown(cls, given: Any) -> Any:
        """So that a client can send back the list that it read."""
        shown_only = GaugeView.model_fields.keys() - cls.model_fields.keys()
        return {k: v for k, v in given.items() if k not in shown_only} if isinstance(given, dict) else given


class NewCatchment(CatchmentSpec):
    id: CatchmentId
    gauges: Annotated[tuple[GaugeSpec, ...], at_most(MOST_GAUGES)] = ()
    """Series that exist already. Uploading readings adds others."""
    upstream: Annotated[tuple[CatchmentId, ...], at_most(20)] = ()
    """Catchments whose gauges and forecasts feed this one."""


class GaugeView(Shown):
    series: str
    role: Role
    weight: float
    quantity: Quantity
    last_time: Instant | None


class CatchmentView(CatchmentSpec):
    id: str
    gauges: tuple[GaugeView, ...]
    upstream: tuple[str, ...]
    active_model: int | None
    latest_forecast_at: Instant | None
    problem: str | None
    """Why the last attempt issued no forecast."""
    recent_skill: float | None
    """The quantile skill of the active model's recent forecasts, checked daily."""
    drift: str | None
    """Says how, where those forecasts have fallen behind."""


def create(service: Service, new: NewCatchment, by: str) -> CatchmentView:
    with service.database.write() as tx:
        insert(tx, new)
        audit.record(tx, service.now(), by, "catchment.create", new.id, name=new.name)
        return views(tx, [catchments.get(tx, new.id)])[0]


def insert(tx: Transaction, new: NewCatchment) -> None:
    links = _links(tx, new.gauges)
    if (key := catchments.create(tx, new.id, new)) is None:
        raise ConflictError(f"There is already a catchment {new.id!r}.")
    catchments.link(tx, key, links)
    _set_upstream(tx, key, new.upstream)


def update(service: Service, id: str, changes: dict[str, Any], by: str) -> CatchmentView:
    """Replace the fields in `changes`, which holds JSON values; null restores a field's default."""
    with service.database.write() as tx:
        locks.serialise(tx, f"catchment {id}")
        old = catchments.get(tx, id)
        given = old.spec.model_dump(mode="json") | changes | {"id": id}
        new = NewCatchment.model_validate({name: value for name, value in given.items() if value is not None})
        if new.step != old.spec.step and old.active_model is not None:
            raise ConflictError(
                "step: a calibrated catchment keeps its step. Create another on the same gauges."
            )
        if new.step != old.spec.step:
            rain_forecasts.discard(tx, old.key)  # they are kept on the old steps
        if "gauges" in changes:
            links = _links(tx, new.gauges)
            catchments.unlink_all(tx, old.key)
            catchments.link(tx, old.key, links)
        if "upstream" in changes:
            _set_upstream(tx, old.key, new.upstream)
        catchments.save_spec(tx, old.key, new)
        catchments.note_change(tx, [old.key])
        audit.record(tx, service.now(), by, "catchment.update", id, **changes)
        return views(tx, [catchments.get(tx, id)])[0]


def delete(service: Service, id: str, by: str) -> None:
    """With its models, its forecasts, and the series that its uploads made and no other catchment uses."""
    with service.database.write() as tx:
        locks.serialise(tx, f"catchment {id}")
        locks.serialise(tx, "network")
        catchment = catchments.get(tx, id)
        if below := catchments.downstream(tx, catchment.key):
            raise ConflictError(f"Catchment {id!r} is upstream of {', '.join(below)}; remove it there first.")
        own = series.starting_with(tx, f"{id}.")
        catchments.delete(tx, catchment.key)
        withdraw(service, tx, catchment.key)
        series.delete(tx, [gauge.key for gauge in own if not series.users(tx, gauge.key)])
        audit.record(tx, service.now(), by, "catchment.delete", id)


def get(service: Service, id: str) -> CatchmentView:
    with service.database.read() as tx:
        return views(tx, [catchments.get(tx, id)])[0]


def page(service: Service, after: str | None, limit: int) -> list[CatchmentView]:
    with service.database.read() as tx:
        return views(tx, catchments.page(tx, after, limit))


def views(tx: Transaction, found: Sequence[Catchment]) -> list[CatchmentView]:
    above = catchments.by_keys(tx, {key for catchment in found for key in catchment.upstream_keys})
    return [
        CatchmentView(
            **dict(catchment.spec),
            id=catchment.id,
            gauges=tuple(
                GaugeView(series=g.id, role=role, weight=weight, quantity=g.quantity, last_time=g.last_time)
                for g, role, weight in catchment.links
            ),
            upstream=tuple(above[key].id for key in catchment.upstream_keys),
            active_model=catchment.active_model,
            latest_forecast_at=catchment.latest_issue,
            problem=catchment.problem,
            recent_skill=catchment.recent_skill,
            drift=catchment.drift,
        )
        for catchment in found
    ]


def _links(tx: Transaction, gauges: Sequence[GaugeSpec]) -> list[Link]:
    links: dict[str, Link] = {}
    for gauge in sorted(gauges, key=lambda gauge: gauge.series):
        found = series.find(tx, gauge.series, lock=True)
        if found is None:
            raise InvalidInputError(f"gauges: there is no series {gauge.series!r}; create it first.")
        if found.id in links:
            raise InvalidInputError(f"gauges: {found.id!r} is listed twice.")
        roles = ROLES[found.quantity]
        if gauge.role not in (None, *roles):
            raise InvalidInputError(
                f"gauges: {found.id!r} holds {found.quantity}; it can be {' or '.join(roles)}."
            )
        links[found.id] = Link(found, gauge.role or roles[0], gauge.weight)
    targets = [link.series.quantity for link in links.values() if link.role == Role.TARGET]
    if len(set(targets)) < len(targets):
        raise InvalidInputError(
            "gauges: only one flow and one level can be the target; make the others upstream."
        )
    return list(links.values())


def _set_upstream(tx: Transaction, key: int, ids: Sequence[str]) -> None:
    if not ids:
        catchments.set_upstream(tx, key, ())
        return
    locks.serialise(tx, "network")
    try:
        above = catchments.keys_by_id(tx, ids).values()
        TopologicalSorter(catchments.network(tx) | {key: list(above)}).prepare()
    except NotFoundError as error:
        raise InvalidInputError(
            f"upstream: {error} A series goes in gauges, with the role upstream."
        ) from None
    except CycleError as error:
        loop = catchments.by_keys(tx, error.args[1])
        path = " -> ".join(loop[member].id for member in error.args[1])
        raise InvalidInputError(f"upstream: the river would flow in a circle, {path}.") from None
    catchments.set_upstream(tx, key, above)
