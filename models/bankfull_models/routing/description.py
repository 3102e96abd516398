"""A routing model, and what is doubtful about one of its forecasts, in a hydrologist's words."""

from collections.abc import Sequence

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.model import Summary
from bankfull_models.routing.network import HEIGHT, SILENCE
from bankfull_models.routing.predictors import HIGHEST
from bankfull_models.routing.reach import KNEE, Identified
from bankfull_models.routing.river import River

LEAST_SHARE = 0.1
"""A gauge that carries less than this has no travel time of its own in the joint fit."""
LEAST_EXPLAINED = 0.05


def summarise(
    river: River,
    found: Identified,
    heights: Floats,
    step_hours: float,
    has_rain: bool,
    warnings: Sequence[str],
) -> Summary:
    water = np.maximum(heights[:, 1:], 0.0)
    low, whole = np.nanmean(water * KNEE / (KNEE + water), axis=0), np.nanmean(water, axis=0)
    sent = np.array(
        [r.low_gain * low[i] + r.high_gain * (whole - low)[i] for i, r in enumerate(found.reaches)]
    )
    shares = sent / sent.sum() if sent.sum() else np.full(len(sent), 1 / len(sent))
    travel, residence, details, cautions = {}, {}, dict[str, float | str](), list(warnings)
    for gauge, (name, reach) in enumerate(zip(river.names, found.reaches, strict=True)):
        carries = sent[gauge] > LEAST_SHARE * sent.sum()
        travel[name] = step_hours * (reach.travel_steps if carries else found.alone_steps[gauge])
        residence[name] = step_hours * reach.store_steps
        unit = float(river.scales[0] / river.scales[gauge + 1])
        details[f"low-water gain from {name}"] = unit * reach.low_gain
        details[f"flood gain from {name}"] = unit * reach.high_gain
        if found.alone_shares[gauge] < LEAST_EXPLAINED:
            cautions.append(f"{name} says almost nothing of the target, so its travel time means little.")
        elif found.alone_steps[gauge] < 0.1 and travel[name] < 0.1 * step_hours:
            cautions.append(
                f"{name} does not rise before the target, so gives little warning. Is it upstream?"
            )
    ways = ", ".join(f"{name} ({hours:.1f} h)" for name, hours in travel.items())
    gain = "changes with the height of the river" if found.state_dependent else "is the same at any height"
    rain = " A rainfall model of its own catchment advises each lead." if has_rain else ""
    return Summary(
        description=f"Routed from {ways}, each through a delay and a store. The gain {gain}.{rain}",
        residence_times_hours=residence,
        partition=dict(zip(river.names, shares.tolist(), strict=True)),
        delay_hours=step_hours * found.reaches[int(shares.argmax())].delay_steps,
        travel_times_hours=travel,
        details=details,
        warnings=tuple(cautions),
    )


def forecast_doubts(river: River, known: Floats, peak: float) -> tuple[str, ...]:
    """`known` is the last row of the trace, and `peak` the forecast's greatest height."""
    highest = river.ranges[:, HIGHEST]
    doubts = [
        f"The upstream gauge {name} is higher than at any time in calibration."
        for gauge, name in enumerate(river.names, 1)
        if known[gauge, HEIGHT] > highest[gauge] and not known[gauge, SILENCE]
    ]
    if peak > highest[0]:
        seen = float(river.in_unit(highest[:1])[0])
        doubts.append(f"The forecast is above anything in calibration ({seen:.4g}): it is an extrapolation.")
    return tuple(doubts)
