"""The extended model's catchment: snow, soil, a bounded runoff share, and four stores.

Flows are in units of the river's mean. The stores are named for the flow that leaves them:

    effective rain → first lag → second lag → quick store ┐
                                            → (flash)     ├→ gauge
                                            → slow store  ┘
"""

import math
from typing import NamedTuple

from bankfull_models.inlining import inlined
from bankfull_models.rainfall.snow import thaw
from bankfull_models.rainfall.soil import soak


class Catchment(NamedTuple):
    """Fitted parameters. Times are in hours, and those of the stores hold at the mean flow."""

    step_hours: float
    high_flow: float
    """Above this the runoff share and the stores' speed level off, so that great floods stay linear."""
    rain_spread_mm: float
    state_adaption: float
    variance_rate: float
    """Zero: no variance adaption."""
    log_variance: float
    """Of the one-step error as a share of the flow, before any adaption."""
    largest_surprise: float
    """An innovation beyond this share of (the flow plus its mean) is believed, but not extrapolated."""
    first_moisture: float
    first_moisture_on_flow: float
    """The soil is guessed from the logarithm of the first flow that is read."""

    melt_mm_per_degree_day: float
    """Zero: no snow store."""
    snowfall_c: float
    melt_c: float
    band_c: float
    """Three bands of equal area are this much colder than, as warm as, and warmer than the thermometer."""
    thaw_hours: float

    capacity_mm: float
    evaporation: float
    evaporation_cos: float
    evaporation_sin: float
    storm_hours: float

    runoff: float
    """Flow from a millimetre an hour, when all of it runs off."""
    share_bias: float
    share_on_flow: float
    share_on_soil: float
    share_on_storm: float
    share_on_intensity: float

    delay_hours: float
    lag_hours: float
    quick_hours: float
    slow_hours: float
    lag_speeding: float
    quick_speeding: float
    flash_share: float
    slow_share: float
    base_flow: float

    rain_noise: float
    lag_noise: float
    quick_noise: float
    slow_noise: float
    gauge_noise: float
    gain_noise: float
    """Zero: no gain adaption."""
    gain_hours: float


class Land(NamedTuple):
    """Water that has yet to reach the stores."""

    high_snow_mm: float
    middle_snow_mm: float
    low_snow_mm: float
    warmth_c: float
    moisture: float
    storm_mm: float


class Stores(NamedTuple):
    """The filter's states. The gain multiplies effective rain and drifts back to one."""

    first_lag: float
    second_lag: float
    quick: float
    slow: float
    gain: float


LOW_FLOW = 0.03
"""Added to the flow wherever it scales something, so that a dry river can start again."""


@inlined
def gauged(c: Catchment, stores: Stores) -> float:
    return c.flash_share * stores.second_lag + stores.quick + stores.slow


@inlined
def excess(c: Catchment, reading: float, innovation: float) -> float:
    """The part of an innovation that is unlike anything in calibration, and may be a fault of the gauge."""
    limit = c.largest_surprise * (max(min(reading, reading - innovation), 0.0) + 1.0)
    return innovation - min(max(innovation, -limit), limit)


@inlined
def _levelled(c: Catchment, flow: float) -> float:
    flow = max(flow, 0.0)
    return (flow + LOW_FLOW) * (1.0 + c.high_flow) / (flow + c.high_flow)


@inlined
def runoff_share(c: Catchment, land: Land, flow: float, water_mm: float) -> float:
    """Young's power law of flow at first, but bounded by one, and heeding the soil and the storm."""
    index = (
        c.share_bias
        + c.share_on_flow * math.log(_levelled(c, flow))
        + c.share_on_soil * (land.moisture - 0.7)
        + c.share_on_storm * land.storm_mm / (land.storm_mm + 30.0)
        + c.share_on_intensity * water_mm / (water_mm + 8.0 * math.sqrt(c.step_hours))
    )
    return 1.0 / (1.0 + math.exp(-index))


@inlined
def wet(
    c: Catchment, land: Land, flow: float, rain_mm: float, weather: tuple[float, float, float, float]
) -> tuple[Land, float]:
    """A step on the land, and the effective rain as a flow."""
    temperature_c, demand_mm, cos, sin = weather
    high, middle, low, warmth_c, moisture, storm_mm = land
    water_mm = rain_mm
    if c.melt_mm_per_degree_day > 0.0:
        warmth_c += (temperature_c - warmth_c) * (c.step_hours / (c.step_hours + c.thaw_hours))
        factor = c.melt_mm_per_degree_day * c.step_hours / 24
        air, melting = temperature_c - c.snowfall_c, warmth_c - c.melt_c
        high, from_high = thaw(high, rain_mm, air - c.band_c, factor * (melting - c.band_c))
        middle, from_middle = thaw(middle, rain_mm, air, factor * melting)
        low, from_low = thaw(low, rain_mm, air + c.band_c, factor * (melting + c.band_c))
        water_mm = (from_high + from_middle + from_low) / 3
    demand_mm *= c.evaporation * max(1.0 + c.evaporation_cos * cos + c.evaporation_sin * sin, 0.0)
    moisture = soak(moisture, water_mm / c.capacity_mm, demand_mm / c.capacity_mm)
    storm_mm = storm_mm * (c.storm_hours / (c.storm_hours + c.step_hours)) + water_mm + 1e-12
    land = Land(high, middle, low, warmth_c, moisture, storm_mm)
    if water_mm <= 0.0:
        return land, 0.0
    return land, c.runoff / c.step_hours * water_mm * runoff_share(c, land, flow, water_mm)


@inlined
def rates(c: Catchment, flow: float) -> tuple[float, float, float, float]:
    """The share of the way to its input that a lag, the quick and slow stores and the gain go in a step."""
    root = math.sqrt(_levelled(c, flow))
    lag = c.step_hours * (1.0 + c.lag_speeding * (root - 1.0)) ** 2
    quick = c.step_hours * (1.0 + c.quick_speeding * (root - 1.0)) ** 2
    return (
        lag / (lag + c.lag_hours),
        quick / (quick + c.quick_hours),
        c.step_hours / (c.step_hours + c.slow_hours),
        c.step_hours / (c.step_hours + c.gain_hours),
    )


@inlined
def quick_share(c: Catchment) -> float:
    return (1.0 - c.flash_share) * (1.0 - c.slow_share)


@inlined
def route(c: Catchment, stores: Stores, effective: float, rate: tuple[float, float, float, float]) -> Stores:
    first, second, quick, slow, gain = stores
    gain += rate[3] * (1.0 - gain)
    # The trickle keeps an empty store out of the denormal numbers, on which arithmetic is slow.
    first += rate[0] * (gain * effective + 1e-12 - first)
    second += rate[0] * (first - second)
    quick += rate[1] * (quick_share(c) * second - quick)
    slow += rate[2] * ((1.0 - c.flash_share) * c.slow_share * second + c.base_flow - slow)
    return Stores(first, second, quick, slow, gain)


@inlined
def delay_steps(c: Catchment) -> tuple[int, float]:
    steps = c.delay_hours / c.step_hours
    return int(steps), steps - int(steps)
