"""Catchments whose forecasts say what a test wants, stored and reviewed as real ones are."""

from types import SimpleNamespace

import numpy as np

from bankfull.operations.forecasting.batch import Attempt
from bankfull.operations.forecasting.documents import (
    COLUMNS,
    Issue,
    Observation,
    PeakRisk,
    RainAssumed,
    ThresholdRisk,
    TimeRange,
    ValueRange,
)
from bankfull.operations.forecasting.issuing import Draft
from bankfull.operations.forecasting.saving import save
from bankfull.operations.forecasting.sightings import Sightings
from bankfull.store import catchments
from bankfull.times import HOUR, MINUTE
from tests.site import hour

ALERT = {"name": "Alert", "flow_m3s": 15.0, "severity": "minor"}
FLOOD = {"name": "Flood", "flow_m3s": 30.0, "severity": "severe"}


def issue(
    row, thresholds, chances, flow=5.0, *, id="river", read=None, peak=20.0, crossing=12, rain_until=None
):
    """`chances` go with `thresholds`; `read` is the row of the last reading, and `crossing` in hours from now."""
    at = hour(row)
    soon = TimeRange(earliest=at + crossing * HOUR // 2, likely=at + crossing * HOUR, latest=at + 40 * HOUR)
    risks = [
        ThresholdRisk(
            **vars(threshold),
            value=threshold.value,
            exceeded=flow > threshold.value,
            probability=chance,
            first_crossing=soon if chance >= 0.02 and flow <= threshold.value else None,
            probability_at_lead=[chance] * 48,
            probability_by_lead=[chance] * 48,
        )
        for threshold, chance in zip(thresholds, chances, strict=False)
    ]
    return Issue(
        catchment=id,
        issued_at=at,
        created_at=at,
        replay=False,
        model_version=1,
        quantity="flow_m3s",
        unit="m3/s",
        step_hours=1,
        status="ok",
        notes=(),
        observed=Observation(time=hour(row if read is None else read), value=flow),
        estimate=flow,
        gain=1,
        variance=1,
        rain=RainAssumed() if rain_until is None else RainAssumed(source="forecast", until=hour(rain_until)),
        peak=PeakRisk(height=ValueRange(q05=peak * 0.7, q50=peak, q95=peak * 1.5), time=soon),
        thresholds=risks,
        data=(),
    )


def watched(site, id="river", **fields):
    site.create(id, **{"thresholds": [ALERT, FLOOD], **fields})
    with site.service.database.write() as tx:
        catchments.activate(tx, catchments.get(tx, id).key, 1)


def say(site, row, *chances, flow=5.0, ids=("river",), rained=None, problem=None, failed=False, **more):
    """Issue this row's forecasts, or fail to for a `problem`; `rained` is the row of the last rain reading."""
    site.now, attempts = hour(row) + 6 * MINUTE, []
    with site.service.database.write() as tx:
        for catchment in catchments.by_keys(tx, catchments.keys_by_id(tx, ids).values()).values():
            attempts.append(attempt := Attempt(catchment, hour(row), False, problem=problem, failed=failed))
            if problem is None:
                made = issue(row, catchment.spec.thresholds, chances, flow, id=catchment.id, **more)
                seen = Sightings(
                    {"target": made.observed.time, "rain": hour(row if rained is None else rained)}
                )
                matrix = np.full((48, len(COLUMNS)), flow + sum(chances), "<f8")
                attempt.draft = Draft(made, bytes([len(COLUMNS)]) + matrix.tobytes(), seen)
                attempt.run = SimpleNamespace(served=SimpleNamespace(inputs=("target", "rain")))
        save(site.service, tx, attempts, scheduled=True)


def active(site, kind="flood"):
    """The one in force, or None."""
    found = site.get("/v1/warnings", kind=kind)["items"]
    assert len(found) <= 1
    return found[0] if found else None


def history(site, warning):
    return site.get(f"/v1/warnings/{warning['id']}")["history"]


def changes(site, warning):
    return [message["change"] for message in history(site, warning)]
