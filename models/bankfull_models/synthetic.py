"""Invented rivers, for the demo and for tests.

The catchment is deliberately unlike the forecasting models: a probability-distributed soil store
feeds a nonlinear reservoir and groundwater, and a triangular hydrograph carries both to the gauge.
"""

from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats, Ints

_YEAR_SECONDS = 365.25 * 86400


@dataclass(frozen=True, kw_only=True)
class Basin:
    area_km2: float
    soil_mm: float = 120.0
    reservoir_hours: float = 12.0
    """Residence time when the reservoir holds 10 mm; it drains faster when fuller."""
    recharge_share: float = 0.3
    rise_hours: int = 4


def hourly_rain_mm(hours: int, random: np.random.Generator) -> Floats:
    """Storms that come at random, about every three days, and vary within themselves."""
    rain = np.zeros(hours)
    for start in random.integers(0, hours, max(hours // 70, 1)):
        length = 1 + int(random.gamma(2.0, 4.0))
        storm = random.gamma(1.3, 0.85) * random.gamma(2.0, 0.5, length)
        rain[start : start + length] += storm[: hours - start]
    return rain


def hourly_flow_m3s(basin: Basin, times: Ints, rain_mm: Floats) -> Floats:
    evaporation_mm = 0.06 * (1 - 0.85 * np.cos(2 * np.pi * times / _YEAR_SECONDS))
    soil, reservoir, ground = 0.7 * basin.soil_mm, 1.0, 20.0
    outflow_mm = np.empty(len(times))
    for hour, (rain, demand) in enumerate(zip(rain_mm.tolist(), evaporation_mm.tolist(), strict=True)):
        saturated_share = 1 - max(1 - soil / basin.soil_mm, 0.0) ** 0.6
        runoff = rain * saturated_share
        soil += rain - runoff - demand * soil / basin.soil_mm
        reservoir += runoff * (1 - basin.recharge_share)
        ground += runoff * basin.recharge_share
        quick = min(10 / basin.reservoir_hours * (reservoir / 10) ** 1.5, 0.8 * reservoir)
        slow = ground / 700
        reservoir, ground, outflow_mm[hour] = reservoir - quick, ground - slow, quick + slow
    return routed(outflow_mm, 0, basin.rise_hours) * basin.area_km2 / 3.6


def routed(flow: Floats, delay_hours: int, spread_hours: int) -> Floats:
    """Delayed, and spread by a triangle that peaks after `spread_hours`."""
    weights = np.concatenate([np.zeros(delay_hours), np.bartlett(2 * spread_hours + 1)])
    padded = np.concatenate([np.full(len(weights) - 1, flow[0]), flow])
    return np.convolve(padded, weights / weights.sum(), "valid")


def gauged_rain(rain_mm: Floats, random: np.random.Generator) -> Floats:
    """As one tipping bucket would have it: not quite what fell on the catchment, and now and then absent."""
    caught = rain_mm * random.lognormal(-0.03, 0.25, len(rain_mm))
    return _with_gaps(np.diff(np.floor(np.cumsum(caught) / 0.2), prepend=0).round() / 5, random)


def gauged_river(values: Floats, random: np.random.Generator) -> Floats:
    noise = np.convolve(random.normal(0, 0.002, len(values) + 5), np.ones(6), "valid")
    return _with_gaps((values * (1 + noise)).round(3), random)


def _with_gaps(values: Floats, random: np.random.Generator) -> Floats:
    for start in random.integers(1, len(values), len(values) // 1500):
        values[start : start + random.integers(1, 12)] = np.nan
    return values
