"""From gauges' readings to a checked record on regular steps."""

from collections.abc import Sequence

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.preparation.flags import flags_of
from bankfull_models.preparation.gauges import Flag, Gauge, Prepared, Role
from bankfull_models.preparation.rating import Rating, convert
from bankfull_models.preparation.readings import screen
from bankfull_models.preparation.steps import Steps, blend, sample, spread
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record


def prepare(
    gauges: Sequence[Gauge],
    *,
    start: int,
    stop: int,
    step_seconds: int,
    quantity: Quantity,
    area_km2: float | None,
    memory: Floats | None = None,
    ratings: Sequence[Rating] = (),
) -> Prepared:
    """The steps that end at `start`, a step later, and so on up to `stop`."""
    steps = Steps(
        int(start - step_seconds), int(step_seconds), max(int((stop - start) // step_seconds) + 1, 0)
    )
    flags: list[Flag] = []

    def weather(role: Role) -> tuple[Floats, Floats] | tuple[None, None]:
        group = [gauge for gauge in gauges if gauge.role is role]
        if not group:
            return None, None
        amounts, covers = np.zeros((2, len(group), steps.size))
        for row, gauge in enumerate(group):
            r = screen(gauge, steps, None)
            if gauge.quantity.is_total:
                spread(
                    r.times,
                    r.spans,
                    r.values,
                    r.verdicts,
                    steps.opening,
                    steps.seconds,
                    amounts[row],
                    covers[row],
                )
            else:
                amounts[row] = sample(r.times, r.values, r.verdicts, *steps, True)
                covers[row] = ~np.isnan(amounts[row])
            flags.extend(flags_of(gauge, r, steps))
        return blend(amounts, covers, np.array([gauge.weight for gauge in group], dtype=np.float64))

    rain, cover = weather(Role.RAIN)
    pet, pet_cover = weather(Role.EVAPORATION)
    if pet is not None and pet_cover is not None:
        pet[pet_cover < 1] = np.nan
    temp, _ = weather(Role.TEMPERATURE)
    target, upstream = np.full(steps.size, np.nan), {}
    for gauge in gauges:
        if gauge.role in (Role.TARGET, Role.UPSTREAM):
            r = screen(gauge, steps, area_km2 if gauge.role is Role.TARGET else None)
            values = r.values
            if gauge.role is Role.TARGET and gauge.quantity is not quantity:
                if gauge.quantity not in (Quantity.FLOW, Quantity.LEVEL):
                    raise DataError(f"{gauge.name} measures neither flow nor level.")
                values, _ = convert(ratings, r.times, values, to_flow=quantity is Quantity.FLOW)
            stepped = sample(r.times, values, r.verdicts, *steps, step_seconds >= 86400)
            flags.extend(flags_of(gauge, r, steps))
            if gauge.role is Role.TARGET:
                target = stepped
            else:
                upstream[gauge.name] = stepped
    record = Record(
        start=start,
        step_seconds=step_seconds,
        target=target,
        quantity=quantity,
        area_km2=area_km2,
        rain_mm=rain,
        rain_cover=cover,
        temp_c=temp,
        pet_mm=pet,
        upstream=upstream,
    )
    flags.sort(key=lambda flag: (flag.time, flag.gauge))
    return Prepared(record=record, flags=tuple(flags), memory=np.zeros(0), doubts=())
