"""Watching each model's recent forecasts for drift behind its verified skill, or behind persistence."""

import logging

from bankfull.operations import jobs, model_versions, verification
from bankfull.operations.recalibration import request as recalibration
from bankfull.operations.scores import lead_steps
from bankfull.operations.service import Service
from bankfull.store import catchments, locks, models, skill
from bankfull.store.database import is_outage
from bankfull.times import DAY
from bankfull_models.pairs import at_leads
from bankfull_models.verification import verify
from bankfull_models.verification.drift import WINDOW_DAYS, WINDOW_STEPS, Drift, judge_drift

log = logging.getLogger(__name__)

BY = "skill watch"
CHECK_EVERY_SECONDS = DAY
RECALIBRATE_EVERY_SECONDS = 7 * DAY
AT_A_TIME = 20


def watch(service: Service) -> None:
    """Check the few catchments that have gone longest unchecked."""
    with locks.exclusive(service.database, "skill watch") as ours:
        if not ours:
            return
        with service.database.read() as tx:
            ids = skill.unchecked(tx, service.now(), CHECK_EVERY_SECONDS, AT_A_TIME)
        for id, version in ids:
            try:
                drift = _measure(service, id, version)
            except Exception as error:
                if is_outage(error):
                    raise
                log.exception("skill could not be checked", extra={"catchment": id})
                drift = Drift()
            _record(service, id, version, drift)


def _measure(service: Service, id: str, version: int) -> Drift:
    with service.database.read() as tx:
        catchment, now = catchments.get(tx, id), service.now()
        step, verified = catchment.step_seconds, model_versions.load(tx, catchment, version).scores
        start = now - max(WINDOW_DAYS * DAY, WINDOW_STEPS * step)
        issued = verification.load_issued(service, tx, catchment, start, now, version)
    recent = verify(at_leads(issued.forecasts, lead_steps((), step)), issued.observed)
    return judge_drift(recent, verified.candidate)


def _record(service: Service, id: str, version: int, drift: Drift) -> None:
    with service.database.write() as tx:
        key = skill.record(tx, id, version, service.now(), drift.skill, drift.complaint)
        if key is None or drift.complaint is None:
            return
        log.warning("model is drifting", extra={"catchment": id, "reason": drift.complaint})
        newest = model_versions.ModelView.model_validate_json(models.reports(tx, key, None, 1)[0])
        if (
            service.settings.auto_recalibrate
            and service.now() - newest.created_at >= RECALIBRATE_EVERY_SECONDS
        ):
            method = model_versions.load(tx, catchments.get(tx, id), version).method
            given = recalibration.RecalibrationRequest.model_validate({"method": method})
            jobs.enqueue(service, tx, recalibration.KIND, id, given, BY)
