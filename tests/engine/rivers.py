"""Simulated rivers, from a model unlike ours: a bucket that spills into a quadratic store."""

from functools import cache

import numpy as np
from scipy.signal import lfilter

from bankfull_models import methods
from bankfull_models.forecast import Outlook, RainForecast
from bankfull_models.record import Record
from bankfull_models.verification import verify

START = 1_600_041_600
LEADS = np.array([1, 3, 6, 12, 24])


def storms(steps, step_hours=1.0, seed=0):
    random = np.random.default_rng(seed)
    memory = np.exp(-step_hours / 8)
    weather = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=steps))
    return (np.maximum(weather - 1.0, 0) * random.gamma(2, 1.0, steps) * step_hours).round(2)


def river(steps=6000, step_hours=1.0, *, rain=None, temperature=None, leak_mm_per_hour=0.0, seed=0):
    """The gauge catches the rain roughly. With a temperature there is snow; with a leak the river runs dry."""
    random = np.random.default_rng(seed + 100)
    rain = storms(steps, step_hours, seed) if rain is None else rain
    water = rain * random.lognormal(0, 0.25, len(rain))
    parts = max(round(step_hours), 1)
    hours = step_hours / parts
    snow, soil, hill, channel, ground, flow = 0.0, 40.0, 0.0, 2.0, 10.0, []
    for step, fallen in enumerate(water):
        if temperature is not None:
            melt = min(snow, max(temperature[step], 0) * step_hours / 6)
            snow, fallen = (snow + fallen, 0.0) if temperature[step] < 0 else (snow - melt, fallen + melt)
        for _ in range(parts):
            spilled = fallen / parts * min(soil / 80, 1) ** 2
            soil += fallen / parts - spilled - 0.0015 * soil * hours
            down = hill * (1 - np.exp(-hours / 3))
            out = channel - channel / (1 + channel * hours / 60)
            hill, channel = hill + 0.7 * spilled - down, channel + down - out
            ground += 0.3 * spilled - ground * hours / 500
        flow.append(max(out / hours + ground / 500 - leak_mm_per_hour, 0.0))
    return Record(
        start=START,
        step_seconds=round(step_hours * 3600),
        target=50 * np.array(flow) * random.lognormal(0, 0.004, len(flow)),
        rain_mm=rain,
        temp_c=temperature,
    )


SPLIT = 3000


@cache
def fitted(method):
    """An hourly river, and a model of its first four months."""
    record = river(8000)
    return record, methods.calibrate(record.cut(0, SPLIT), method)


def state_at(model, record, step):
    return model.advance(model.initial_state(record.start - record.step_seconds), record.cut(0, step + 1))


def scores(model, record, split, future_rain="none", leads=LEADS):
    return verify(model.hindcast(record, np.arange(split, len(record)), leads, future_rain), record)


def rain_after(state, rain_mm, *, exact=False, age_hours=0):
    rain = RainForecast(
        issued_at=state.time - 3600 * age_hours, start=state.time + 3600, rain_mm=np.atleast_2d(rain_mm) * 1.0
    )
    return Outlook(rain=rain, rain_is_exact=exact)


def width(forecast):
    return forecast.quantiles[..., -1] - forecast.quantiles[..., 0]


def assert_sound(made, lowest=0.0):
    assert np.isfinite(made.quantiles).all()
    assert (np.diff(made.quantiles) >= 0).all()
    assert (made.quantiles >= lowest).all()
    assert ((made.quantiles[..., 0] <= made.mean) & (made.mean <= made.quantiles[..., -1])).all()
