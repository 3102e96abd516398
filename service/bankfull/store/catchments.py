"""Catchments, their gauges, and the network they form."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.errors import UnknownCatchmentError
from bankfull.specs import CatchmentSpec
from bankfull.store import series, tables
from bankfull.store.database import Transaction, upsert
from bankfull.store.series import Series
from bankfull.times import MINUTE, STEPS
from bankfull_models.preparation.gauges import Role

_table, _gauges, _upstream = tables.catchments, tables.catchment_gauges, tables.catchment_upstream


class Link(NamedTuple):
    series: Series
    role: Role
    weight: float = 1.0


class Versions(NamedTuple):
    data: int
    model: int | None
    scheduled_step: int | None
    latest_issue: int | None


@dataclass(frozen=True)
class Catchment:
    key: int
    id: str
    spec: CatchmentSpec
    step_seconds: int
    wait_seconds: int | None
    active_model: int | None
    data_version: int
    """Rises with every change that could alter its forecast."""
    scheduled_step: int | None
    """The step that the scheduler last dealt with."""
    latest_issue: int | None
    problem: str | None
    """Why the last attempt issued no forecast."""
    skill_checked_at: int | None
    recent_skill: float | None
    drift: str | None
    links: tuple[Link, ...]
    """In order of series id."""
    upstream_keys: tuple[int, ...]


def create(tx: Transaction, id: str, spec: CatchmentSpec) -> int | None:
    """The new key, or None where the id is taken."""
    insert = upsert(tx, _table).values(id=id, **_columns(spec)).on_conflict_do_nothing()
    key: int | None = tx.scalar(insert.returning(_table.c.key))
    return key


def save_spec(tx: Transaction, key: int, spec: CatchmentSpec) -> None:
    tx.execute(_table.update().where(_table.c.key == key).values(_columns(spec)))


def _columns(spec: CatchmentSpec) -> dict[str, Any]:
    return {
        "spec": spec.model_dump_json(include=set(CatchmentSpec.model_fields)),
        "step_seconds": STEPS[spec.step],
        "wait_seconds": None if spec.wait_minutes is None else round(spec.wait_minutes * MINUTE),
    }


def find(tx: Transaction, id: str) -> Catchment | None:
    return next(iter(_load(tx, sa.select(_table).where(_table.c.id == id))), None)


def get(tx: Transaction, id: str, *, lock: bool = False) -> Catchment:
    if lock:
        tx.execute(sa.select(_table.c.key).where(_table.c.id == id).with_for_update(key_share=True))
    if (found := find(tx, id)) is None:
        raise UnknownCatchmentError(id)
    return found


def by_keys(tx: Transaction, keys: Collection[int]) -> dict[int, Catchment]:
    query = sa.select(_table).where(_table.c.key.in_(keys)).order_by(_table.c.key)
    return {found.key: found for found in _load(tx, query)} if keys else {}


def page(tx: Transaction, after: str | None, limit: int) -> list[Catchment]:
    return _load(tx, sa.select(_table).where(_table.c.id > (after or "")).order_by(_table.c.id).limit(limit))


def keys_by_id(tx: Transaction, ids: Collection[str] | None = None) -> dict[str, int]:
    """Of the named catchments, or of all."""
    query = sa.select(_table.c.id, _table.c.key)
    found = dict(tx.execute(query if ids is None else query.where(_table.c.id.in_(ids))).all())
    if unknown := [id for id in ids or () if id not in found]:
        raise UnknownCatchmentError(unknown[0])
    return found


def _load(tx: Transaction, query: sa.Select[*tuple[Any, ...]]) -> list[Catchment]:
    rows = tx.execute(query).all()
    if not rows:
        return []
    keys = [row[0] for row in rows]
    links, upstream = defaultdict(list), defaultdict(list)
    linked = sa.select(_gauges.c.catchment_key, _gauges.c.role, _gauges.c.weight, tables.series)
    for key, role, weight, *gauge in tx.execute(
        linked.join(tables.series).where(_gauges.c.catchment_key.in_(keys))
    ):
        links[key].append(Link(series.from_row(gauge), Role(role), weight))
    for key, upstream_key in tx.execute(sa.select(_upstream).where(_upstream.c.catchment_key.in_(keys))):
        upstream[key].append(upstream_key)
    return [
        Catchment(
            **{**row._mapping, "spec": CatchmentSpec.model_validate_json(row.spec)},
            links=tuple(sorted(links[row.key], key=lambda link: link.series.id)),
            upstream_keys=tuple(sorted(upstream[row.key])),
        )
        for row in rows
    ]


def link(tx: Transaction, key: int, links: Iterable[Link]) -> None:
    for gauge, role, weight in links:
        values = {"catchment_key": key, "series_key": gauge.key, "role": role.value, "weight": weight}
        tx.execute(upsert(tx, _gauges).values(values).on_conflict_do_nothing())


def unlink_all(tx: Transaction, key: int) -> None:
    tx.execute(_gauges.delete().where(_gauges.c.catchment_key == key))


def set_upstream(tx: Transaction, key: int, upstream_keys: Iterable[int]) -> None:
    tx.execute(_upstream.delete().where(_upstream.c.catchment_key == key))
    for upstream_key in upstream_keys:
        tx.execute(_upstream.insert().values(catchment_key=key, upstream_key=upstream_key))


def network(tx: Transaction) -> dict[int, list[int]]:
    """For each catchment that has any, the keys of those directly upstream."""
    found = defaultdict(list)
    for key, upstream_key in tx.execute(sa.select(_upstream)):
        found[key].append(upstream_key)
    return dict(found)


def downstream(tx: Transaction, key: int) -> list[str]:
    below = sa.select(_upstream.c.catchment_key).where(_upstream.c.upstream_key == key)
    return sorted(tx.scalars(sa.select(_table.c.id).where(_table.c.key.in_(below))))


def reading_series(tx: Transaction, series_key: int) -> list[int]:
    """Keys of the catchments whose filter reads this gauge, as their own or an upstream catchment's."""
    own = sa.select(_gauges.c.catchment_key).where(_gauges.c.series_key == series_key)
    gauged = own.where(_gauges.c.role == Role.TARGET.value)
    below = sa.select(_upstream.c.catchment_key).where(_upstream.c.upstream_key.in_(gauged))
    return list(tx.scalars(sa.union(own, below)))


