"""A made-up valley: two tributaries, and a town at known travel times below them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.signal import lfilter

from bankfull_models import methods
from bankfull_models.model import Settings
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

START, HOUR, SPLIT, HORIZON = 1_600_002_000, 3600, 3000, 12
DELAYS = {"far": 6, "near": 2}


def _stored(inflow, pole):
    return lfilter([1 - pole], [1, -pole], inflow)


def valley(steps=4500, *, bend=1.0, own_rain=0.0):
    """The town's level, which is below its datum. `bend` is the power of the flow that the level follows."""
    random = np.random.default_rng(1)
    storms = np.convolve(random.exponential(2, steps) * (random.random(steps) < 0.025), np.ones(3))[:steps]
    upstream, town = {}, np.zeros(steps)
    for name, delay in DELAYS.items():
        rain = np.roll(storms, 2) * np.repeat(random.lognormal(0, 0.7, steps // 6 + 1), 6)[:steps]
        flow = 0.2 + 10 * _stored(_stored(rain, 0.6), 0.85) + 3 * _stored(rain, 0.99)
        upstream[name] = flow * random.lognormal(0, 0.003, steps)
        town += _stored(np.append(np.full(delay, 0.2), flow[:-delay]) - 0.2, 0.3) + 0.2
    town += own_rain * _stored(_stored(np.roll(storms, 1), 0.5), 0.7)
    return Record(
        start=START,
        step_seconds=HOUR,
        target=0.05 * town**bend - 20 + random.normal(0, 0.001, steps),
        quantity=Quantity.LEVEL,
        upstream=upstream,
        rain_mm=storms if own_rain else None,
    )


@cache
def fitted(*, rain=False, **settings):
    record = valley(own_rain=15.0 * rain)
    return record, methods.calibrate(record.cut(0, SPLIT), None, Settings(horizon_steps=HORIZON, **settings))


def silenced(record, steps, *names):
    """The record with these gauges ("target" among them) missing at `steps`."""

    def cut(name, values):
        values = values.copy()
        values[steps if name in names else []] = np.nan
        return values

    upstream = {name: cut(name, values) for name, values in record.upstream.items()}
    return replace(record, target=cut("target", record.target), upstream=upstream)


def state_at(model, record, index):
    return model.advance(model.initial_state(record.start - record.step_seconds), record.cut(0, index + 1))


def judge(record, issues, leads, mean, quantiles):
    """By lead: the persistence index, the share inside the 90% band, and the band's mean width."""
    outcomes = record.target[issues[:, None] + leads]
    errors, changes = np.square(mean - outcomes), np.square(outcomes - record.target[issues, None])
    low, high = quantiles[..., 0], quantiles[..., -1]
    inside = (low <= outcomes) & (outcomes <= high)
    return 1 - errors.sum(axis=0) / changes.sum(axis=0), inside.mean(axis=0), (high - low).mean(axis=0)


def skill(model, record, issues, leads, shown=None, future_rain="none"):
    made = model.hindcast(shown or record, issues, np.array(leads), future_rain)
    return judge(record, issues, made.leads, made.mean, made.quantiles)
