"""A fitted model in a hydrologist's words."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from bankfull_models.calibration.catchment import FittedCatchment
from bankfull_models.calibration.parts import Part
from bankfull_models.model import Summary
from bankfull_models.rainfall.tape import Climate, spans_seasons
from bankfull_models.record import Record


def summary_to_json(summary: Summary) -> dict[str, Any]:
    return asdict(summary) | {"warnings": list(summary.warnings)}


def summary_from_json(values: Mapping[str, Any]) -> Summary:
    return Summary(**{**values, "warnings": tuple(values["warnings"])})


def fit_warnings(climate: Climate, record: Record, used: Record, persistence_index: float) -> tuple[str, ...]:
    """What calibration has to add to `preparation.concerns`, which judges the record itself."""
    warnings = []
    if not climate.has_rain:
        warnings.append(
            "There is little or no rain in the record, so the model follows the river's own rise and fall "
            "and cannot foresee a flood before it starts."
        )
    if not spans_seasons(used):
        warnings.append(
            f"Calibrated on {len(used) * used.step_hours / 24:.0f} days. The river may behave differently in "
            "other seasons; recalibrate once there is a year."
        )
    if persistence_index < 0.2:
        warnings.append(
            f"The fit is poor: even on the calibration period, its persistence index is {persistence_index:.2f}. "
            "The forecasts will be little better than taking the river to stay as it is."
        )
    if np.nanmax(record.target) > np.nanmax(used.target):
        warnings.append(
            f"Only the latest {len(used) * used.step_hours / 24:.0f} days were used, and the record's highest "
            "reading came before them."
        )
    return tuple(warnings)


def summarise(fitted: FittedCatchment, climate: Climate, record: Record, used: Record) -> Summary:
    c = fitted.catchment
    slow_share = (1 - c.flash_share) * c.slow_share
    # The steady base flow belongs to the slow pathway; flows are in units of their mean.
    slow_share += min(c.base_flow, 1.0) * (1 - slow_share)
    rise_hours = 2 * c.lag_hours
    quick_hours = rise_hours + c.quick_hours * (1 - c.flash_share / (1 - (1 - c.flash_share) * c.slow_share))
    slow_hours = rise_hours + c.slow_hours
    details: dict[str, float | str] = {
        "parts": ", ".join(fitted.parts),
        "rise_hours": rise_hours,
        "prior_strength": fitted.strength,
        "calibration_days": len(used) * used.step_hours / 24,
        "calibration_persistence_index": fitted.persistence_index,
    }
    sentences = [
        f"At the mean flow, {1 - slow_share:.0%} of the water takes a quick pathway of {quick_hours:.1f} h and "
        f"{slow_share:.0%} a slow one of {slow_hours:.0f} h."
    ]
    if climate.has_rain:
        sentences.append(f"The river starts to answer rain after {c.delay_hours:.1f} h.")
    if Part.SOIL in fitted.parts:
        details["soil_capacity_mm"] = c.capacity_mm
        sentences.append(f"More rain runs off as a soil store of {c.capacity_mm:.0f} mm fills.")
    if Part.SNOW in fitted.parts:
        details |= {"melt_mm_per_degree_day": c.melt_mm_per_degree_day, "melt_above_c": c.melt_c}
        sentences.append(
            f"Snow melts at {c.melt_mm_per_degree_day:.1f} mm a day for each degree above {c.melt_c:.1f} °C."
        )
    warnings = fit_warnings(climate, record, used, fitted.persistence_index)
    if climate.has_rain and fitted.rain_worth < 0.15:
        warnings += (
            "The rain says little about when this river rises. Unless melt or releases rule it, check that the "
            "rain gauge belongs to it and that the clocks agree.",
        )
    return Summary(
        description=" ".join(sentences),
        residence_times_hours={"quick": quick_hours, "slow": slow_hours},
        partition={"quick": 1 - slow_share, "slow": slow_share},
        delay_hours=c.delay_hours,
        details=details,
        warnings=warnings,
    )
