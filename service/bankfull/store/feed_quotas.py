"""How much of each provider's allowance has been used."""

from collections.abc import Sequence

import sqlalchemy as sa

from bankfull.store import locks, tables
from bankfull.store.database import Transaction, upsert
from bankfull.store.tables import column, time

_PAUSE = 0
"""The `seconds` of the row that says until when the provider asked to be left alone."""

_table = sa.Table(
    "feed_quotas",
    tables.metadata,
    column("provider", sa.Text, primary_key=True),
    column("seconds", sa.Integer, primary_key=True),
    time("ends_at"),
    column("spent", sa.Double),
)


def spend(
    tx: Transaction,
    provider: str,
    allowances: Sequence[tuple[int, float]],
    calls: float,
    now: int,
    longest_pause: int,
) -> int | None:
    """Count the calls against every allowance; or against none, and say when they will be allowed."""
    locks.serialise(tx, f"quota {provider}")
    # A period that ends further off than it lasts was begun by a clock that has since been set back.
    current = {
        seconds: (ends_at, spent)
        for _, seconds, ends_at, spent in tx.execute(sa.select(_table).where(_table.c.provider == provider))
        if now < ends_at <= now + 2 * (seconds or longest_pause)
    }
    periods = [(seconds, most, *current.get(seconds, (now + seconds, 0.0))) for seconds, most in allowances]
    waits: list[int] = [ends_at for _, most, ends_at, spent in periods if spent and spent + calls > most]
    if _PAUSE in current:
        waits.append(current[_PAUSE][0])
    if waits:
        return max(waits)
    for seconds, _, ends_at, spent in periods:
        _set(tx, provider, seconds, ends_at, spent + calls)
    return None


def pause(tx: Transaction, provider: str, until: int) -> None:
    _set(tx, provider, _PAUSE, until, 0.0)


def _set(tx: Transaction, provider: str, seconds: int, ends_at: int, spent: float) -> None:
    values = {"ends_at": ends_at, "spent": spent}
    insert = upsert(tx, _table).values(provider=provider, seconds=seconds, **values)
    tx.execute(insert.on_conflict_do_update(index_elements=["provider", "seconds"], set_=values))
