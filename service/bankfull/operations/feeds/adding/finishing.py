"""The rest of an addition: its history, its model, its first forecast, and the account of them."""

from collections.abc import Callable

from bankfull.errors import InvalidInputError
from bankfull.feeds.client import Client
from bankfull.fields import Instant, Shown
from bankfull.operations import catchments as catchment_operations
from bankfull.operations import model_versions
from bankfull.operations.feeds import polling, registry
from bankfull.operations.feeds.adding import history
from bankfull.operations.feeds.adding import plan as plans
from bankfull.operations.feeds.registry import RAIN_FORECAST, FeedView
from bankfull.operations.forecasting.batch import Occasion
from bankfull.operations.forecasting.cycle import run_cycle
from bankfull.operations.forecasting.documents import Issue
from bankfull.operations.model_versions import ModelView
from bankfull.operations.recalibration import job as recalibration
from bankfull.operations.scores import stage
from bankfull.operations.service import Service
from bankfull.store import feeds, forecasts
from bankfull_models.errors import DataError
from bankfull_models.model import Progress

FITTING = 0.5, 0.97
"""Its part of an addition's progress."""

Fitter = Callable[[], recalibration.Candidate]


class Added(Shown):
    catchment: str
    name: str
    choices: tuple[str, ...]
    """What was chosen or assumed, and why."""
    warnings: tuple[str, ...]
    """Reasons to doubt the data, the model, its scores or its first forecast."""
    terms: tuple[str, ...]
    """The providers' credits and conditions."""
    model: ModelView
    forecast_at: Instant | None
    no_forecast: str | None
    """Why there is no forecast yet."""
    feeds: tuple[FeedView, ...]


def finish(service: Service, client: Client, id: str, by: str, progress: Progress, fit: Fitter) -> Added:
    """Readings that no model can be fitted to are not kept, so that the id is free for another try."""
    with service.database.read() as tx:
        catchment, _ = plans.load(tx, id)
    if catchment.active_model is None:
        try:
            history.load(service, client, id, stage(progress, 0.05, FITTING[0]))
            candidate = fit()
        except (DataError, InvalidInputError) as error:
            catchment_operations.delete(service, id, by)
            raise InvalidInputError(f"{error} The catchment was not created.") from None
        with service.database.write() as tx:
            recalibration.adopt(service, tx, candidate, None, by)
            for feed in feeds.page(tx, catchment.key):
                due = service.now() if feed.failures else polling.next_slot(service, catchment, feed)
                feeds.update(tx, feed.key, next_poll_at=due)
    progress(FITTING[1], "Issuing the first forecast")
    outcome = run_cycle(service, [catchment.key], Occasion(scheduled=True))[0]
    return _account(service, id, outcome.reason)


def _account(service: Service, id: str, not_issued: str | None) -> Added:
    """A worker may have issued the forecast first, so what is stored counts, not how our own attempt went."""
    with service.database.read() as tx:
        catchment, plan = plans.load(tx, id)
        model = model_versions.load(tx, catchment, catchment.active_model or 1)
        polled = registry.views(tx, feeds.page(tx, catchment.key), service.now())
        stored = None if catchment.problem else forecasts.latest(tx, id)[1]
    issue = Issue.model_validate_json(stored.details) if stored else None
    choices, warnings = plan.choices, [*plan.warnings, *model.warnings]
    for feed in polled:
        if feed.column == RAIN_FORECAST:
            choices.append(f"Rain forecast: {feed.label}. The scores are of forecasts made without one.")
        elif str(feed.column).startswith("temp_c"):
            choices.append(f"Temperature: {feed.label}.")
        if feed.failures:
            warnings.append(f"A feed is failing ({feed.label}), and will be tried again. {feed.last_error}")
    fed = {f"{id}.{feed.column}" for feed in polled}
    if unfed := [data.series.removeprefix(f"{id}.") for data in model.data if data.series not in fed]:
        choices.append(
            f"No feed gives {', '.join(unfed)}: keep sending readings of the same gauges, which are what the "
            f"model knows, to /v1/catchments/{id}/readings or the drop folder, or add a feed."
        )
    if issue is not None and issue.status != "ok":
        warnings += [f"First forecast: {note}" for note in issue.notes]
    return Added(
        catchment=id,
        name=catchment.spec.name,
        choices=tuple(choices),
        warnings=tuple(warnings),
        terms=tuple(dict.fromkeys(feed.terms for feed in polled if feed.terms)),
        model=model,
        forecast_at=issue.issued_at if issue else None,
        no_forecast=None if issue else catchment.problem or not_issued,
        feeds=tuple(polled),
    )
