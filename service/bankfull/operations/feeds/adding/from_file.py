"""The start of an addition from a file: choosing its columns, and storing them."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, BinaryIO

import numpy as np
from pydantic import Field

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.fields import CatchmentId
from bankfull.formats.reader import read_file
from bankfull.formats.table import Column, ReadOptions
from bankfull.formats.text import opened
from bankfull.operations.appending import Batch
from bankfull.operations.catchments import MOST_GAUGES
from bankfull.operations.feeds.adding import plan as plans
from bankfull.operations.feeds.adding import weather
from bankfull.operations.feeds.adding.plan import Addition, Plan
from bankfull.operations.records import choose_columns, infer_step, period_of
from bankfull.operations.service import Service
from bankfull.store import catchments, series
from bankfull.store.catchments import Catchment, Link
from bankfull.store.database import Transaction
from bankfull.times import DAY, STEPS, duration
from bankfull_models.preparation.gauges import Role
from bankfull_models.quantities import Quantity

Chosen = list[tuple[Column, Role]]


class FileAddition(Addition, ReadOptions):
    id: CatchmentId
    target: str | None = None
    """The column to forecast, where the file has several gauges."""
    upstream: Annotated[tuple[str, ...], Field(max_length=20)] = ()
    """Columns of gauges upstream."""


def begin(service: Service, source: Path | BinaryIO, given: FileAddition, by: str) -> None:
    """Create the catchment with the file's readings, unless that was done before."""
    if given.rain == "open-meteo" and given.point is None:
        raise InvalidInputError("--rain open-meteo needs --latitude and --longitude.")
    with opened(source) as file:
        digest = hashlib.sha256()
        while piece := file.read(1 << 20):
            digest.update(piece)
        if plans.has_begun(service, given.id, digest.hexdigest(), given.fingerprint()):
            return
        file.seek(0)
        table = read_file(file, given)
    chosen = _choose(table.columns, given)
    river = chosen[0][0]
    step = _step(river, given)
    plan = Plan(
        origin=digest.hexdigest(),
        fingerprint=given.fingerprint(),
        rain=given.rain,
        point=given.point,
        start=period_of([column for column, _ in chosen], STEPS[step])[0],
        rain_is_settled=True,
        choices=[*_describe(chosen, table.columns, step), *table.notes],
    )
    with plans.creating(
        service,
        plan,
        by,
        id=given.id,
        name=given.name or given.id,
        area_km2=given.area_km2,
        step=step,
        target=river.quantity.value,
    ) as (tx, catchment):
        _store(tx, catchment, chosen, service.now())
        _add_weather(tx, catchment, plan, {role for _, role in chosen})


def _choose(columns: Sequence[Column], given: FileAddition) -> Chosen:
    chosen = choose_columns(columns, target=given.target, upstream=given.upstream)
    river, taken = chosen[0][0], {column.name for column, _ in chosen}
    chosen += [  # The same gauge's other measure, for thresholds and ratings.
        (column, Role.TARGET)
        for column in columns
        if column.quantity in (Quantity.FLOW, Quantity.LEVEL)
        and column.gauge == river.gauge
        and column.name not in taken
        and np.isfinite(column.values).any()
    ]
    if len(chosen) > MOST_GAUGES:
        raise TooLargeError(
            f"A catchment has at most {MOST_GAUGES} gauges; --column HEADER=skip leaves one out."
        )
    return [(column, role) for column, role in chosen if role != Role.RAIN or given.rain != "open-meteo"]


def _step(river: Column, given: FileAddition) -> str:
    finest = infer_step(river.times[np.isfinite(river.values)], river.name)
    step = given.step or ("1d" if finest == DAY else "1h")
    if STEPS[step] < finest:
        raise InvalidInputError(f"--step: {river.name} fills steps of {duration(finest)}, but not of {step}.")
    return step


def _describe(chosen: Chosen, columns: Sequence[Column], step: str) -> list[str]:
    def names(role: Role) -> str:
        return ", ".join(column.name for column, its in chosen if its == role)

    lines = [f"River: {chosen[0][0].name} from the file, at steps of {step}."]
    lines += [
        f"{role.name.capitalize()}: {names(role)} from the file."
        for role in Role
        if role != Role.TARGET and names(role)
    ]
    if unused := [column.name for column in columns if all(column is not used for used, _ in chosen)]:
        lines.append(f"Not stored: {', '.join(unused)}.")
    return lines


def _store(tx: Transaction, catchment: Catchment, chosen: Chosen, now: int) -> None:
    """Under the columns' own names, so that a later file like this one goes to the same gauges."""
    batch = Batch(tx, now)
    for column, role in chosen:
        id = f"{catchment.id}.{column.name}"[:200]
        if not series.create(tx, id, f"{catchment.spec.name}, {column.name}", column.quantity):
            raise InvalidInputError(f"There is already a series {id!r}. Give the catchment another id.")
        catchments.link(tx, catchment.key, [Link(series.get(tx, id), role)])
        batch.append(id, column)
    batch.close()


def _add_weather(tx: Transaction, catchment: Catchment, plan: Plan, roles: set[Role]) -> None:
    has_rain, is_daily = Role.RAIN in roles, catchment.step_seconds == DAY
    if plan.point is None or plan.rain == "gauges":
        if not has_rain and Role.UPSTREAM not in roles:
            plan.warnings.append(
                "There is no rain and no upstream gauge, so a rise cannot be foreseen before it starts. "
                "With --latitude and --longitude the rain is taken from Open-Meteo."
            )
        return
    if not has_rain:
        weather.use_model_rain(
            tx, catchment, plan, "it was asked for" if plan.rain == "open-meteo" else "the file has none"
        )
        if is_daily:
            plan.warnings.append(
                "Each row gets the rain of the 24 hours before its time. If the rows are daily means, that is "
                "the day before's, and the model learns of rain a day late."
            )
    if Role.TEMPERATURE not in roles:
        weather.add_temperature(tx, catchment, plan)
    if has_rain and is_daily:
        plan.choices.append("Rain forecast: none, since the file's days may not be the weather model's.")
    else:
        weather.add_rain_forecast(tx, catchment, plan)
