"""Made-up gauges and a made-up river."""

import numpy as np
from scipy.signal import lfilter

from bankfull_models.preparation.gauges import Gauge, Role
from bankfull_models.preparation.prepare import prepare
from bankfull_models.quantities import Quantity

HOUR, DAY = 3600, 86400
START = 18000 * DAY


def gauge(values, quantity=Quantity.FLOW, role=Role.TARGET, *, every=HOUR, first=START, name=None, **more):
    """Evenly spaced readings; NaN is no reading. `quality` and `rulings` map a position to its code."""
    values = np.asarray(values, dtype=float)
    codes = {"quality": np.zeros(len(values), np.uint8), "rulings": np.zeros(len(values), np.uint8)}
    for key, array in codes.items():
        for position, code in more.pop(key, {}).items():
            array[position] = code
    held = ~np.isnan(values)
    return Gauge(
        name=name or str(role),
        role=role,
        quantity=quantity,
        times=(first + every * np.arange(len(values)))[held],
        values=values[held],
        spans=np.full(held.sum(), more.pop("span", every)),
        **{key: array[held] for key, array in codes.items()},
        **more,
    )


def rain_gauge(values, name="rain", **more):
    return gauge(values, Quantity.RAIN, Role.RAIN, name=name, **more)


def run(gauges, size, step=HOUR, start=START, **more):
    targets = [g.quantity for g in gauges if g.role is Role.TARGET]
    more = {"quantity": targets[0] if targets else Quantity.FLOW, "area_km2": None} | more
    return prepare(gauges, start=start, stop=start + (size - 1) * step, step_seconds=step, **more)


def flagged(prepared, every=HOUR):
    return {(flag.time - START) // every: flag.check for flag in prepared.flags}


def river(days=400, step=HOUR):
    """Rain and flow. A storm begins on every tenth day, so the days ending in 6 to 9 are quiet."""
    random, per_day = np.random.default_rng(0), 96
    rain = np.zeros(days * per_day)
    for day in range(0, days, 10):
        rain[day * per_day + 8 : day * per_day + 40] = random.gamma(2, 0.3 * random.uniform(0.5, 2), 32)

    def store(inflow, hours):
        pole = np.exp(-0.25 / hours)
        return lfilter([1 - pole], [1, -pole], inflow)

    flow = 1 + 100 * store(store(rain, 2), 8) + 100 * store(rain, 200)
    shape = (-1, step * per_day // DAY)
    flow = flow.reshape(shape).mean(axis=1) if step == DAY else flow.reshape(shape)[:, -1]
    return rain.reshape(shape).sum(axis=1), flow
