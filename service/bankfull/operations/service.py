"""What every operation is given: the settings, the database and the clock."""

import time
from dataclasses import dataclass, replace
from functools import cache

from pydantic import SecretStr

from bankfull.settings import Settings
from bankfull.store.database import Database
from bankfull.store.migrate import migrate
from bankfull.times import MINUTE, Clock


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    clock: Clock = time.time
    """The river's time, which a demo runs fast."""
    wall_clock: Clock = time.time
    """The machine's time, by which tokens expire and heartbeats age."""

    def now(self) -> int:
        return int(self.clock())

    def wall_now(self) -> int:
        return int(self.wall_clock())

    def stopped_at(self, now: int) -> "Service":
        return replace(self, clock=lambda: now)

    def wait_seconds(self, catchments_own: int | None = None) -> int:
        """How long after a step its forecast is due."""
        return round(self.settings.wait_minutes * MINUTE) if catchments_own is None else catchments_own


def open_service(settings: Settings, clock: Clock = time.time) -> Service:
    """Connect, and bring the schema up to date."""
    database = Database(settings.database_url.get_secret_value())
    migrate(database)
    if not database.is_postgres:  # a Dask worker has another working directory
        settings = settings.model_copy(update={"database_url": SecretStr(f"sqlite:///{database.path}")})
    return Service(settings, database, clock)


def attach(settings: Settings, now: int) -> Service:
    """The service as a task in another process sees it, with the clock stopped at `now`."""
    return Service(settings, _database(settings.database_url.get_secret_value()), lambda: now)


_database = cache(Database)
