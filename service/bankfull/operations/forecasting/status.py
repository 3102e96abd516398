"""A forecast's status, judged when it is read."""

from bankfull.operations.forecasting.documents import Issue, Status
from bankfull.operations.service import Service
from bankfull.store.forecasts import Standing
from bankfull.times import HOUR, MINUTE, duration, iso

SCHEDULER_SILENCE_SECONDS = 90
"""A scheduler that has not been heard from for this long has stopped."""


def scheduler_is_running(service: Service, seen_at: int | None) -> bool:
    return seen_at is not None and abs(service.wall_now() - seen_at) <= SCHEDULER_SILENCE_SECONDS


def judge(service: Service, issue: Issue, standing: Standing) -> Issue:
    """The forecast with what has happened since it was issued put before its own notes."""
    step, age = round(issue.step_hours * HOUR), service.now() - issue.issued_at
    stale, doubts = [], []
    if standing.latest_issue is not None and standing.latest_issue > issue.issued_at:
        stale.append(f"A later forecast was issued at {iso(standing.latest_issue)}.")
    else:
        grace = min(max(step // 2, 10 * MINUTE), HOUR)
        if age > step + service.wait_seconds(standing.wait_seconds) + grace:
            stale.append(f"This forecast is {duration(age)} old; one is due every {duration(step)}.")
        if standing.problem:
            stale.append(standing.problem)
        if not scheduler_is_running(service, standing.scheduler_seen_at):
            doubts.append("The scheduler has stopped, so no new forecast will be issued. Start a worker.")
        doubts += (standing.feed_trouble or "").splitlines()
        if age < -MINUTE:
            doubts.append("This forecast is dated in the future. A server's clock is wrong, or was.")
        if standing.active_model != issue.model_version:
            doubts.append(
                f"Model {standing.active_model} has since replaced the model that made this forecast."
            )
    status: Status = "stale" if stale else "degraded" if doubts else issue.status
    return issue.model_copy(update={"status": status, "notes": (*stale, *doubts, *issue.notes)})
