"""Stretching the bounds in service by how often they have been missed (see `bounds.width`)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.network import LEVELS, MEDIAN
from bankfull_models.bounds.width import adapt, stretch
from bankfull_models.calibration.sampling import ladder
from bankfull_models.routing.regression import by_lead

EVERY = 5
"""Neighbouring forecasts say much the same, and five shares no factor with the steps in a day."""
LONGEST_JUDGED = 48
RATE = 0.05
_UNKNOWN = 1e300
"""Stands for NaN in the memory, so that states can be compared."""
_BAND = [0, MEDIAN, LEVELS - 1]


class Learnt(NamedTuple):
    memory: Floats
    widths: Floats
    """At first, and after each judgement: shape (judgements + 1, rungs, 2, 2)."""
    judged_at: Ints
    """The row of the run at which each judgement was made."""


@dataclass(frozen=True)
class Learner:
    """Keeps every fifth forecast at a few leads, and judges it once the last of them has come true."""

    horizon: int

    @cached_property
    def rungs(self) -> Ints:
        return ladder(min(self.horizon, LONGEST_JUDGED), 3.0)

    @cached_property
    def _waiting(self) -> int:
        return -(-int(self.rungs[-1]) // EVERY)

    @cached_property
    def _to_leads(self) -> Floats:
        between = by_lead(self.rungs, np.eye(len(self.rungs)))
        return between[np.minimum(np.arange(self.horizon), len(between) - 1)]

    @cached_property
    def fresh(self) -> Floats:
        """The widths, the target's recent heights, and each waiting forecast's band and high water."""
        unknown = np.full(self._waiting * (EVERY + 3 * len(self.rungs) + 1), _UNKNOWN)
        return np.append(np.zeros(4 * len(self.rungs)), unknown)

    def widths(self, memory: Floats) -> Floats:
        return memory[: 4 * len(self.rungs)].reshape(1, -1, 2, 2)

    def learn(
        self, memory: Floats, step_number: int, target: Floats, bands: Callable[[Ints], tuple[Floats, Floats]]
    ) -> Learnt:
        """Go through `target`, whose first step is the `step_number`th since 1970.

        `bands` gives, for rows of the run, the quantiles at the rungs (NaN not to judge) and the high water.
        """
        widths, lag = self.widths(memory), self._waiting * EVERY
        kept = np.where(memory == _UNKNOWN, np.nan, memory)[widths.size :]
        heights, waiting = np.append(kept[:lag], target), kept[lag:].reshape(self._waiting, -1)
        rows = np.arange(-step_number % EVERY, len(target), EVERY) + 1
        if len(rows):
            quantiles, high = bands(rows)
            waiting = np.vstack(
                [waiting, np.column_stack([quantiles[..., _BAND].reshape(len(rows), -1), high])]
            )
            due, waiting = waiting[: len(rows)], waiting[len(rows) :]
            quantiles = np.zeros((len(rows), len(self.rungs), LEVELS))
            quantiles[..., _BAND] = due[:, :-1].reshape(len(rows), -1, 3)
            outcomes = heights[rows[:, None] - 1 + self.rungs]
            widths = adapt(widths[0].copy(), quantiles, outcomes, due[:, -1].copy(), RATE)
        memory = np.concatenate([widths[-1].ravel(), heights[-lag:], waiting.ravel()])
        return Learnt(np.where(np.isnan(memory), _UNKNOWN, memory), widths, rows)

    def stretched(self, quantiles: Floats, widths: Floats, leads: Ints, high: Floats) -> Floats:
        """`quantiles` by issue and lead, under each issue's `widths`."""
        at_leads = (self._to_leads[leads - 1, :, None, None] * widths[:, None]).sum(axis=2)
        flat = quantiles.reshape(-1, LEVELS).copy()
        stretch(flat, at_leads.reshape(-1, 2, 2), np.repeat(high, len(leads)))
        return flat.reshape(quantiles.shape)
