"""Simulated catchments whose truth is known."""

import numpy as np
from scipy import signal

from bankfull_models.identification.observations import Observations
from bankfull_models.simulation.topmodel import IndexDistribution
from tests.transfer.rivers import flow_of, showers, two_stores

INDEX = IndexDistribution.of(np.array([3.0, 5, 7, 9, 12]), np.array([0.2, 0.4, 0.25, 0.1, 0.05]))
AREA_KM2 = 172.8
"""Over which a millimetre a day is 2 m³/s."""


def seasons(days, seed=0):
    return 12 + 8 * np.sin(2 * np.pi * np.arange(days) / 365) + np.random.default_rng(seed).normal(0, 2, days)


def noise(days, seed, size=0.03):
    """Proportional errors that persist."""
    return 1 + signal.lfilter([0.8], [1, -0.6], np.random.default_rng(seed).normal(0, size, days))


def daily(days=1500, seed=0, coefficient=lambda y: 0.4 * y**0.4, base_flow=0.0, cooling=0.0):
    """Stores of 3 and 30 days that share the flow equally, after a day's delay."""
    rain, temp_c = showers(days, seed, wet=0.4), seasons(days, seed)
    added = base_flow - cooling * signal.lfilter([0.03], [1, -0.97], temp_c - 12)
    flow = flow_of(rain, two_stores(3, 30, 0.5, delay=1), coefficient, added)
    return Observations(step_hours=24, rain_mm=rain, flow=flow * noise(days, seed + 1000), temp_c=temp_c)


def write_dated(path, observed, flow=True):
    columns = {
        "time": np.datetime64("2001-01-01") + np.arange(len(observed)),
        "rain_mm": observed.rain_mm.round(3),
        "flow_m3s": (2 * observed.flow).round(5) if flow else None,
        "temp_c": None if observed.temp_c is None else observed.temp_c.round(2),
    }
    return write(path, {name: values for name, values in columns.items() if values is not None})


def write(path, columns):
    rows = (",".join(map(str, row)).replace("nan", "") for row in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *rows]) + "\n")
    return path
