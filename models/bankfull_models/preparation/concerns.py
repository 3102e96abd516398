"""What is wrong with a record as a whole, which no check of single readings can see."""

from collections.abc import Iterator

import numpy as np

from bankfull_models.arrays import Bools, Floats
from bankfull_models.preparation.rain_checks import CLOUDBURST_MM, extreme_growth
from bankfull_models.preparation.steps import DAY, YEAR
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

MOST_EVAPORATION_MM = 1800
"""In a year; about what open water loses in a hot climate."""

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def concerns(record: Record) -> tuple[str, ...]:
    """Sentences for whoever is about to trust a model fitted to this record."""
    observed = np.flatnonzero(~np.isnan(record.target))
    if not len(observed):
        return (f"The record has no usable {record.quantity.name.lower()}.",)
    record = record.cut(int(observed[0]), int(observed[-1]) + 1)
    found = list(_gaps(record))
    if record.rain_mm is not None:
        whole = ~np.isnan(record.rain_mm) if record.rain_cover is None else record.rain_cover == 1
        found += _rain(record, record.rain_mm, whole)
        found += _water_balance(record, record.rain_mm, whole)
    return tuple(found)


def _gaps(record: Record) -> Iterator[str]:
    name, missing = record.quantity.name.lower(), np.isnan(record.target)
    if missing.mean() > 0.2:
        yield f"The {name} is missing or unusable for {missing.mean():.0%} of the record."
    months = record.times.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12
    unseen = np.bincount(months[~missing], minlength=12) * record.step_seconds < 7 * DAY
    if unseen.sum() > 9:
        days = (~missing).sum() * record.step_seconds / DAY
        yield f"The record has only {days:.1f} days of {name}, which cannot show how the river floods."
    elif unseen.any():
        # Start after a month that was seen, so that a winter reads Nov, Dec, Jan.
        order = np.roll(np.arange(12), -int(np.argmin(unseen)))
        listed = ", ".join(_MONTHS[month] for month in order if unseen[month])
        yield (
            f"The record has little or no {name} for {listed}, so forecasts for that season are untested "
            "and its floods may be larger than any in the record."
        )


def _rain(record: Record, rain_mm: Floats, whole: Bools) -> Iterator[str]:
    lacking = 1 - whole[~np.isnan(record.target)].mean()
    if lacking > 0.1:
        yield f"Rain is missing or incomplete for {lacking:.0%} of the steps that have a river reading."
    seconds = whole.sum() * record.step_seconds
    if seconds > 60 * DAY and not rain_mm[whole].any():
        yield "The rain is zero throughout; the gauge may be blocked, or missing values written as zero."
    limit = CLOUDBURST_MM * extreme_growth(record.step_seconds)
    bursts = rain_mm[rain_mm > limit]
    if len(bursts) > seconds / (10 * YEAR):
        yield (
            f"Steps with over {limit:.0f} mm of rain: {len(bursts):,}, the wettest {bursts.max():.0f} mm. "
            "Such falls are very rare, so the rain may be inflated or in the wrong unit."
        )


def _water_balance(record: Record, rain_mm: Floats, whole: Bools) -> Iterator[str]:
    both = whole & ~np.isnan(record.target)
    has_year = both.sum() * record.step_seconds >= YEAR
    if not (record.quantity is Quantity.FLOW and record.area_km2 and has_year):
        return
    rain = rain_mm[both].mean() * YEAR / record.step_seconds
    runoff = record.target[both].mean() * YEAR / record.area_km2 / 1000
    balance = f"Rain falls at {rain:,.0f} mm a year and the river carries {runoff:,.0f} mm"
    if rain - runoff > MOST_EVAPORATION_MM:
        yield (
            f"{balance}, leaving more than could evaporate. The rain is probably inflated, "
            "or the area or the flow's unit is wrong."
        )
    elif runoff > 1.2 * rain:
        yield f"{balance}, which is more than fell. Check the area, the flow's unit and the rain gauges."
    elif runoff < 0.005 * rain:
        yield f"{balance}, which suits only a desert. Check the area and the flow's unit."
