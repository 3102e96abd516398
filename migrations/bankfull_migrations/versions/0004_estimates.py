"""Estimates for gaps, kept apart from the readings."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "estimates",
        sa.Column(
            "series_key", sa.Integer, sa.ForeignKey("series.key", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("step_seconds", sa.Integer, primary_key=True),
        sa.Column("time", sa.BigInteger, primary_key=True),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("value", "q05", "q95")),
        sa.Column("created_at", sa.BigInteger, nullable=False),
    )
