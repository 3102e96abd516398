"""Patching the gaps in a catchment's river gauges, as a job. The estimates are stored beside the record."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from bankfull.errors import InvalidInputError, NotFoundError, TooLargeError
from bankfull.fields import Given, Instant, Moment, SeriesId, Shown, at_most
from bankfull.operations import jobs
from bankfull.operations.inputs import ROLES, Inputs, load_inputs
from bankfull.operations.service import Service, attach
from bankfull.settings import Settings
from bankfull.store import catchments, estimates, series
from bankfull.store.catchments import Link
from bankfull.store.database import Transaction
from bankfull.store.estimates import Estimate
from bankfull_models.patching.gaps import Patch, Series, patch_gaps
from bankfull_models.preparation.gauges import Role
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

KIND = "patch"
MOST_STEPS = 1_000_000


class PatchRequest(Given):
    start: Moment | None = None
    end: Moment | None = None
    """Both inclusive; by default the whole record."""
    neighbours: Annotated[tuple[SeriesId, ...], at_most(20)] = ()
    """More flow or level series to learn from, besides the catchment's upstream gauges."""


class PatchedSeries(Shown):
    series: str
    patched: int
    """Steps that were missing, or left out by the checks, and now have an estimate."""
    neighbours: tuple[str, ...]
    note: str


class PatchResult(Shown):
    start: Instant
    end: Instant
    series: list[PatchedSeries]


class EstimateView(Shown):
    time: Instant
    value: float
    q05: float
    q95: float
    created_at: Instant


@dataclass(frozen=True)
class _Patched:
    record: Record
    patches: dict[str, Patch]


def request(service: Service, id: str, given: PatchRequest, by: str) -> jobs.JobView:
    with service.database.write() as tx:
        _plan(tx, id, given)
        return jobs.enqueue(service, tx, KIND, id, given, by)


def handle(run: jobs.Run) -> None:
    service, job, now = run.service, run.job, run.service.now()
    given = PatchRequest.model_validate_json(job.request)
    done = run.pool.submit(_patch_task, service.settings, now, job.id, str(job.catchment), given).result()
    record, report = done.record, []
    with service.database.write() as tx:
        for id, patch in sorted(done.patches.items()):
            columns = (
                values[patch.patched].tolist()
                for values in (record.times, patch.estimate, patch.q05, patch.q95)
            )
            new = [
                Estimate(time, value, q05, q95, now) for time, value, q05, q95 in zip(*columns, strict=True)
            ]
            estimates.replace(
                tx, series.get(tx, id, lock=True).key, record.step_seconds, record.start, record.end, new
            )
            report.append(
                PatchedSeries(series=id, patched=len(new), neighbours=patch.neighbours, note=patch.note)
            )
        run.succeed(tx, PatchResult(start=record.start, end=record.end, series=report))


def page(service: Service, id: str, step: int, first: int, last: int, limit: int) -> list[EstimateView]:
    with service.database.read() as tx:
        found = estimates.between(tx, series.get(tx, id).key, step, first, last, limit)
    return [EstimateView(**estimate._asdict()) for estimate in found]


def _patch_task(settings: Settings, now: int, job_id: str, id: str, given: PatchRequest) -> _Patched:
    service = attach(settings, now)
    with service.database.read() as tx:
        inputs, target, start, stop = _plan(tx, id, given)
        record = inputs.load(tx, start, stop).record
    quantities = {gauge.id: gauge.quantity for gauge in inputs.series}
    gauges = {
        name: Series(quantities[name], values)
        for name, values in {target: record.target, **record.upstream}.items()
    }
    if record.rain_mm is not None and record.rain_cover is not None:
        gauges["the rain"] = Series(Quantity.RAIN, np.where(record.rain_cover < 1, np.nan, record.rain_mm))
    return _Patched(record, patch_gaps(gauges, record.step_seconds, jobs.reporter(service, job_id)))


def _plan(tx: Transaction, id: str, given: PatchRequest) -> tuple[Inputs, str, int, int]:
    """The gauges, each in its own unit; the target's id; and the first and last step."""
    inputs = load_inputs(tx, catchments.get(tx, id))
    links = {link.series.id: link for link in inputs.links}
    for name in given.neighbours:
        try:
            gauge = series.get(tx, name)
        except NotFoundError as error:
            raise InvalidInputError(f"neighbours: {error}") from None
        if Role.UPSTREAM not in ROLES[gauge.quantity]:
            raise InvalidInputError(f"neighbours: {name!r} holds {gauge.quantity}, not flow or level.")
        links.setdefault(name, Link(gauge, Role.UPSTREAM))
    target, period = inputs.target, inputs.period()
    if target is None or period is None:
        raise InvalidInputError(f"Catchment {id!r} has no river readings to patch.")
    start = period[0] if given.start is None else max(period[0], inputs.step_holding(given.start))
    stop = period[1] if given.end is None else min(period[1], given.end)
    if stop < start:
        raise InvalidInputError("There are no readings between start and end.")
    if (stop - start) // inputs.catchment.step_seconds >= MOST_STEPS:
        raise TooLargeError(f"The period is over {MOST_STEPS:,} steps; give a start and an end.")
    inputs = replace(inputs, quantity=target.series.quantity, links=tuple(links.values()), stand_in=None)
    return inputs, target.series.id, start, stop
