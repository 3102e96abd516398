"""Reading back what the gauges reported, and what the checks made of it."""

import math
from collections import defaultdict
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict

from bankfull.errors import InvalidInputError
from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.batch import model_cache
from bankfull.operations.forecasting.filtering import FilterRun
from bankfull.operations.forecasting.served import Served
from bankfull.operations.inputs import Inputs, load_inputs
from bankfull.operations.records import MOST_STEPS
from bankfull.operations.service import Service
from bankfull.store import catchments, checkpoints, estimates, readings, series
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull_models.arrays import Floats
from bankfull_models.preparation.gauges import Prepared, Ruling
from bankfull_models.preparation.rating import rating_at
from bankfull_models.quantities import Quality, Quantity

MOST_SHOWN_STEPS = 10_000
USUAL_SHOWN_STEPS = 168


class SeriesReading(Shown):
    time: Instant
    value: float
    quality: Literal["good", "provisional", "estimated", "suspect"]
    """As its source judged it."""
    ruling: Literal["none", "accept", "reject"]
    revision: int
    received_at: Instant


class CatchmentReading(Shown):
    """The readings at one time, under the names of their columns; a shared gauge goes by its series id."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | None]

    time: Instant


class FlagView(Shown):
    series: str
    time: Instant
    value: float | None
    check: str
    reason: str


class Patched(Shown):
    value: float
    q05: float
    q95: float


class RecordStep(Shown):
    time: Instant
    value: float | None
    """The river, in the record's unit."""
    patched: Patched | None
    """Where there is no value and the gap has been patched: an estimate, never a reading."""
    rain_mm: float | None
    rain_cover: float | None
    """Share of the step that rain readings cover; below 1, `rain_mm` is only what was measured."""


class RecordView(Shown):
    """What the model sees: checked readings on the catchment's steps."""

    catchment: str
    quantity: Quantity
    unit: str
    steps: list[RecordStep]
    flags: list[FlagView]
    """Readings that are kept but left out."""


def of_series(
    service: Service, id: str, first: int, last: int, limit: int, *, revisions: bool
) -> tuple[list[SeriesReading], int | None]:
    """The readings at up to `limit` times, and where the next page starts."""
    with service.database.read() as tx:
        gauge = series.get(tx, id)
        end = readings.page_end(tx, [gauge.key], first, last, limit)
        if revisions:
            rows = readings.all_revisions(tx, gauge.key, first, end)
        else:
            rows = readings.between(tx, [gauge.key], first, end)[gauge.key]
    found = [
        SeriesReading(
            time=time,
            value=value,
            quality=Quality(quality).name.lower(),
            ruling=Ruling(ruling).name.lower(),
            revision=revision,
            received_at=received_at,
        )
        for _, time, revision, value, _, quality, ruling, received_at in rows.tolist()
    ]
    return found, end + 1 if end < min(last, gauge.last_time or 0) else None


def of_catchment(
    service: Service, id: str, first: int, last: int, limit: int
) -> tuple[list[CatchmentReading], int | None]:
    """Up to `limit` rows, and where the next page starts."""
    with service.database.read() as tx:
        gauges = [link.series for link in catchments.get(tx, id).links]
        keys = [gauge.key for gauge in gauges]
        found = readings.between(tx, keys, first, readings.page_end(tx, keys, first, last, limit + 1))
    names = {gauge.key: gauge.id.removeprefix(f"{id}.") for gauge in gauges}
    if "time" in names.values() or len(set(names.values())) < len(names):
        names = {gauge.key: f"series:{gauge.id}" for gauge in gauges}
    rows: dict[int, dict[str, Any]] = defaultdict(lambda: dict.fromkeys(names.values()))
    for key, values in found.items():
        for time, value in values[["time", "value"]].tolist():
            rows[time][names[key]] = value
    times = sorted(rows)
    page = [CatchmentReading(time=time, **rows[time]) for time in times[:limit]]
    return page, times[limit] if len(times) > limit else None


