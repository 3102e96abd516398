"""A rated level gauge standing in for a flow gauge, as where history is in flow and telemetry in level."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bankfull_models.preparation.gauges import Gauge, Prepared, Role
from bankfull_models.preparation.rating import Rating, convert


def with_stand_in(
    prepare: Callable[[Sequence[Gauge]], Prepared],
    gauges: Sequence[Gauge],
    level: Gauge,
    ratings: Sequence[Rating],
    step_seconds: int,
) -> Prepared:
    """Prepare `gauges`, with the target's empty steps filled from `level` before it is checked."""
    flow = next(gauge for gauge in gauges if gauge.role is Role.TARGET)
    rated, extrapolated = convert(ratings, level.times, level.values, to_flow=True)
    used = np.isfinite(rated) & ~np.isin((level.times - 1) // step_seconds, (flow.times - 1) // step_seconds)
    order = np.argsort(np.concatenate([flow.times, level.times[used]]))
    filler = replace(level, values=rated)
    merged: dict[str, Any] = {
        name: np.concatenate([getattr(flow, name), getattr(filler, name)[used]])[order]
        for name in ("times", "values", "spans", "quality", "rulings")
    }
    prepared = prepare([replace(flow, **merged) if gauge is flow else gauge for gauge in gauges])

    borrowed = set(level.times[used].tolist())
    flags = tuple(
        replace(flag, gauge=level.name) if flag.gauge == flow.name and flag.time in borrowed else flag
        for flag in prepared.flags
    )
    doubts, end = prepared.doubts, prepared.record.end
    if (used & extrapolated & (level.times > end - step_seconds) & (level.times <= end)).any():
        doubts += (f"{level.name} is beyond its rating curve, so the flow is extrapolated.",)
    return replace(prepared, flags=flags, doubts=doubts)
