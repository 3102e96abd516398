"""What a forecast may assume of the future: a rain forecast, and the forecasts upstream."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bankfull.operations.forecasting.documents import COLUMNS, Issue, RainAssumed, to_forecast, unpack
from bankfull.operations.inputs import Inputs
from bankfull.specs import RatingSpec
from bankfull.store.forecasts import StoredForecast
from bankfull.times import DAY, duration, iso
from bankfull_models.forecast import Forecast, Outlook, RainForecast
from bankfull_models.preparation.rating import rating_at

FORGOTTEN_SECONDS = 7 * DAY
"""After this long without a rain forecast, having none is the catchment's normal state."""


@dataclass(frozen=True)
class Assumptions:
    outlook: Outlook = field(default_factory=Outlook)
    rain: RainAssumed = field(default_factory=RainAssumed)
    doubts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    """Worth saying, but no reason to trust the forecast less than usual."""


def with_rain(rain: RainForecast | None, at: int, step: int, horizon_steps: int, max_age: int) -> Assumptions:
    if rain is None:
        return Assumptions()
    said = np.flatnonzero(np.isfinite(rain.rain_mm).any(axis=0))
    until, age = rain.start + int(said.max(initial=0)) * step, at - rain.issued_at
    if age > FORGOTTEN_SECONDS:
        return Assumptions()
    if age > max(max_age, step) or until <= at:
        fault = f"ended at {iso(until)}" if until <= at else f"is {duration(age)} old"
        return Assumptions(doubts=(f"The last rain forecast {fault}, so this forecast is made without one.",))
    members = len(rain.rain_mm)
    assumed = RainAssumed(
        source="ensemble" if members > 1 else "forecast",
        issued_at=rain.issued_at,
        members=members,
        until=until,
    )
    remarks = []
    if until < at + horizon_steps * step:
        remarks.append(
            f"The rain forecast ends at {iso(until)}; after that this forecast is made without one."
        )
    if (needed := said[rain.start + said * step > at]).size < (until - at) // step:
        first = iso(rain.start + int(needed[0]) * step)
        remarks.append(
            f"The rain forecast leaves out some steps (its first is {first}); they are not taken as dry."
        )
    return Assumptions(
        Outlook(rain=replace(rain, issued_at=min(rain.issued_at, at))), assumed, (), tuple(remarks)
    )


def with_upstream(assumed: Assumptions, inputs: Inputs, issued: Mapping[int, StoredForecast]) -> Assumptions:
    """`issued` holds the forecasts made for the same time, by catchment key."""
    if not inputs.upstream:
        return assumed
    forecasts, doubts, remarks = {}, [], []
    gauges = {gauge.id: gauge for gauge in inputs.series}
    for name, above in inputs.upstream.items():
        if above.active_model is None or above.step_seconds != inputs.catchment.step_seconds:
            remarks.append(
                f"Only the readings of {above.id}, upstream, are used: it has no model on this step."
            )
            continue
        if (stored := issued.get(above.key)) is None:
            doubts.append(
                f"There is no forecast for {above.id}, upstream, so the longer leads are less certain."
            )
            continue
        issue = Issue.model_validate_json(stored.details)
        if issue.status != "ok":
            doubts.append(
                f"The forecast for {above.id}, upstream, is {issue.status}, and this one rests on it."
            )
        forecast = to_forecast(issue, stored.steps)
        if issue.quantity == gauges[name].quantity:
            forecasts[name] = forecast
        elif (level := _as_level(forecast, stored.steps, above.spec.ratings)) is not None:
            forecasts[name] = level
    outlook = replace(assumed.outlook, upstream=forecasts)
    return Assumptions(outlook, assumed.rain, (*assumed.doubts, *doubts), (*assumed.remarks, *remarks))


def _as_level(flow: Forecast, steps: bytes, ratings: Sequence[RatingSpec]) -> Forecast | None:
    """Downstream models read a rated gauge in levels, as it was measured."""
    levels = unpack(steps)[:, len(COLUMNS) : -1]
    rating = rating_at([rating.curve() for rating in ratings], flow.issued_at)
    if rating is None or not levels.size:
        return None
    now = float(rating.to_level(np.array([flow.now]))[0][0])
    return replace(flow, now=now, mean=levels[:, 0].copy(), quantiles=levels[:, 1:].copy())
