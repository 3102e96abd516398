"""Forecasts beside their outcomes: the one place where times and missing values are aligned."""

from dataclasses import dataclass, replace

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.errors import DataError
from bankfull_models.forecast import Hindcast
from bankfull_models.record import Record


@dataclass(frozen=True, kw_only=True)
class Pairs(Hindcast):
    """A hindcast in order of issue, with what was observed. NaN where nothing was."""

    now: Floats
    """At each issue time."""
    outcome: Floats
    """Shape (issues, leads)."""


def observed_at(record: Record, times: Ints) -> Floats:
    """The target at `times`; NaN outside the record and between its steps."""
    index, remainder = np.divmod(times - record.start, record.step_seconds)
    inside = (remainder == 0) & (index >= 0) & (index < len(record))
    values = np.full(times.shape, np.nan)
    values[inside] = record.target[index[inside]]
    return values


def pair(hindcast: Hindcast, observed: Record) -> Pairs:
    """Where a time was issued twice, the later row stands."""
    if hindcast.step_seconds != observed.step_seconds:
        raise DataError(
            f"The forecasts have a step of {hindcast.step_seconds} s and the observations one of "
            f"{observed.step_seconds} s; they can only be compared at the same step."
        )
    issued_at, mean, quantiles = hindcast.issued_at, hindcast.mean, hindcast.quantiles
    if (np.diff(issued_at) <= 0).any():
        issued_at, from_end = np.unique(issued_at[::-1], return_index=True)
        mean, quantiles = mean[::-1][from_end], quantiles[::-1][from_end]
    return Pairs(
        issued_at=issued_at,
        step_seconds=hindcast.step_seconds,
        leads=hindcast.leads,
        mean=mean,
        quantiles=quantiles,
        now=observed_at(observed, issued_at),
        outcome=observed_at(observed, issued_at[:, None] + hindcast.leads * hindcast.step_seconds),
    )


def at_leads(hindcast: Hindcast, leads: Ints) -> Hindcast:
    """The part of a hindcast that is at some of its leads."""
    kept = np.isin(hindcast.leads, leads)
    if kept.all():
        return hindcast
    return replace(
        hindcast,
        leads=hindcast.leads[kept],
        mean=hindcast.mean[:, kept],
        quantiles=hindcast.quantiles[:, kept],
    )
