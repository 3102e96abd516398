"""A warning in plain words."""

from collections.abc import Sequence

from bankfull.operations.forecasting.documents import Observation, PeakRisk
from bankfull.operations.warnings.documents import ThresholdAtRisk
from bankfull.times import to_datetime


def percent(chance: float) -> str:
    """Never 0% or 100%, which no forecast can claim."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def when(time: int) -> str:
    return f"{to_datetime(time):%Y-%m-%d %H:%M} UTC"


def headline(place: str, threshold: ThresholdAtRisk, passed: Sequence[str], *, is_calm: bool) -> str:
    """What has happened comes first, so that a small chance of worse is not read as safety."""
    if threshold.exceeded:
        return f"{place}: above {threshold.name}"
    chance = f"{percent(threshold.probability)} chance of passing {threshold.name}"
    if passed:
        return f"{place}: above {passed[-1]}, {chance}"
    return f"{place}: easing, {chance}" if is_calm else f"{place}: {chance}"


def description(threshold: ThresholdAtRisk, peak: PeakRisk, unit: str, observed: Observation | None) -> str:
    if threshold.flow_m3s is None:
        limit = f"{threshold.name} ({threshold.level_m:g} m)"
    else:
        limit = f"{threshold.name} ({threshold.flow_m3s:g} m3/s)"
    if threshold.exceeded:
        sentences = [f"The river is above {limit}."]
    else:
        sentences = [f"The chance of passing {limit} is {percent(threshold.probability)}."]
    if crossing := threshold.first_crossing:
        sentences.append(
            f"If it does, the likely time is {when(crossing.likely)} "
            f"({when(crossing.earliest)} to {when(crossing.latest)})."
        )
    height = peak.height
    if threshold.flow_m3s is None and peak.level_m is not None:
        height, peak_unit = peak.level_m, "m"
    else:
        peak_unit = unit
    low, likely, high = (_amount(value, peak_unit) for value in (height.q05, height.q50, height.q95))
    sentences.append(
        f"The highest to come is likely to be {likely} {peak_unit} ({low} to {high}), "
        f"at about {when(peak.time.likely)}."
    )
    if observed is not None:
        sentences.append(
            f"The last reading was {_amount(observed.value, unit)} {unit}, at {when(observed.time)}."
        )
    return " ".join(sentences)


def _amount(value: float, unit: str) -> str:
    if unit == "m":
        return f"{value:.2f}"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
