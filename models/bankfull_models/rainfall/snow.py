"""A degree-day snow store."""

from bankfull_models.inlining import inlined

SLEET_RANGE_C = 3.0
"""Precipitation turns from all snow to all rain over this many degrees."""

DEEPEST_MM = 3000.0
PATCHY_MM = 15.0
"""A pack of this depth covers half the ground."""


@inlined
def thaw(pack_mm: float, rain_mm: float, above_snowfall_c: float, melt_mm: float) -> tuple[float, float]:
    """The new pack and the water leaving it, given what the warmth could melt (negative in frost)."""
    liquid = min(max(0.5 + above_snowfall_c / SLEET_RANGE_C, 0.0), 1.0)
    pack_mm = min(pack_mm + (1.0 - liquid) * rain_mm, DEEPEST_MM)
    if melt_mm <= 0.0 or pack_mm < 1e-3:
        return pack_mm, liquid * rain_mm
    melted = pack_mm * melt_mm / (pack_mm + PATCHY_MM + melt_mm)
    return pack_mm - melted, liquid * rain_mm + melted