def lock(tx: Transaction, keys: Collection[int]) -> dict[int, Versions]:
    """Lock the rows, always in one order, and give the versions of those that still exist."""
    of = _table.c
    query = sa.select(of.key, of.data_version, of.active_model, of.scheduled_step, of.latest_issue)
    query = query.where(of.key.in_(keys))
    rows = tx.execute(query.order_by(_table.c.key).with_for_update(key_share=True))
    return {key: Versions(*versions) for key, *versions in rows}


def note_change(tx: Transaction, keys: Collection[int], since: int | None = None) -> None:
    """Something has changed that bears on the steps from `since`, or on all.

    The scheduler goes over the current step again where that outdates its forecast, or none could be issued.
    """
    lock(tx, keys)
    stands = (
        sa.false() if since is None else sa.and_(_table.c.problem.is_(None), _table.c.latest_issue < since)
    )
    retry = sa.case((stands, _table.c.scheduled_step))
    changes = {"data_version": _table.c.data_version + 1, "scheduled_step": retry}
    tx.execute(_table.update().where(_table.c.key.in_(keys)).values(changes))


def activate(tx: Transaction, key: int, version: int) -> None:
    """The scheduler will issue the current step with this model."""
    changes: dict[str, Any] = dict.fromkeys(("scheduled_step", "recent_skill", "drift"))
    changes.update(active_model=version, data_version=_table.c.data_version + 1)
    tx.execute(_table.update().where(_table.c.key == key).values(changes))


def delete(tx: Transaction, key: int) -> None:
    tx.execute(_table.delete().where(_table.c.key == key))
    tx.execute(tables.forecasts.delete().where(tables.forecasts.c.catchment_key == key))
