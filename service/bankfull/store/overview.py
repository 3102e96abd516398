"""A few figures from each catchment's latest forecast, kept apart so that all can be read at once."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sqlalchemy as sa

from bankfull.store import feeds, tables, warnings
from bankfull.store.database import Transaction, upsert
from bankfull.store.tables import column, owner, time
from bankfull_models.preparation.gauges import Role, Ruling
from bankfull_models.quantities import Quality

_table = sa.Table(
    "digests", tables.metadata, owner(primary_key=True), time("issued_at"), column("document", sa.Text)
)
_catchments = tables.catchments


class Row(NamedTuple):
    key: int
    id: str
    spec: str
    step_seconds: int
    wait_seconds: int | None
    active_model: int | None
    latest_issue: int | None
    problem: str | None
    feed_trouble: str | None
    digest: str | None
    """None where there is no forecast, or the latest is a replay."""


def save(tx: Transaction, digests: Mapping[int, tuple[int, str]]) -> None:
    """By catchment key, an issue time and a document."""
    if digests:
        insert = upsert(tx, _table)
        changes = {"issued_at": insert.excluded.issued_at, "document": insert.excluded.document}
        tx.execute(
            insert.on_conflict_do_update(index_elements=[_table.c.catchment_key], set_=changes),
            [
                {"catchment_key": key, "issued_at": at, "document": text}
                for key, (at, text) in digests.items()
            ],
        )


def rows(tx: Transaction, id: str | None) -> list[Row]:
    """Of one catchment, or of all."""
    current = sa.and_(
        _table.c.catchment_key == _catchments.c.key, _table.c.issued_at == _catchments.c.latest_issue
    )
    query = sa.select(*(_catchments.c[name] for name in Row._fields[:-2]), feeds.TROUBLE, _table.c.document)
    query = _only(query.outerjoin_from(_catchments, _table, current), id)
    return [Row._make(row) for row in tx.execute(query).all()]


def active_warnings(tx: Transaction, id: str | None) -> Iterator[tuple[int, str, dict[str, object]]]:
    """Catchment key, kind, and the warning in brief."""
    of, names = warnings.table.c, ("id", "severity", "headline", "revision", "acknowledged")
    query = sa.select(of.active_for, of.kind, *(of[name] for name in names)).where(of.cleared_at.is_(None))
    for key, kind, *brief in tx.execute(query if id is None else query.where(of.catchment == id)).all():
        yield key, kind, dict(zip(names, brief, strict=True))


def unforecast_readings(tx: Transaction, id: str | None) -> dict[int, tuple[str, int, float | None]]:
    """Quantity, time and value of the last river reading of each catchment that has no forecast."""
    series, gauges, reading = tables.series.c, tables.catchment_gauges.c, tables.readings.c
    refused = sa.or_(reading.ruling == Ruling.REJECT.value, reading.quality == Quality.SUSPECT.value)
    value = sa.select(sa.case((~refused, reading.value))).where(
        reading.series_key == series.key, reading.time == series.last_time
    )
    last = value.order_by(reading.revision.desc()).limit(1).scalar_subquery()
    query = sa.select(_catchments.c.key, series.quantity, series.last_time, last).where(
        _catchments.c.latest_issue.is_(None),
        gauges.catchment_key == _catchments.c.key,
        gauges.role == Role.TARGET.value,
        gauges.series_key == series.key,
        series.last_time.is_not(None),
    )
    found = tx.execute(_only(query, id).order_by(series.last_time, series.quantity.desc()))
    return {key: (quantity, time, value) for key, quantity, time, value in found}


def _only(query: sa.Select[*tuple[Any, ...]], id: str | None) -> sa.Select[*tuple[Any, ...]]:
    return query if id is None else query.where(_catchments.c.id == id)
