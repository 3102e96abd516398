"""Rain forecasts, archived with their issue times so that no forecast can use one from its future."""

from collections.abc import Sequence
from typing import Annotated, BinaryIO, Self

import numpy as np
from pydantic import Field, model_validator

from bankfull.errors import ConflictError, InvalidInputError, TooLargeError
from bankfull.fields import LATEST, Given, Instant, Moment, Name, Shown, at_most
from bankfull.formats.rain_forecasts import rain_forecast_of, read_rain_forecasts
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull.operations.appending import FUTURE_SECONDS
from bankfull.operations.service import Service
from bankfull.store import catchments, rain_forecasts
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull.store.rain_forecasts import StoredRainForecast
from bankfull.times import iso
from bankfull_models.forecast import RainForecast
from bankfull_models.quantities import Quantity

MOST_MEMBERS, MOST_STEPS = 200, 5000

Amount = Annotated[float, Field(ge=-1, le=2000)] | None


class RainStep(Given):
    valid_at: Moment
    rain_mm: Amount | Annotated[tuple[Amount, ...], at_most(MOST_MEMBERS, least=1)]
    """The total since the step before; for an ensemble, one for each member."""

    @property
    def members(self) -> tuple[float | None, ...]:
        return self.rain_mm if isinstance(self.rain_mm, tuple) else (self.rain_mm,)


class NewRainForecast(Given):
    issued_at: Moment
    source: Name = "pushed"
    steps: Annotated[tuple[RainStep, ...], at_most(MOST_STEPS, least=1)]
    """At any spacing."""

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len({len(step.members) for step in self.steps}) > 1:
            raise ValueError("every step needs the same number of members")
        if len({step.valid_at for step in self.steps}) < len(self.steps):
            raise ValueError("each valid_at may appear once")
        return self


class RainReceipt(Shown):
    added: int
    unchanged: int
    """Counted in issues."""
    notes: tuple[str, ...] = ()
    """What was assumed in reading a file."""


class RainStepView(Shown):
    valid_at: Instant
    rain_mm: list[float | None]
    """One for each member."""


class RainForecastView(Shown):
    """As it is kept: on the catchment's steps."""

    issued_at: Instant
    received_at: Instant
    source: str
    members: int
    steps: list[RainStepView]


def push(service: Service, id: str, new: NewRainForecast) -> RainReceipt:
    steps = sorted(new.steps, key=lambda step: step.valid_at)
    times, members = np.array([s.valid_at for s in steps]), np.array([s.members for s in steps], np.float64).T
    quality = np.zeros(len(times), np.uint8)
    columns = tuple(
        Column(quantity=Quantity.RAIN, gauge=f"member{n}", times=times, values=values, quality=quality)
        for n, values in enumerate(members)
    )
    with service.database.write() as tx:
        catchment = catchments.get(tx, id)
        forecast = rain_forecast_of(
            Table(format="JSON", columns=columns), new.issued_at, catchment.step_seconds
        )
        return archive(tx, catchment, [forecast], new.source, service.now())


def push_file(
    service: Service, id: str, file: BinaryIO, options: ReadOptions, issued_at: int | None
) -> RainReceipt:
    with service.database.read() as tx:
        catchment = catchments.get(tx, id)
    notes: list[str] = []
    issues = read_rain_forecasts(file, catchment.step_seconds, options, issued_at=issued_at, notes=notes)
    with service.database.write() as tx:
        receipt = archive(tx, catchment, issues, "pushed", service.now())
    return receipt.model_copy(update={"notes": tuple(notes)})


def archive(
    tx: Transaction, catchment: Catchment, issues: Sequence[RainForecast], source: str, now: int
) -> RainReceipt:
    """Store all of them or none. An issue never changes once it is stored."""
    if catchments.get(tx, catchment.id, lock=True).step_seconds != catchment.step_seconds:
        raise ConflictError(f"The step of {catchment.id!r} has just changed; send it again.")
    added = 0
    for issue in issues:
        _check(issue, catchment.step_seconds, now)
        if rain_forecasts.add(tx, catchment.key, StoredRainForecast(issue, source, now)):
            added += 1
            continue
        old = rain_forecasts.page(tx, catchment.key, issue.issued_at + 1, 1)[0].forecast
        if old.start != issue.start or not np.array_equal(old.rain_mm, issue.rain_mm, equal_nan=True):
            raise ConflictError(
                f"A different rain forecast issued at {iso(issue.issued_at)} is stored already. "
                "Give an amended one a later issued_at."
            )
    if added:
        catchments.note_change(tx, [catchment.key])
    return RainReceipt(added=added, unchanged=len(issues) - added)


def page(service: Service, id: str, before: int | None, limit: int) -> list[RainForecastView]:
    """Newest first."""
    with service.database.read() as tx:
        catchment = catchments.get(tx, id)
        found = rain_forecasts.page(tx, catchment.key, LATEST if before is None else before, limit)
    return [
        RainForecastView(
            issued_at=forecast.issued_at,
            received_at=received_at,
            source=source,
            members=len(forecast.rain_mm),
            steps=[
                RainStepView(valid_at=forecast.start + index * catchment.step_seconds, rain_mm=members)
                for index, members in enumerate(forecast.rain_mm.T.tolist())
            ],
        )
        for forecast, source, received_at in found
    ]


def _check(issue: RainForecast, step: int, now: int) -> None:
    name, (members, steps) = f"The rain forecast issued at {iso(issue.issued_at)}", issue.rain_mm.shape
    if members > MOST_MEMBERS or steps > MOST_STEPS:
        raise TooLargeError(f"{name} is past the limit of {MOST_MEMBERS} members and {MOST_STEPS:,} steps.")
    if issue.issued_at > now + FUTURE_SECONDS:
        raise InvalidInputError(f"{name} is dated over a day in the future; check the date and zone.")
    times = issue.start + step * np.arange(steps)
    if np.isnan(issue.rain_mm[:, times > issue.issued_at]).all():
        raise InvalidInputError(f"{name} covers no whole step of the catchment after that time.")
