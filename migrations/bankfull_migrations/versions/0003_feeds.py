"""Feeds, their providers' quotas, and rivers that are being added."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _catchment_key(*, primary_key: bool) -> sa.Column[int]:
    owner = sa.ForeignKey("catchments.key", ondelete="CASCADE")
    return sa.Column("catchment_key", sa.Integer, owner, nullable=False, primary_key=primary_key)


def upgrade() -> None:
    times = ("covered_until", "newest_reading_at", "next_poll_at", "polled_at", "succeeded_at", "failed_at")
    op.create_table(
        "feeds",
        sa.Column("key", sa.Integer, primary_key=True),
        _catchment_key(primary_key=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("service", "source", "label", "notes")),
        *(sa.Column(name, sa.Text) for name in ("column_name", "error")),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("every_seconds", "failures")),
        *(sa.Column(name, sa.BigInteger) for name in times),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_feeds_catchment_key", "feeds", ["catchment_key"])
    op.create_table(
        "feed_quotas",
        sa.Column("provider", sa.Text, primary_key=True),
        sa.Column("seconds", sa.Integer, primary_key=True),
        sa.Column("ends_at", sa.BigInteger, nullable=False),
        sa.Column("spent", sa.Double, nullable=False),
    )
    op.create_table("additions", _catchment_key(primary_key=True), sa.Column("plan", sa.Text, nullable=False))
