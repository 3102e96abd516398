"""Model versions, which never change once stored."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from bankfull.store import tables
from bankfull.store.database import Transaction

_table = tables.models


class StoredModel(NamedTuple):
    origin: int
    """The first step of its calibration, where its filter starts."""
    fitted_until: int
    """The last step of its calibration."""
    provenance: str
    document: str


def next_version(tx: Transaction, key: int) -> int:
    """The caller holds the catchment's lock."""
    return 1 + (tx.scalar(sa.select(sa.func.max(_table.c.version)).where(_table.c.catchment_key == key)) or 0)


def add(tx: Transaction, key: int, version: int, model: StoredModel, report: str) -> None:
    tx.execute(_table.insert().values(catchment_key=key, version=version, report=report, **model._asdict()))


def load(tx: Transaction, wanted: Collection[tuple[int, int]]) -> dict[tuple[int, int], StoredModel]:
    """By catchment key and version."""
    found = {}
    query = sa.select(_table.c.catchment_key, *(_table.c[name] for name in StoredModel._fields))
    for version in {version for _, version in wanted}:
        keys = [key for key, its_version in wanted if its_version == version]
        rows = tx.execute(query.where(_table.c.version == version, _table.c.catchment_key.in_(keys)))
        found.update({(key, version): StoredModel(*model) for key, *model in rows})
    return found


def report(tx: Transaction, key: int, version: int) -> str | None:
    query = sa.select(_table.c.report).where(_table.c.catchment_key == key, _table.c.version == version)
    found: str | None = tx.scalar(query)
    return found


def reports(tx: Transaction, key: int, before: int | None, limit: int) -> list[str]:
    """Newest first."""
    query = sa.select(_table.c.report).where(_table.c.catchment_key == key)
    if before is not None:
        query = query.where(_table.c.version < before)
    return list(tx.scalars(query.order_by(_table.c.version.desc()).limit(limit)))
