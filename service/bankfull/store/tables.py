"""The present schema. Times are whole seconds since 1970, UTC; documents are JSON text."""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()


def column(name: str, kind: Any, *more: Any, nullable: bool = False, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, nullable=nullable, **options)


def time(name: str, **options: Any) -> sa.Column[int]:
    return column(name, sa.BigInteger, **options)


def owner(name: str = "catchment_key", parent: str = "catchments", **options: Any) -> sa.Column[int]:
    """The key of a row with which this one is deleted."""
    return column(name, sa.Integer, sa.ForeignKey(f"{parent}.key", ondelete="CASCADE"), **options)


def keyed_table(name: str, *columns: Any) -> sa.Table:
    """A table whose rows are numbered; a number is never used again."""
    key = column("key", sa.Integer, primary_key=True)
    return sa.Table(name, metadata, key, *columns, sqlite_autoincrement=True)


series = keyed_table(
    "series",
    column("id", sa.Text, unique=True),
    column("name", sa.Text),
    column("quantity", sa.Text),
    column("interval_seconds", sa.Integer, nullable=True),
    column("revision", sa.Integer, default=0),
    time("first_time", nullable=True),
    time("last_time", nullable=True),
    column("longest_span", sa.Integer, default=0),
    column("straddles", sa.Integer, default=0),
)

# Readings and forecasts have no foreign keys: checking one for each row would halve a bulk load's speed.
readings = sa.Table(
    "readings",
    metadata,
    column("series_key", sa.Integer, primary_key=True),
    time("time", primary_key=True),
    column("revision", sa.Integer, primary_key=True),
    column("value", sa.Double),
    column("span", sa.Integer),
    column("quality", sa.SmallInteger),
    column("ruling", sa.SmallInteger),
    time("received_at"),
)

catchments = keyed_table(
    "catchments",
    column("id", sa.Text, unique=True),
    column("spec", sa.Text),
    column("step_seconds", sa.Integer),
    column("wait_seconds", sa.Integer, nullable=True),
    column("active_model", sa.Integer, nullable=True),
    column("data_version", sa.BigInteger, default=0),
    time("scheduled_step", nullable=True),
    time("latest_issue", nullable=True),
    column("problem", sa.Text, nullable=True),
    time("skill_checked_at", nullable=True),
    column("recent_skill", sa.Double, nullable=True),
    column("drift", sa.Text, nullable=True),
)

catchment_gauges = sa.Table(
    "catchment_gauges",
    metadata,
    owner(primary_key=True),
    column("series_key", sa.Integer, sa.ForeignKey("series.key"), primary_key=True, index=True),
    column("role", sa.Text),
    column("weight", sa.Double),
)

catchment_upstream = sa.Table(
    "catchment_upstream",
    metadata,
    owner(primary_key=True),
    column("upstream_key", sa.Integer, sa.ForeignKey("catchments.key"), primary_key=True, index=True),
)

models = sa.Table(
    "models",
    metadata,
    owner(primary_key=True),
    column("version", sa.Integer, primary_key=True),
    time("origin"),
    time("fitted_until"),
    column("provenance", sa.Text),
    column("report", sa.Text),
    column("document", sa.Text),
)

checkpoints = sa.Table(
    "checkpoints",
    metadata,
    owner(primary_key=True),
    time("time", primary_key=True),
    column("signature", sa.Text),
    column("seen", sa.Text),
    column("memory", sa.LargeBinary),
    column("state", sa.LargeBinary),
)

forecasts = sa.Table(
    "forecasts",
    metadata,
    column("catchment_key", sa.Integer, primary_key=True),
    time("issued_at", primary_key=True),
    column("revision", sa.Integer, primary_key=True),
    column("fingerprint", sa.Text),
    column("details", sa.Text),
    column("steps", sa.LargeBinary),
)

rain_forecasts = sa.Table(
    "rain_forecasts",
    metadata,
    owner(primary_key=True),
    time("issued_at", primary_key=True),
    time("received_at"),
    column("source", sa.Text),
    time("start"),
    column("members", sa.Integer),
    column("rain_mm", sa.LargeBinary),
)

jobs = keyed_table(
    "jobs",
    column("id", sa.Text, unique=True),
    column("kind", sa.Text),
    column("catchment", sa.Text, nullable=True),
    column("request", sa.Text),
    column("requested_by", sa.Text),
    column("status", sa.Text, index=True),
    column("attempts", sa.Integer, default=0),
    column("progress", sa.Double, default=0.0),
    column("stage", sa.Text, nullable=True),
    column("result", sa.Text, nullable=True),
    column("reason", sa.Text, nullable=True),
    time("created_at"),
    time("finished_at", nullable=True),
)

tokens = keyed_table(
    "tokens",
    column("id", sa.Text, unique=True),
    column("digest", sa.Text, unique=True),
    column("name", sa.Text),
    column("role", sa.Text),
    time("created_at"),
    time("expires_at", nullable=True),
    time("revoked_at", nullable=True),
)

audit = keyed_table(
    "audit",
    time("time"),
    column("actor", sa.Text),
    column("action", sa.Text),
    column("subject", sa.Text),
    column("details", sa.Text),
)

heartbeats = sa.Table(
    "heartbeats",
    metadata,
    column("name", sa.Text, primary_key=True),
    time("time"),
    column("details", sa.Text),
)
