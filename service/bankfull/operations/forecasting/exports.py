"""Forecasts as CSV and as Delft-FEWS PI XML. Status and notes travel with every row and series."""

from collections.abc import Iterator, Sequence

import numpy as np

from bankfull.errors import NotFoundError
from bankfull.formats.clean_csv import Columns, Times, csv_chunks
from bankfull.formats.fews_out import ForecastSeries, write_forecasts
from bankfull.operations.forecasting.documents import COLUMNS, LEVEL_COLUMNS, Band, ForecastView
from bankfull.times import HOUR
from bankfull_models.quantities import Quantity

_PARAMETERS = {Quantity.FLOW: "Q.forecast", Quantity.LEVEL: "H.forecast"}


def as_csv(forecasts: Sequence[ForecastView]) -> bytes:
    """A row for each step. The columns are always the same; those of levels are empty without a rating."""
    owners = [forecast for forecast in forecasts for _ in forecast.steps]
    steps = [step for forecast in forecasts for step in forecast.steps]
    notes = {id(forecast): " ".join(forecast.notes) for forecast in forecasts}
    columns: Columns = {
        "issued_at": Times(np.array([forecast.issued_at for forecast in owners], np.int64)),
        "valid_at": Times(np.array([step.valid_at for step in steps], np.int64)),
        **{name: np.array([getattr(step, name) for step in steps]) for name in ("lead_hours", *COLUMNS)},
        **{
            f"level_m_{name}": np.array([getattr(step.level_m, name, np.nan) for step in steps], float)
            for name in LEVEL_COLUMNS
        },
        **{
            name: np.array([getattr(f, name) for f in owners])
            for name in ("model_version", "revision", "replay")
        },
        **{
            name: [getattr(forecast, name) for forecast in owners] for name in ("catchment", "unit", "status")
        },
        "notes": [notes[id(forecast)] for forecast in owners],
    }
    return b"".join(csv_chunks(columns))


def as_pi_xml(forecasts: Sequence[ForecastView]) -> bytes:
    """`forecasts` are newest first. PI has no revisions, so only the last of each issue time is written."""
    if not forecasts:
        raise NotFoundError("There is no forecast in that period, and PI XML cannot be empty.")
    last = {forecast.issued_at: forecast for forecast in reversed(forecasts)}
    return write_forecasts(series for forecast in last.values() for series in _series(forecast))


def _series(forecast: ForecastView) -> Iterator[ForecastSeries]:
    made = f"Model {forecast.model_version}, revision {forecast.revision}{', a replay' * forecast.replay}."
    bands: dict[Quantity, Sequence[Band]] = {forecast.quantity: forecast.steps}
    if levels := [step.level_m for step in forecast.steps if step.level_m]:
        bands[Quantity.LEVEL] = levels
    for quantity, steps in bands.items():
        limits = {risk.name: risk.value for risk in forecast.thresholds if quantity == forecast.quantity}
        for name in Band.model_fields:
            yield ForecastSeries(
                location=forecast.catchment,
                parameter=_PARAMETERS[quantity],
                qualifier=name,
                unit=quantity.unit,
                issued_at=forecast.issued_at,
                step_seconds=round(forecast.step_hours * HOUR),
                values=[getattr(step, name) for step in steps],
                doubtful=forecast.status != "ok",
                comment=" ".join([f"Status: {forecast.status}.", *forecast.notes, made]),
                thresholds=limits,
            )
