"""The recalibration job: fitted in another process, then stored and judged in one transaction."""

from dataclasses import dataclass, replace

from bankfull.errors import ConflictError
from bankfull.operations import history, jobs
from bankfull.operations.forecasting.batch import Occasion
from bankfull.operations.forecasting.documents import DataUsed
from bankfull.operations.forecasting.filtering import FilterRun
from bankfull.operations.forecasting.provenance import provenance_of
from bankfull.operations.forecasting.served import parse
from bankfull.operations.inputs import load_inputs
from bankfull.operations.model_versions import ModelView, Scores
from bankfull.operations.recalibration.request import RecalibrationRequest, window
from bankfull.operations.recalibration.trial import Rival, run_trial
from bankfull.operations.scores import describe_period
from bankfull.operations.service import Service, attach
from bankfull.settings import Settings
from bankfull.store import audit, catchments, checkpoints, models
from bankfull.store.catchments import Catchment
from bankfull.store.checkpoints import Checkpoint
from bankfull.store.database import Transaction
from bankfull.store.models import StoredModel
from bankfull_models import methods
from bankfull_models.model import Progress
from bankfull_models.model import Settings as ModelSettings
from bankfull_models.verification.drift import merit


@dataclass(frozen=True)
class Candidate:
    catchment: Catchment
    """As it was when `checkpoints` were made."""
    stored: StoredModel
    report: ModelView
    checkpoints: list[Checkpoint]
    """Its filter, run through the history already, so that the cycle need not."""


def handle(run: jobs.Run) -> None:
    service, job = run.service, run.job
    given = RecalibrationRequest.model_validate_json(job.request)
    candidate = run.pool.submit(
        fit_task, service.settings, service.now(), job.id, str(job.catchment), given
    ).result()
    with service.database.write() as tx:
        run.succeed(tx, adopt(service, tx, candidate, given.activate, job.requested_by))


def fit_task(settings: Settings, now: int, job_id: str, id: str, given: RecalibrationRequest) -> Candidate:
    service = attach(settings, now)
    return fit(service, id, given, jobs.reporter(service, job_id))


def fit(service: Service, id: str, given: RecalibrationRequest, progress: Progress) -> Candidate:
    """Stores nothing."""
    progress(0.01, "Loading the readings")
    with service.database.read() as tx:
        inputs = load_inputs(tx, catchments.get(tx, id))
        start, last = window(inputs, given)
        record = inputs.load(tx, start, last).record
        active = history.served_model(service, tx, inputs.catchment)
        rival, version = None, inputs.catchment.active_model
        if version is not None and active is not None and active.model.quantity == inputs.quantity:
            rival = Rival(
                version,
                active,
                record if active.origin >= start else inputs.load(tx, active.origin, last).record,
            )
    fitted = record.cut(0, None if given.end is None else record.steps_before(given.end))
    choices = active.model.settings if active else ModelSettings()
    choices = replace(choices, horizon_steps=given.horizon_steps or choices.horizon_steps)
    trial = run_trial(record, len(fitted), given.method, choices, rival, progress)
    model, summary = trial.model, trial.model.summary()

    beat_persistence = (trial.scores.candidate.persistence_index or 0) > 0
    provenance = provenance_of(
        inputs, fitted, routes=model.method == "routing", beat_persistence=beat_persistence
    )
    stored = StoredModel(fitted.start, fitted.end, provenance.model_dump_json(), methods.to_json(model))
    report = ModelView(
        version=0,
        active=False,
        method=model.method,
        quantity=model.quantity,
        unit=model.quantity.unit,
        created_at=0,
        created_by="",
        decision="",
        calibration=describe_period(fitted),
        summary=summary,
        scores=trial.scores,
        warnings=(*provenance.concerns, *summary.warnings, *trial.warnings),
        data=tuple(DataUsed(series=gauge.id, revision=gauge.revision) for gauge in inputs.series),
    )
    progress(0.96, "Running the filter through the history")
    with service.database.read() as tx:
        current = load_inputs(tx, catchments.get(tx, id), model.quantity)
        if current.catchment.key != inputs.catchment.key:
            raise ConflictError(f"Catchment {id!r} was replaced while it was being calibrated.")
        until = max(min(last, Occasion(scheduled=True).step_for(service, current.catchment)), fitted.start)
        warmed = FilterRun(current, parse(stored), until, {}).run_alone(tx)
    return Candidate(current.catchment, stored, report, warmed.checkpoints)


def adopt(
    service: Service, tx: Transaction, candidate: Candidate, activate: bool | None, by: str
) -> ModelView:
    """Store the candidate as the next version, and make it active if it should be."""
    catchment = catchments.get(tx, candidate.catchment.id, lock=True)
    if (
        catchment.key != candidate.catchment.key
        or catchment.step_seconds != parse(candidate.stored).model.step_seconds
    ):
        raise ConflictError(
            f"Catchment {catchment.id!r} was replaced, or its step changed, during calibration."
        )
    active, decision = _decide(candidate.report.scores, catchment.active_model, activate)
    version = models.next_version(tx, catchment.key)
    facts = {
        "version": version,
        "active": active,
        "decision": decision,
        "created_at": service.now(),
        "created_by": by,
    }
    report = candidate.report.model_copy(update=facts)
    models.add(tx, catchment.key, version, candidate.stored, report.model_dump_json())
    if active:
        catchments.activate(tx, catchment.key, version)
        if catchment.data_version == candidate.catchment.data_version:
            checkpoints.replace(tx, (), candidate.checkpoints)
        audit.record(
            tx, service.now(), by, "model.activate", catchment.id, version=version, was=catchment.active_model
        )
    return report


def _decide(scores: Scores, active_version: int | None, activate: bool | None) -> tuple[bool, str]:
    if active_version is None:
        return True, "Activated: it is the first model."
    if scores.active is None or scores.active_version != active_version:
        comparison, better = f"it could not be compared with model {active_version}", False
    else:
        ours, theirs = merit(scores.candidate), merit(scores.active)
        comparison = f"its held-back skill is {ours:.3f}, against {theirs:.3f} for model {active_version}"
        better = ours > theirs
    if activate is None:
        return better, f"{'Activated' if better else 'Not activated'}: {comparison}."
    return activate, f"{'Activated' if activate else 'Not activated'}, as the operator asked; {comparison}."