def record(service: Service, id: str, first: int | None, last: int | None) -> RecordView:
    """By default the last steps that have readings."""
    with service.database.read() as tx:
        catchment = catchments.get(tx, id)
        inputs, step = served_inputs(service, tx, catchment), catchment.step_seconds
        if last is None:
            newest = min((inputs.period() or (0, service.now()))[1], service.now())
            last = newest if first is None else min(max(newest, first), first + (MOST_SHOWN_STEPS - 1) * step)
        stop = last - last % step
        start = stop - (USUAL_SHOWN_STEPS - 1) * step if first is None else inputs.step_holding(first)
        if not 0 <= (stop - start) // step < MOST_SHOWN_STEPS:
            raise InvalidInputError(f"From start to end should be between 1 and {MOST_SHOWN_STEPS:,} steps.")
        prepared = checked(service, tx, inputs, start, stop)
        patched = _estimates(tx, inputs, start, stop)
        keys = {gauge.id: gauge.key for gauge in inputs.series}
        flagged = readings.between(tx, {keys[flag.gauge] for flag in prepared.flags}, start - step, stop)
    raw = {key: dict(rows[["time", "value"]].tolist()) for key, rows in flagged.items()}
    seen = prepared.record
    columns = (_nulled(values, len(seen)) for values in (seen.target, seen.rain_mm, seen.rain_cover))
    return RecordView(
        catchment=id,
        quantity=seen.quantity,
        unit=seen.quantity.unit,
        steps=[
            RecordStep(
                time=time,
                value=value,
                patched=patched.get(time) if value is None else None,
                rain_mm=rain,
                rain_cover=cover,
            )
            for time, value, rain, cover in zip(seen.times.tolist(), *columns, strict=True)
        ],
        flags=[
            FlagView(
                series=f.gauge,
                time=f.time,
                value=raw[keys[f.gauge]].get(f.time),
                check=f.check,
                reason=f.reason,
            )
            for f in prepared.flags
        ],
    )


def served_inputs(service: Service, tx: Transaction, catchment: Catchment) -> Inputs:
    """The gauges as the active model reads them, or as the first calibration would."""
    served = served_model(service, tx, catchment)
    return load_inputs(tx, catchment, served.model.quantity if served else None)


def checked(service: Service, tx: Transaction, inputs: Inputs, start: int, stop: int) -> Prepared:
    """The steps from `start` to `stop`, with the checks remembering what they did for the filter."""
    catchment, step, memory = inputs.catchment, inputs.catchment.step_seconds, None
    begin = (inputs.period() or (start, start))[0]
    served = served_model(service, tx, catchment)
    if served is not None and served.origin <= start:
        run = FilterRun(inputs, served, start, checkpoints.index(tx, [catchment.key])[catchment.key])
        begin = run.first_step
        if (time := run.resume_from) is not None:
            memory = np.frombuffer(
                checkpoints.load(tx, {catchment.key: time})[catchment.key].memory, "<f8"
            ).copy()
    if begin < start and (start - begin) // step < MOST_STEPS:
        memory = inputs.load(tx, begin, start - step, memory).memory
    return inputs.load(tx, start, stop, memory)


def served_model(service: Service, tx: Transaction, catchment: Catchment) -> Served | None:
    served = model_cache(service.database).active(tx, [catchment]).get(catchment.key)
    return served if isinstance(served, Served) else None


def _estimates(tx: Transaction, inputs: Inputs, start: int, stop: int) -> dict[int, Patched]:
    """By time, in the record's unit."""
    if inputs.target is None:
        return {}
    gauge, found = inputs.target.series, {}
    for time, *band, _ in estimates.between(
        tx, gauge.key, inputs.catchment.step_seconds, start, stop, MOST_SHOWN_STEPS
    ):
        if gauge.quantity != inputs.quantity:
            if (rating := rating_at(inputs.ratings, time)) is None:
                continue
            band = rating.to_flow(np.array(band))[0].tolist()
        found[time] = Patched(value=band[0], q05=band[1], q95=band[2])
    return found


def _nulled(values: Floats | None, length: int) -> list[float | None]:
    return [None] * length if values is None else [None if math.isnan(v) else v for v in values.tolist()]
