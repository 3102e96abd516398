"""What a forecast means in levels and for the catchment's thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bankfull.operations.forecasting.documents import PeakRisk, ThresholdRisk, TimeRange, ValueRange
from bankfull.specs import Threshold
from bankfull_models.arrays import Floats
from bankfull_models.exceedance import assess
from bankfull_models.exceedance.risk import Range
from bankfull_models.forecast import Forecast
from bankfull_models.preparation.rating import Rating
from bankfull_models.quantities import Quantity


@dataclass(frozen=True)
class Risks:
    peak: PeakRisk
    thresholds: tuple[ThresholdRisk, ...]
    levels: Floats | None
    doubts: list[str]
    remarks: list[str]


def in_unit(threshold: Threshold, quantity: Quantity, rating: Rating | None) -> float | None:
    """The threshold as a flow or as a level; None where that takes a rating and there is none."""
    if threshold.quantity == quantity:
        return threshold.value
    if rating is None:
        return None
    curve = rating.to_flow if quantity == Quantity.FLOW else rating.to_level
    return float(curve(np.array([threshold.value]))[0][0])


def weigh(
    forecast: Forecast,
    quantity: Quantity,
    dependence: tuple[float, ...],
    thresholds: Sequence[Threshold],
    rating: Rating | None,
) -> Risks:
    judged, doubts = [], []
    for threshold in thresholds:
        if (value := in_unit(threshold, quantity, rating)) is not None:
            judged.append((value, threshold))
        else:
            doubts.append(
                f"The threshold {threshold.name!r} is not being watched: it is a {threshold.quantity.name.lower()}, "
                f"the forecast is of {quantity.name.lower()}, and no rating curve is in force."
            )
    remarks: list[str] = []
    if rating is not None and quantity == Quantity.FLOW:
        lowest, highest = rating.levels_covered_m
        for name, level in ((limit.name, limit.level_m) for limit in thresholds if limit.level_m is not None):
            if (beyond_m := max(level - highest, lowest - level)) > highest - lowest:
                doubts.append(
                    f"The threshold {name!r} is {beyond_m:.3g} m beyond the rating curve; check its datum."
                )
            elif beyond_m > 0:
                remarks.append(
                    f"The threshold {name!r} is beyond the rating curve, so its flow is extrapolated."
                )
    judged.sort(key=lambda pair: pair[0])
    risk = assess(forecast, [value for value, _ in judged], dependence)
    heights = np.array([risk.peak.height.low, risk.peak.height.likely, risk.peak.height.high])

    levels: Floats | None = None
    peak_level = None
    if rating is not None and quantity == Quantity.FLOW:
        flows = np.column_stack([forecast.mean, forecast.quantiles])
        converted, beyond = rating.to_level(flows)
        levels, peak_level = (
            np.column_stack([converted, beyond.any(axis=1).astype(np.float64)]),
            _values(rating.to_level(heights)[0]),
        )
        if beyond[:, 0].any():
            doubts.append("The forecast goes beyond the rating curve, so its levels are extrapolated.")

    risks = tuple(
        ThresholdRisk(
            **vars(threshold),
            value=value,
            exceeded=chance.already,
            probability=round(chance.probability, 5),
            first_crossing=chance.first_crossing_hours and _times(forecast, chance.first_crossing_hours),
            probability_at_lead=chance.at_lead.round(5).tolist(),
            probability_by_lead=chance.by_lead.round(5).tolist(),
        )
        for (value, threshold), chance in zip(judged, risk.exceedances, strict=True)
    )
    peak = PeakRisk(height=_values(heights), time=_times(forecast, risk.peak.lead_hours), level_m=peak_level)
    return Risks(peak, risks, levels, doubts, remarks)


def _values(points: Floats) -> ValueRange:
    low, likely, high = points.tolist()
    return ValueRange(q05=low, q50=likely, q95=high)


def _times(forecast: Forecast, hours: Range) -> TimeRange:
    earliest, likely, latest = (
        forecast.issued_at + round(h * 3600) for h in (hours.low, hours.likely, hours.high)
    )
    return TimeRange(earliest=earliest, likely=likely, latest=latest)
