"""Forecasting a batch of catchments from one view of the database, in a handful of queries."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from bankfull.operations.forecasting import outlooks
from bankfull.operations.forecasting.filtering import Filtered, FilterRun
from bankfull.operations.forecasting.issuing import Draft, NoForecastError, check_possible, draft
from bankfull.operations.forecasting.outlooks import Assumptions
from bankfull.operations.forecasting.served import ModelCache
from bankfull.operations.inputs import inputs_of
from bankfull.operations.service import Service
from bankfull.store import catchments, checkpoints, forecasts, rain_forecasts, readings
from bankfull.store.catchments import Catchment
from bankfull.store.checkpoints import Checkpoint
from bankfull.store.database import Database, Transaction, is_outage
from bankfull.store.readings import Readings
from bankfull.times import HOUR

log = logging.getLogger(__name__)

SHORT_CATCH_UP_STEPS = 200
"""Catchments further behind than this load their readings one at a time, which bounds the memory."""

_caches: WeakKeyDictionary[Database, ModelCache] = WeakKeyDictionary()


def due_step(service: Service, catchment: Catchment) -> int:
    """The last step whose wait for telemetry is over."""
    time = service.now() - service.wait_seconds(catchment.wait_seconds)
    return time - time % catchment.step_seconds


@dataclass(frozen=True)
class Occasion:
    """Why forecasts are being made, and so for which step."""

    scheduled: bool = False
    at: int | None = None
    """For an operator's run; by default the last step that has ended."""

    def step_for(self, service: Service, catchment: Catchment) -> int:
        now, latest = service.now(), catchment.latest_issue
        if self.scheduled:
            # An operator may have issued the next step without waiting; the latest must not go back.
            due = due_step(service, catchment)
            return latest if latest is not None and due < latest <= now else due
        time = now if self.at is None else self.at
        return time - time % catchment.step_seconds

    def is_replay(self, service: Service, catchment: Catchment) -> bool:
        return self.step_for(service, catchment) < Occasion(scheduled=True).step_for(service, catchment)


@dataclass
class Attempt:
    """One catchment's part in a batch: in the end it has a draft or a problem."""

    catchment: Catchment
    at: int
    replay: bool
    run: FilterRun | None = None
    draft: Draft | None = None
    checkpoints: list[Checkpoint] = field(default_factory=list)
    problem: str | None = None
    failed: bool = False
    """Whether the problem is a fault, rather than a lack of data or of a model."""

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Keep this catchment's failure from stopping the others."""
        try:
            yield
        except NoForecastError as reason:
            self.problem = str(reason)
        except Exception as error:
            if is_outage(error):
                raise
            log.exception("forecast failed", extra={"catchment": self.catchment.id})
            self.problem, self.failed = f"The forecast failed: {type(error).__name__}: {error}", True


def attempt_all(
    service: Service,
    tx: Transaction,
    keys: Collection[int],
    occasion: Occasion,
    adjust: Callable[[FilterRun, Assumptions], Assumptions] = lambda run, assumed: assumed,
) -> list[Attempt]:
    """Stores nothing. `adjust` may change the rain that each forecast assumes."""
    found = catchments.by_keys(tx, keys).values()
    attempts = [Attempt(c, occasion.step_for(service, c), occasion.is_replay(service, c)) for c in found]
    _plan(service, tx, attempts)
    groups = defaultdict(list)
    for attempt in attempts:
        if attempt.run is not None:
            groups[attempt.at, attempt.replay].append((attempt, attempt.run))

    max_age = round(service.settings.rain_forecast_max_age_hours * HOUR)
    for (at, replay), group in groups.items():
        runs = [run for _, run in group]
        catch_up = _prefetch(tx, runs)
        wet = [run.inputs.catchment.key for run in runs if "rain" in run.served.inputs]
        rains = rain_forecasts.newest(tx, wet, service.now() if occasion.at is None else occasion.at)
        above = forecasts.issued_at(tx, {c.key for run in runs for c in run.inputs.upstream.values()}, at)
        for attempt, run in group:
            with attempt.isolated():
                filtered = catch_up(run)
                attempt.checkpoints = filtered.checkpoints
                model, rain = run.served.model, rains.get(attempt.catchment.key)
                assumed = outlooks.with_rain(
                    rain and rain.forecast, at, model.step_seconds, model.settings.horizon_steps, max_age
                )
                assumed = outlooks.with_upstream(adjust(run, assumed), run.inputs, above)
                attempt.draft = draft(service, run, filtered, assumed, replay=replay)
    return attempts


def model_cache(database: Database) -> ModelCache:
    return _caches.setdefault(database, ModelCache())


def _plan(service: Service, tx: Transaction, attempts: list[Attempt]) -> None:
    found = [attempt.catchment for attempt in attempts]
    above = catchments.by_keys(tx, {key for catchment in found for key in catchment.upstream_keys})
    active = model_cache(service.database).active(tx, found)
    stored = checkpoints.index(tx, [catchment.key for catchment in found])
    for attempt in attempts:
        with attempt.isolated():
            catchment = attempt.catchment
            served = active.get(catchment.key)
            if served is None:
                raise NoForecastError("There is no model yet; calibrate one first.")
            if isinstance(served, Exception):
                raise served
            inputs = inputs_of(catchment, above, served.model.quantity)
            run = FilterRun(inputs, served, attempt.at, stored[catchment.key])
            check_possible(service, run)
            attempt.run = run


def _prefetch(tx: Transaction, runs: list[FilterRun]) -> Callable[[FilterRun], Filtered]:
    """Load together what the runs need that are nearly up to date; they all end at one time."""
    times, windows = {}, defaultdict(set)
    for run in runs:
        time, catchment = run.resume_from, run.inputs.catchment
        if time is not None and run.at - time <= SHORT_CATCH_UP_STEPS * catchment.step_seconds:
            times[catchment.key] = time
            windows[run.inputs.reach(run.first_step)].update(run.inputs.keys)
    saved = checkpoints.load(tx, times)
    rows: dict[int, dict[int, Readings]] = {
        first: readings.between(tx, keys, first, runs[0].at) for first, keys in windows.items()
    }

    def catch_up(run: FilterRun) -> Filtered:
        if (checkpoint := saved.get(run.inputs.catchment.key)) is None:
            return run.run_alone(tx)
        return run.run(checkpoint, rows[run.inputs.reach(run.first_step)])

    return catch_up
