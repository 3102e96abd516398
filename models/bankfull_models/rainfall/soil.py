"""A soil moisture store."""

from bankfull_models.inlining import inlined


@inlined
def soak(moisture: float, water: float, demand: float) -> float:
    """The next moisture, between 0 and 1. Water and evaporative demand are shares of the capacity.

    A wet soil takes in less and a dry one gives up less; each step is implicit, so neither overshoots.
    """
    if water > 0.0:
        moisture = (moisture + water) / (1.0 + moisture * water) if water < 1.0 else 1.0
    return moisture / (1.0 + demand * (2.0 - moisture))
