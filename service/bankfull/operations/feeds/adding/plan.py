"""What is asked for, what was chosen, and the making of the catchment."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from bankfull.errors import ConflictError
from bankfull.fields import CatchmentId, Given, Name
from bankfull.operations import catchments as catchment_operations
from bankfull.operations.catchments import NewCatchment
from bankfull.operations.service import Service
from bankfull.store import additions, audit, catchments, locks
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction

Step = Literal["15min", "1h", "1d"]
RainChoice = Literal["auto", "gauges", "open-meteo"]


class Addition(Given):
    id: CatchmentId | None = None
    name: Name | None = None
    area_km2: float | None = Field(None, ge=0.001, le=1e7)
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    """Where to look for rain: best the middle of the catchment. By default the gauge, if the agency says."""
    step: Step | None = None
    """By default an hour, or a day for daily readings."""
    rain: RainChoice = "auto"
    """`auto` takes gauges where they will do, and else Open-Meteo. `gauges` never calls Open-Meteo."""

    @model_validator(mode="after")
    def _has_whole_point(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self

    @property
    def point(self) -> tuple[float, float] | None:
        return None if self.latitude is None or self.longitude is None else (self.latitude, self.longitude)

    def fingerprint(self) -> str:
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()


class Plan(BaseModel):
    """Stored with the catchment. Its feeds hold the rest: what to load, and how far each has got."""

    origin: str
    """The gauge, or a digest of the file."""
    fingerprint: str
    rain: RainChoice
    point: tuple[float, float] | None
    start: int
    """Where the weather's history should begin."""
    distances_km: dict[int, float] = {}
    """Of the rain gauges that are on trial, by feed."""
    rain_is_settled: bool = False
    choices: list[str] = []
    warnings: list[str] = []


def load(tx: Transaction, id: str) -> tuple[Catchment, Plan]:
    catchment = catchments.get(tx, id)
    if (plan := additions.find(tx, catchment.key)) is None:
        raise ConflictError(f"There is already a catchment {id!r}. Give this one another id.")
    return catchment, Plan.model_validate_json(plan)


def save(tx: Transaction, catchment: Catchment, plan: Plan) -> None:
    additions.save(tx, catchment.key, plan.model_dump_json())


def standing(tx: Transaction, id: str, origin: str, fingerprint: str) -> Literal["new", "resume", "replace"]:
    """An addition that was never finished gives way to one of the same river with other options."""
    if catchments.find(tx, id) is None:
        return "new"
    catchment, plan = load(tx, id)
    if (plan.origin, plan.fingerprint) == (origin, fingerprint):
        return "resume"
    if plan.origin == origin and catchment.active_model is None:
        return "replace"
    how = "with other options" if plan.origin == origin else "from other readings"
    raise ConflictError(f"There is already a catchment {id!r}, added {how}. Give this one another id.")


def has_begun(service: Service, id: str, origin: str, fingerprint: str) -> bool:
    with service.database.read() as tx:
        return standing(tx, id, origin, fingerprint) == "resume"


@contextmanager
def creating(service: Service, plan: Plan, by: str, **fields: Any) -> Iterator[tuple[Transaction, Catchment]]:
    """One transaction, at whose end the plan is stored as the block left it."""
    if plan.point is not None:
        fields |= {"latitude": plan.point[0], "longitude": plan.point[1]}
    new = NewCatchment(**fields)
    with service.database.read() as tx:
        is_in_the_way = standing(tx, new.id, plan.origin, plan.fingerprint) == "replace"
    if is_in_the_way:
        catchment_operations.delete(service, new.id, by)
    with service.database.write() as tx:
        catchment_operations.insert(tx, new)
        audit.record(tx, service.now(), by, "catchment.create", new.id, name=new.name)
        catchment = catchments.get(tx, new.id)
        yield tx, catchment
        save(tx, catchment, plan)


@contextmanager
def alone(service: Service, id: str) -> Iterator[None]:
    with locks.exclusive(service.database, f"add {id}") as ours:
        if not ours:
            raise ConflictError(f"Another command or job is adding {id!r} at this moment.")
        yield
