"""A process whose true forecast distribution is known, to hold scores and probabilities against."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from bankfull_models.forecast import QUANTILES, Hindcast
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

HOUR = 3600
START = 1_500_000_000 // 86400 * 86400
NORMAL = ndtri(np.array(QUANTILES))


def record_of(values, quantity=Quantity.FLOW, step=HOUR):
    return Record(start=START, step_seconds=step, target=np.array(values, dtype=float), quantity=quantity)


def autoregression(steps=20_000, leads=(1, 3, 6), memory=0.95, mean=20.0, seed=1):
    """A Gaussian AR(1) record, and the ideal forecasts of it from every step."""
    values = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=steps))
    leads = np.array(leads)
    centre = mean + values[:, None] * memory**leads
    spread = np.sqrt((1 - memory ** (2 * leads)) / (1 - memory**2))
    record = record_of(mean + values)
    return record, Hindcast(
        issued_at=record.times,
        step_seconds=HOUR,
        leads=leads,
        mean=centre,
        quantiles=centre[..., None] + spread[:, None] * NORMAL,
    )


def sure_forecasts(record, mean, leads):
    """Forecasts from every step that have no spread."""
    mean = np.array(mean, dtype=float).reshape(len(record), len(leads))
    return Hindcast(
        issued_at=record.times,
        step_seconds=record.step_seconds,
        leads=np.array(leads),
        mean=mean,
        quantiles=np.repeat(mean[..., None], len(QUANTILES), axis=2),
    )
