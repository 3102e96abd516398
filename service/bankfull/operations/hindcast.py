"""Calibrate on the early part of a record, then forecast the rest from what was known at each step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.fields import Shown
from bankfull.formats.clean_csv import Columns, Times, write_csv
from bankfull.operations.records import Loaded
from bankfull.operations.scores import (
    Period,
    ShownThresholdScores,
    ShownVerification,
    describe_period,
    lead_steps,
    show_threshold,
    show_verification,
    stage,
)
from bankfull.times import DAY, HOUR, duration, iso
from bankfull_models import methods
from bankfull_models.errors import DataError
from bankfull_models.forecast import QUANTILE_NAMES, RAIN_FORECAST_LIFE_HOURS, Hindcast
from bankfull_models.forecasters.comparison import AdaptionTable, adaption_table
from bankfull_models.model import FutureRain, Progress, Settings, Summary, no_progress
from bankfull_models.pairs import at_leads
from bankfull_models.record import Record
from bankfull_models.verification import verify, verify_threshold

PAPER_LEAD_STEPS = 4
MOST_FORECASTS = 20_000_000
"""Issue times by leads; each takes 64 bytes."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    split: int
    lead_hours: Sequence[float] = ()
    """Empty for leads that suit the record's step."""
    method: str | None = None
    settings: Settings = field(default_factory=Settings)
    future_rain: FutureRain = "none"
    threshold: float | None = None
    """Judged as exceeded or not within the longest lead."""
    table1: bool = False
    """Also compare the levels of adaption of the paper's model, at the longest lead if any is given."""


class Findings(Shown):
    target: str
    unit: str
    step_hours: float
    method: str
    settings: Settings
    future_rain: Literal["none", "observed", "forecasts"]
    calibration_period: Period
    verification_period: Period
    model: Summary
    verification: ShownVerification
    threshold: ShownThresholdScores | None
    table1: AdaptionTable | None
    notes: tuple[str, ...]
    """What was assumed, chosen or left out."""
    warnings: tuple[str, ...]
    """Reasons to doubt the data, the model or the scores."""


@dataclass(frozen=True)
class Trial:
    findings: Findings
    record: Record
    forecasts: Hindcast


def run_hindcast(loaded: Loaded, plan: Plan, progress: Progress = no_progress) -> Trial:
    """The filter runs from the record's start, as the service's does, so the two give the same numbers."""
    record = loaded.record
    split = _split_index(record, plan.split)
    early, late = record.cut(0, split), record.cut(split)
    leads = lead_steps(plan.lead_hours, record.step_seconds)
    needed = leads if plan.threshold is None else np.arange(1, leads[-1] + 1)
    if len(late) * len(needed) > MOST_FORECASTS:
        raise TooLargeError(
            f"{len(late):,} issue times at {len(needed)} leads is more than {MOST_FORECASTS:,} forecasts. "
            "Use fewer or shorter --leads, or a later --split."
        )
    if plan.threshold is not None and not math.isfinite(plan.threshold):
        raise InvalidInputError("--threshold must be a finite number, in the unit of the target.")
    if plan.table1 and record.rain_mm is None:
        raise InvalidInputError("--table1 compares rainfall-flow models, and the record has no rain.")
    rain_warnings = _check_future_rain(plan.future_rain, late)
    settings = replace(plan.settings, horizon_steps=max(plan.settings.horizon_steps, int(leads[-1])))

    try:
        model = methods.calibrate(
            early, plan.method, settings, stage(progress, 0.0, 0.4 if plan.table1 else 0.8)
        )
    except DataError as error:
        raise DataError(f"Cannot calibrate on the steps before {iso(plan.split)}. {error}") from None
    table1 = None
    if plan.table1:
        ahead = int(leads[-1]) if plan.lead_hours else PAPER_LEAD_STEPS
        table1 = adaption_table(record, split, ahead, stage(progress, 0.4, 0.8))
    issues = np.arange(split, len(record))
    everything = model.hindcast(record, issues, needed, plan.future_rain, stage(progress, 0.8, 0.95))
    progress(0.95, "Scoring the forecasts")
    forecasts, threshold = at_leads(everything, leads), None
    if plan.threshold is not None:
        threshold = show_threshold(verify_threshold(everything, record, plan.threshold, model.dependence))
    summary = model.summary()
    findings = Findings(
        target=loaded.target,
        unit=record.quantity.unit,
        step_hours=record.step_hours,
        method=model.method,
        settings=settings,
        future_rain=plan.future_rain if isinstance(plan.future_rain, str) else "forecasts",
        calibration_period=describe_period(early),
        verification_period=describe_period(late),
        model=summary,
        verification=show_verification(verify(forecasts, record)),
        threshold=threshold,
        table1=table1,
        notes=(*loaded.notes, *_notes(plan, early, late)),
        warnings=(*loaded.warnings, *summary.warnings, *rain_warnings, *_doubts(late)),
    )
    return Trial(findings, record, forecasts)


