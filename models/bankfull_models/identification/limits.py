"""What no fit can remove: Norton's (2010) limits on reading a model as quick and slow flow."""

import math
from dataclasses import dataclass

from bankfull_models.transfer.stores import Store


@dataclass(frozen=True, kw_only=True)
class TimingBounds:
    """Proportional changes in one store's response."""

    late_rain: float
    """If a step's rain all falls at its end, against falling evenly (eq. 4)."""
    early_rain: float
    """If it all falls at its start."""
    dead_time: float
    """If the delay is misjudged by half a step, which rounding it to whole steps allows (eq. 6)."""


def timing_bounds(residence_steps: float) -> TimingBounds:
    rate = 1 / residence_steps
    late = rate / -math.expm1(-rate)
    return TimingBounds(
        late_rain=late - 1, early_rain=late * math.exp(-rate) - 1, dead_time=math.expm1(rate / 2)
    )


def sensitivities(quick: Store, slow: Store) -> dict[str, dict[str, float]]:
    """Eq. 10: by coefficient, the proportional change in each pole p and amplitude g for one in it."""
    p1, p2, g1, g2 = quick.pole, slow.pole, quick.inflow, slow.inflow
    apart, cross, mixed = p1 - p2, p1 * g2 - p2 * g1, p2 * g1 + p1 * g2
    return {
        "a1": {
            "p1": (p1 + p2) / apart,
            "p2": -(p1 + p2) / apart,
            "g1": (p1 + p2) * cross / (apart**2 * g1),
            "g2": -(p1 + p2) * cross / (apart**2 * g2),
        },
        "a2": {
            "p1": -p2 / apart,
            "p2": p1 / apart,
            "g1": p1 * p2 * (g1 - g2) / (apart**2 * g1),
            "g2": p1 * p2 * (g2 - g1) / (apart**2 * g2),
        },
        "b0": {"g1": p1 * (g1 + g2) / (apart * g1), "g2": -p2 * (g1 + g2) / (apart * g2)},
        "b1": {"g1": -mixed / (apart * g1), "g2": mixed / (apart * g2)},
    }
