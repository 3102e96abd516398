"""A catchment's models: their history, their scores, and which one is served."""

from bankfull.errors import NotFoundError
from bankfull.fields import Instant, Shown
from bankfull.operations.forecasting.documents import DataUsed
from bankfull.operations.scores import Period, ShownVerification
from bankfull.operations.service import Service
from bankfull.store import audit, catchments, models
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull_models.model import Summary
from bankfull_models.quantities import Quantity


class Scores(Shown):
    """Forecasts of the held-back period, made without knowledge of coming rain."""

    held_back: Period
    refitted: bool
    """Whether the candidate was scored as fitted without that period, and then fitted again with it."""
    candidate: ShownVerification
    persistence: ShownVerification
    active_version: int | None
    active: ShownVerification | None
    """The model that was active then; null for a first model."""


class ModelView(Shown):
    version: int
    active: bool
    method: str
    quantity: Quantity
    unit: str
    created_at: Instant
    created_by: str
    decision: str
    """Why it was or was not made active when it was calibrated."""
    calibration: Period
    summary: Summary
    scores: Scores
    warnings: tuple[str, ...]
    """Reasons to doubt the data, the model or the scores."""
    data: tuple[DataUsed, ...]


def page(service: Service, id: str, before: int | None, limit: int) -> list[ModelView]:
    """Newest first."""
    with service.database.read() as tx:
        catchment = catchments.get(tx, id)
        return [_view(catchment, report) for report in models.reports(tx, catchment.key, before, limit)]


def get(service: Service, id: str, version: int) -> ModelView:
    with service.database.read() as tx:
        return load(tx, catchments.get(tx, id), version)


def load(tx: Transaction, catchment: Catchment, version: int) -> ModelView:
    if (report := models.report(tx, catchment.key, version)) is None:
        raise NotFoundError(f"Catchment {catchment.id!r} has no model {version}.")
    return _view(catchment, report)


def activate(service: Service, id: str, version: int, by: str) -> ModelView:
    """Also the way to roll back. The next tick of the scheduler reissues the current forecast with it."""
    with service.database.write() as tx:
        catchment = catchments.get(tx, id, lock=True)
        model = load(tx, catchment, version)
        if not model.active:
            catchments.activate(tx, catchment.key, version)
            audit.record(
                tx, service.now(), by, "model.activate", id, version=version, was=catchment.active_model
            )
    return model.model_copy(update={"active": True})


def _view(catchment: Catchment, report: str) -> ModelView:
    stored = ModelView.model_validate_json(report)
    return stored.model_copy(update={"active": stored.version == catchment.active_model})
