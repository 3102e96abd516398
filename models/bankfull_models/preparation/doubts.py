"""What is wrong with the gauges as of the last step, in words. Read from what the checks remember."""

from collections.abc import Iterator, Sequence

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.preparation import rain_checks as rain
from bankfull_models.preparation import river_checks as river
from bankfull_models.preparation.gauges import Flag, Gauge, Role
from bankfull_models.preparation.readings import Verdict
from bankfull_models.preparation.steps import DAY, Steps
from bankfull_models.quantities import Quantity


def river_doubts(gauge: Gauge, state: Floats, steps: Steps, flags: Sequence[Flag]) -> Iterator[str]:
    known: list[float] = state.tolist()
    name, unit, last = gauge.name, gauge.quantity.unit, known[river.LAST]
    latest_opening = steps.closing - steps.seconds
    if known[river.HELD_COUNT] and known[river.HELD] > last and _is_recent(known[river.HELD_AT], steps):
        yield (
            f"{name} read {known[river.HELD]:g} {unit}, up from {last:g} {unit} with no cause seen, and that "
            "is left out for now. If it is real, the river is higher than forecast: accept the reading."
        )
    elif flags and flags[-1].time > max(latest_opening, known[river.LAST_AT]):
        yield f"The latest reading of {name} is left out. {flags[-1].reason}"
    if known[river.JUMP] and _is_recent(known[river.JUMP_AT], steps):
        yield (
            f"{name} stepped by {known[river.JUMP]:+.3g} {unit} with no cause seen, and stayed there. Its "
            f"readings are used again from {_when(known[river.JUMP_AT])}; check whether the datum has moved."
        )
    flat, rain_mm = known[river.LAST_AT] - known[river.FLAT_AT], known[river.UNANSWERED_MM]
    ignores_rain = flat >= DAY and rain_mm > 40 and known[river.REPEATS] > 2
    is_dry = gauge.quantity is Quantity.FLOW and last == 0
    if not is_dry and (flat >= max(3 * DAY, 14 * steps.seconds) or ignores_rain):
        since = _when(known[river.FLAT_AT]) + (f", through {rain_mm:.0f} mm of rain" if rain_mm >= 5 else "")
        yield f"{name} has read {last:g} {unit} since {since}; it may be stuck."
    is_climbing = known[river.CLIMB] > 0.5 and known[river.LAST_AT] > latest_opening
    has_cause = known[river.WETNESS_MM] > 0.2 or known[river.BLIND] > 0.2 or known[river.UPSTREAM] > 0.05
    if gauge.role is Role.TARGET and is_climbing and not has_cause:
        yield (
            f"{name} is rising though no rain has been measured. A rain gauge may be blocked or have missed "
            "the storm, or the water may be snowmelt or a release."
        )


def part_day_doubts(gauge: Gauge, steps: Steps) -> Iterator[str]:
    """A gauge that is read many times a day and stopped early leaves a mean that passes for the whole day's."""
    if steps.seconds >= DAY:
        before, today, end = np.searchsorted(gauge.times, steps.closing - DAY * np.array([2, 1, 0]), "right")
        if today - before >= 4 and end > today and gauge.times[end - 1] < steps.closing - DAY // 4:
            yield f"{gauge.name} stopped at {_when(gauge.times[end - 1])}, so the day's mean is of only part of it."


def rain_doubts(gauge: Gauge, state: Floats, steps: Steps, *, is_alone: bool) -> Iterator[str]:
    known: list[float] = state.tolist()
    if gauge.weight > 0 and known[rain.SEEN_AT] != steps.closing:
        since = f" since {_when(known[rain.SEEN_AT])}" if known[rain.SEEN_AT] else ""
        instead = "" if is_alone else "; any other rain gauges stand in for it"
        yield f"{gauge.name} has given no usable rain reading{since}{instead}."
    if known[rain.FAULT] and _is_recent(known[rain.FAULT_AT], steps):
        fault = "blocked" if known[rain.FAULT] == Verdict.BLOCKED else "to read far too high"
        when = _when(known[rain.FAULT_AT])
        yield f"{gauge.name} seems {fault} beside its neighbours, and was last left out at {when}."
    if known[rain.CLOUDBURST] and _is_recent(known[rain.CLOUDBURST_AT], steps):
        when = _when(known[rain.CLOUDBURST_AT])
        yield (
            f"{gauge.name} gave {known[rain.CLOUDBURST]:.0f} mm in the step to {when}. "
            "That is hard to believe and no other gauge bears it out, but it is used."
        )


def _is_recent(time: float, steps: Steps) -> bool:
    return steps.closing - time < max(DAY, 3 * steps.seconds)


def _when(time: float) -> str:
    return f"{np.datetime64(int(time) // 60, 'm')}Z"
