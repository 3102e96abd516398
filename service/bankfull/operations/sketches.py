"""The small hydrographs of a screenful of catchments, in one read."""

from collections.abc import Collection

import numpy as np

from bankfull.fields import Shown
from bankfull.operations import history
from bankfull.operations.forecasting.documents import COLUMNS, Issue, unpack
from bankfull.operations.inputs import load_inputs
from bankfull.operations.service import Service
from bankfull.store import catchments, forecasts

PAST_STEPS = 24


class Sketch(Shown):
    past: list[float | None]
    """Checked readings, ending at the issue time."""
    mean: list[float]
    q05: list[float]
    q95: list[float]
    thresholds: list[float]


def of_catchments(service: Service, ids: Collection[str]) -> dict[str, Sketch]:
    """Those that are unknown or have no forecast are left out."""
    sketches = {}
    with service.database.read() as tx:
        for id in ids:
            catchment = catchments.find(tx, id)
            if catchment is None or (stored := forecasts.latest(tx, id)[1]) is None:
                continue
            issue, steps = Issue.model_validate_json(stored.details), unpack(stored.steps).round(3)
            start = issue.issued_at - PAST_STEPS * catchment.step_seconds
            inputs = load_inputs(tx, catchment, issue.quantity)
            past = history.checked(service, tx, inputs, start, issue.issued_at).record.target
            sketches[id] = Sketch(
                past=[None if np.isnan(value) else value for value in past.round(3).tolist()],
                thresholds=[risk.value for risk in issue.thresholds],
                **{name: steps[:, COLUMNS.index(name)].tolist() for name in ("mean", "q05", "q95")},
            )
    return sketches
