"""Warnings, the event log, webhooks, and the digests of forecasts."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _columns(kind: Any, *names: str, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=nullable) for name in names]


def upgrade() -> None:
    op.create_table(
        "warnings",
        sa.Column("key", sa.Integer, primary_key=True),
        *_columns(sa.Text, "id", "catchment", "kind", "severity", "headline"),
        sa.Column("active_for", sa.Integer),
        *_columns(sa.Integer, "revision"),
        *_columns(sa.Boolean, "acknowledged"),
        *_columns(sa.BigInteger, "raised_at"),
        sa.Column("cleared_at", sa.BigInteger),
        *_columns(sa.Text, "document", "memory"),
        sa.UniqueConstraint("id"),
        sa.UniqueConstraint("active_for", "kind"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_warnings_catchment", "warnings", ["catchment"])
    op.create_index("ix_warnings_cleared_at", "warnings", ["cleared_at"])
    op.create_table(
        "events",
        sa.Column("key", sa.Integer, primary_key=True),
        *_columns(sa.Text, "kind"),
        *_columns(sa.Text, "change", "catchment", "warning_id", "sender", nullable=True),
        *_columns(sa.Text, "document"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_events_warning", "events", ["warning_id", "key"])
    op.create_table(
        "webhooks",
        sa.Column("key", sa.Integer, primary_key=True),
        *_columns(sa.Text, "id", "spec", "secret"),
        *_columns(sa.Boolean, "enabled"),
        *_columns(sa.BigInteger, "created_at"),
        *_columns(sa.Integer, "place", "failures"),
        *_columns(sa.BigInteger, "retry_at", "attempted_at", "delivered_at", nullable=True),
        sa.Column("problem", sa.Text),
        sa.UniqueConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "digests",
        sa.Column(
            "catchment_key", sa.Integer, sa.ForeignKey("catchments.key", ondelete="CASCADE"), primary_key=True
        ),
        *_columns(sa.BigInteger, "issued_at"),
        *_columns(sa.Text, "document"),
    )
