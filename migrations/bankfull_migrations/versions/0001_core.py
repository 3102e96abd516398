"""Gauges, readings, catchments, models, forecasts, jobs and tokens."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _numbered(name: str, *columns: Any) -> None:
    op.create_table(name, sa.Column("key", sa.Integer, primary_key=True), *columns, sqlite_autoincrement=True)


def _of_catchment(name: str, second_key: sa.Column[int], *columns: Any) -> None:
    op.create_table(
        name,
        sa.Column("catchment_key", sa.Integer, sa.ForeignKey("catchments.key", ondelete="CASCADE")),
        second_key,
        *columns,
        sa.PrimaryKeyConstraint("catchment_key", second_key.name),
    )


def upgrade() -> None:
    _gauges()
    _catchments()
    _forecasting()
    _running()


def _gauges() -> None:
    _numbered(
        "series",
        *_required(sa.Text, "id", "name", "quantity"),
        *_optional(sa.Integer, "interval_seconds"),
        *_required(sa.Integer, "revision", "longest_span", "straddles"),
        *_optional(sa.BigInteger, "first_time", "last_time"),
        sa.UniqueConstraint("id"),
    )
    op.create_table(
        "readings",
        *_required(sa.BigInteger, "time", "received_at"),
        *_required(sa.Double, "value"),
        *_required(sa.Integer, "series_key", "revision", "span"),
        *_required(sa.SmallInteger, "quality", "ruling"),
        sa.PrimaryKeyConstraint("series_key", "time", "revision"),
        sqlite_with_rowid=False,
        postgresql_partition_by="RANGE (time)",
    )


def _catchments() -> None:
    _numbered(
        "catchments",
        *_required(sa.Text, "id", "spec"),
        *_required(sa.Integer, "step_seconds"),
        *_optional(sa.Integer, "wait_seconds", "active_model"),
        *_required(sa.BigInteger, "data_version"),
        *_optional(sa.BigInteger, "scheduled_step", "latest_issue", "skill_checked_at"),
        *_optional(sa.Double, "recent_skill"),
        *_optional(sa.Text, "problem", "drift"),
        sa.UniqueConstraint("id"),
    )
    _of_catchment(
        "catchment_gauges",
        sa.Column("series_key", sa.Integer, sa.ForeignKey("series.key"), index=True),
        *_required(sa.Text, "role"),
        *_required(sa.Double, "weight"),
    )
    _of_catchment(
        "catchment_upstream",
        sa.Column("upstream_key", sa.Integer, sa.ForeignKey("catchments.key"), index=True),
    )


def _forecasting() -> None:
    _of_catchment(
        "models",
        sa.Column("version", sa.Integer),
        *_required(sa.BigInteger, "origin", "fitted_until"),
        *_required(sa.Text, "provenance", "report", "document"),
    )
    _of_catchment(
        "checkpoints",
        sa.Column("time", sa.BigInteger),
        *_required(sa.Text, "signature", "seen"),
        *_required(sa.LargeBinary, "memory", "state"),
    )
    _of_catchment(
        "rain_forecasts",
        sa.Column("issued_at", sa.BigInteger),
        *_required(sa.BigInteger, "received_at", "start"),
        *_required(sa.Text, "source"),
        *_required(sa.Integer, "members"),
        *_required(sa.LargeBinary, "rain_mm"),
    )
    op.create_table(
        "forecasts",
        *_required(sa.BigInteger, "issued_at"),
        *_required(sa.Integer, "catchment_key", "revision"),
        *_required(sa.Text, "fingerprint", "details"),
        *_required(sa.LargeBinary, "steps"),
        sa.PrimaryKeyConstraint("catchment_key", "issued_at", "revision"),
        postgresql_partition_by="RANGE (issued_at)",
    )
    if op.get_bind().dialect.name == "postgresql":
        # Floats do not compress, and trying costs time in every cycle.
        op.execute("ALTER TABLE checkpoints ALTER COLUMN state SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE forecasts ALTER COLUMN steps SET STORAGE EXTERNAL")


def _running() -> None:
    _numbered(
        "jobs",
        *_required(sa.Text, "id", "kind", "request", "requested_by", "status"),
        *_optional(sa.Text, "catchment", "stage", "result", "reason"),
        *_required(sa.Integer, "attempts"),
        *_required(sa.Double, "progress"),
        *_required(sa.BigInteger, "created_at"),
        *_optional(sa.BigInteger, "finished_at"),
        sa.UniqueConstraint("id"),
        sa.Index("ix_jobs_status", "status"),
    )
    _numbered(
        "tokens",
        *_required(sa.Text, "id", "digest", "name", "role"),
        *_required(sa.BigInteger, "created_at"),
        *_optional(sa.BigInteger, "expires_at", "revoked_at"),
        sa.UniqueConstraint("id"),
        sa.UniqueConstraint("digest"),
    )
    _numbered(
        "audit",
        *_required(sa.BigInteger, "time"),
        *_required(sa.Text, "actor", "action", "subject", "details"),
    )
    op.create_table(
        "heartbeats",
        sa.Column("name", sa.Text, primary_key=True),
        *_required(sa.BigInteger, "time"),
        *_required(sa.Text, "details"),
    )