def write_forecasts(forecasts: Hindcast, path: Path) -> None:
    issued_at = np.repeat(forecasts.issued_at, len(forecasts.leads))
    ahead = np.tile(forecasts.leads * forecasts.step_seconds, len(forecasts.issued_at))
    quantiles = forecasts.quantiles.reshape(-1, len(QUANTILE_NAMES)).T
    columns: Columns = {
        "issued_at": Times(issued_at),
        "valid_at": Times(issued_at + ahead),
        "lead_hours": ahead / HOUR,
        "mean": forecasts.mean.ravel(),
        **dict(zip(QUANTILE_NAMES, quantiles, strict=True)),
    }
    write_csv(path, columns, digits=8)


def _split_index(record: Record, split: int) -> int:
    """The first step that is held back from calibration."""
    index = record.steps_before(split)
    seen = record.times[np.isfinite(record.target)]
    if not seen.size:
        raise InvalidInputError(
            "No reading of the target passed the checks, so there is nothing to forecast."
        )
    if split <= seen[0] or (seen >= split).sum() < 2:
        purpose = "calibrate on" if split <= seen[0] else "verify against"
        raise InvalidInputError(
            f"--split {iso(split)} leaves nothing to {purpose}: the readings run from {iso(seen[0])} to "
            f"{iso(seen[-1])}. Try {iso(seen[len(seen) * 2 // 3])[:10]}, two thirds of the way through."
        )
    return index


def _check_future_rain(future_rain: FutureRain, late: Record) -> list[str]:
    """Refuse rain that cannot be used, and warn of an archive that covers only part of the period."""
    if future_rain == "none":
        return []
    if late.rain_mm is None:
        raise InvalidInputError("The record has no rain, so no future rain can be used to forecast it.")
    if isinstance(future_rain, str):
        return []
    covered = np.zeros(len(late), dtype=np.bool_)
    for forecast in future_rain:
        last = forecast.start + (forecast.rain_mm.shape[1] - 1) * late.step_seconds
        last = min(last, forecast.issued_at + RAIN_FORECAST_LIFE_HOURS * HOUR + 1)
        covered[late.steps_before(forecast.issued_at) : late.steps_before(last)] = True
    if not covered.any():
        raise InvalidInputError(
            f"--rain-forecasts: none of them reaches into the period from {iso(late.start)} to "
            f"{iso(late.end)}, which is the one that is forecast."
        )
    if covered.mean() >= 0.99:
        return []
    return [
        f"The rain forecasts reach only {covered.mean():.0%} of the issue times. The others assume no "
        "rain forecast, and the scores mix the two."
    ]


def _notes(plan: Plan, early: Record, late: Record) -> list[str]:
    notes = []
    if plan.future_rain == "observed":
        notes.append("Each forecast was given the rain that later fell. No real forecast will be as good.")
    elif plan.future_rain != "none":
        notes.append("Each forecast used the latest rain forecast that had been issued by then.")
    elif late.rain_mm is not None:
        notes.append("No forecast knew of rain after its issue time.")
    fitted, met = np.nanmax(early.target), np.nanmax(late.target)
    if met > fitted:
        notes.append(
            f"The river reached {met:.5g} {late.quantity.unit} after the split; "
            f"the model was fitted on nothing above {fitted:.5g}."
        )
    return notes


def _doubts(late: Record) -> list[str]:
    doubts = []
    seen = int(np.isfinite(late.target).sum()) * late.step_seconds
    if seen < 180 * DAY:
        doubts.append(f"The scores rest on only {duration(seen)} of readings, and so on few floods.")
    if late.rain_mm is not None and (missing := np.isnan(late.rain_mm).mean()) > 0.05:
        doubts.append(f"Rain is missing at {missing:.0%} of the steps after the split.")
    return doubts
