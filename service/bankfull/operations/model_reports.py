"""The workbench's study of the record that a stored model was fitted on. It is slow, so it is kept."""

import threading
from collections import OrderedDict
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bankfull.errors import InvalidInputError, TooManyRequestsError
from bankfull.operations import history, model_versions
from bankfull.operations.executor import Pool
from bankfull.operations.inputs import load_inputs
from bankfull.operations.model_versions import ModelView
from bankfull.operations.service import Service, attach
from bankfull.settings import Settings
from bankfull.store import catchments
from bankfull_models.errors import DataError

if TYPE_CHECKING:
    from bankfull.operations.workbench.identify import Identification

MOST_KEPT, MOST_PENDING = 8, 3


@dataclass(frozen=True)
class Study:
    name: str
    model: ModelView
    identified: "Identification | str"
    """Or why the record cannot be studied in that way."""


class Studies:
    def __init__(self, pool: Pool) -> None:
        self.pool, self._lock = pool, threading.Lock()
        self._kept: OrderedDict[tuple[int, int], Future[Study]] = OrderedDict()

    def of(self, service: Service, id: str, version: int) -> Future[Study]:
        with service.database.read() as tx:
            catchment = catchments.get(tx, id)
            model_versions.load(tx, catchment, version)
        with self._lock:
            study = self._kept.pop((catchment.key, version), None)
            if study is None or (study.done() and (study.cancelled() or study.exception())):
                if sum(not other.done() for other in self._kept.values()) >= MOST_PENDING:
                    raise TooManyRequestsError("Other reports are being prepared; try again shortly.", 15)
                study = self.pool.submit(_study_task, service.settings, service.now(), id, version)
            self._kept[catchment.key, version] = study
            if len(self._kept) > MOST_KEPT:
                self._kept.popitem(last=False)
            return study


def _study_task(settings: Settings, now: int, id: str, version: int) -> Study:
    from bankfull.operations.workbench.identify import identify

    service = attach(settings, now)
    with service.database.read() as tx:
        catchment = catchments.get(tx, id)
        model = model_versions.load(tx, catchment, version)
        held_back, inputs = model.scores.held_back, load_inputs(tx, catchment, model.quantity)
        record = history.checked(service, tx, inputs, model.calibration.start, held_back.end).record
    try:
        return Study(catchment.spec.name, model, identify(record, held_back.start))
    except (DataError, InvalidInputError) as error:
        return Study(catchment.spec.name, model, str(error))
