"""Forecast runs that an operator asks for, now or at a past time."""

from collections import Counter
from typing import Annotated

from bankfull.errors import ConflictError, InvalidInputError, NotFoundError
from bankfull.fields import CatchmentId, Given, Moment, Shown, at_most
from bankfull.operations import jobs
from bankfull.operations.forecasting.batch import Occasion
from bankfull.operations.forecasting.cycle import run_cycle
from bankfull.operations.forecasting.saving import Outcome
from bankfull.operations.service import Service
from bankfull.store import catchments
from bankfull.times import iso

KIND = "forecast-run"
MOST_LISTED = 1000


class RunRequest(Given):
    at: Moment | None = None
    """Rounded down to each catchment's step. A past time uses only the readings up to then."""
    catchments: Annotated[tuple[CatchmentId, ...], at_most(10_000, least=1)] | None = None
    """By default all of them."""


class RunResult(Shown):
    issued: int = 0
    unchanged: int = 0
    skipped: int = 0
    failed: int = 0
    catchments: list[Outcome]
    """Those without a forecast first; at most 1,000."""


def request(service: Service, given: RunRequest, by: str) -> jobs.JobView:
    if given.at is not None and given.at > service.now():
        raise InvalidInputError(f"at: {iso(given.at)} is in the future; it is now {iso(service.now())}.")
    with service.database.write() as tx:
        try:
            catchments.keys_by_id(tx, given.catchments or ())
        except NotFoundError as error:
            raise InvalidInputError(f"catchments: {error}") from None
        return jobs.enqueue(service, tx, KIND, None, given, by)


def handle(run: jobs.Run) -> None:
    service, given = run.service, RunRequest.model_validate_json(run.job.request)
    with service.database.read() as tx:
        known = catchments.keys_by_id(tx)
    keys = [
        known[id] for id in set(given.catchments or known) if id in known
    ]  # one may have been deleted since
    outcomes = run_cycle(service, keys, Occasion(at=given.at), run.pool, run.progress)
    if outcomes and all(outcome.outcome == "failed" for outcome in outcomes):
        raise ConflictError(f"{outcomes[0].catchment}: {outcomes[0].reason}")
    outcomes.sort(key=lambda outcome: (outcome.reason is None, outcome.catchment))
    counts = Counter(str(outcome.outcome) for outcome in outcomes)
    with service.database.write() as tx:
        run.succeed(tx, RunResult(**counts, catchments=outcomes[:MOST_LISTED]))
