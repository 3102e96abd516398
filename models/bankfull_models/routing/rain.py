"""A town's own rain reaches the routed forecast as the advice of a rainfall model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.forecast import Forecast, Hindcast
from bankfull_models.model import FutureRain, Model
from bankfull_models.record import Record
from bankfull_models.routing.river import River, Run


class Advice(NamedTuple):
    """Heights by issue and lead."""

    blind: Floats
    """The change that the rain so far foretells."""
    coming: Floats
    """What a rain forecast adds to that."""
    width: Floats
    """Half of the rainfall model's 90% band."""

    @classmethod
    def none(cls, issues: int, leads: int) -> "Advice":
        return cls(*np.zeros((3, issues, leads)))

    @classmethod
    def of(
        cls, river: River, now: Floats, blind: Forecast | Hindcast, sighted: Forecast | Hindcast
    ) -> "Advice":
        datum, scale = river.datums[0], river.scales[0]
        width = (sighted.quantiles[..., -1] - sighted.quantiles[..., 0]) / 2
        change = (blind.mean - datum) / scale - now[:, None]
        return cls(change, np.atleast_2d(sighted.mean - blind.mean) / scale, np.atleast_2d(width) / scale)

    def at(self, issues: Ints | slice) -> "Advice":
        return Advice(*(np.ascontiguousarray(part[issues]) for part in self))


def for_rain_model(river: River, run: Run, record: Record, heights: Floats) -> Record:
    """The record with a silent target estimated, for as long as a gauge upstream is there to go by."""
    estimated = np.isnan(heights[:, 0]) & ~np.isnan(heights[:, 1:]).all(axis=1)
    target = np.where(np.isnan(heights[:, 0]), np.nan, record.target)
    if estimated.any():
        target[estimated] = river.in_unit(river.now(run, np.flatnonzero(estimated) + 1))
    return replace(record, target=target, upstream={})


def hindcast_advice(
    rain_model: Model | None,
    river: River,
    run: Run,
    record: Record,
    heights: Floats,
    rows: Ints,
    leads: Ints,
    future_rain: FutureRain,
) -> Advice:
    if rain_model is None or not len(rows):
        return Advice.none(len(rows), len(leads))
    record = for_rain_model(river, run, record, heights)
    blind = rain_model.hindcast(record, rows - 1, leads)
    sighted = blind if future_rain == "none" else rain_model.hindcast(record, rows - 1, leads, future_rain)
    return Advice.of(river, river.now(run, rows), blind, sighted)
