"""Upstream forecasts, which carry the lead beyond the travel time.

The regression already expects something of each upstream gauge. Only the difference between a forecast and
that expectation is news, so only that is routed; and the part of the error that is due to the gauge's future
is exchanged for the forecast's own uncertainty.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.mixture import NORMAL_SCORES, widen
from bankfull_models.bounds.network import MEDIAN
from bankfull_models.forecast import Forecast
from bankfull_models.routing.issuing import Situation
from bankfull_models.routing.network import HEIGHT, SENT
from bankfull_models.routing.reach import route
from bankfull_models.routing.regression import Regression, by_lead

ROUTING_ERROR = 0.2
"""Of the routed news, as a share of it."""


@dataclass(frozen=True, kw_only=True)
class Chain:
    expectations: tuple[Regression, ...]
    """Of each upstream gauge's own change."""
    knots: Ints
    gains: Floats
    """By knot and gauge: how much of the routed news comes true."""
    shares: Floats
    """By knot and gauge: the share of the error's variance that knowing the gauge's future would remove."""
    pulls: Floats
    """By knot: how far, once the inflows are known, to move from the regression to the transfer function."""

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        pulls = by_lead(self.knots, self.pulls[:, None])[:, 0]
        return by_lead(self.knots, self.gains), by_lead(self.knots, self.shares), pulls

    def extend(
        self, situation: Situation, forecasts: Mapping[int, Forecast], mean: Floats, quantiles: Floats
    ) -> tuple[Floats, Floats]:
        """One issue's heights at every lead, given forecasts by the gauge's place among the upstream ones."""
        river, run, row = situation.river, situation.run, int(situation.rows[0])
        gains, shares, pulls = self._tables
        news, below, above, share, routed = np.zeros((5, len(mean)))
        for gauge, expectation in enumerate(self.expectations):
            expected = run.trace[row, gauge + 1, HEIGHT] + situation.change(expectation)[0]
            start = river.reaches, gauge, run.trace[row, gauge + 1, SENT], run.past_at(row)[gauge]
            routed += route(*start, expected)
            if (forecast := forecasts.get(gauge)) is None:
                continue
            steps = min(len(forecast.mean), len(mean))
            given = np.array([forecast.mean[:steps], *forecast.quantiles[:steps, [0, MEDIAN, -1]].T])
            paths = np.empty((5, len(mean)))
            paths[0], paths[1:, :steps] = (
                expected,
                (given - river.datums[gauge + 1]) / river.scales[gauge + 1],
            )
            paths[1:, steps:] = expected[steps:] + paths[1, steps - 1] - expected[steps - 1]
            own, foreseen, low, median, high = (gains[:, gauge] * route(*start, path) for path in paths)
            news += foreseen - own
            below += (median - low) / NORMAL_SCORES[-1]
            above += (high - median) / NORMAL_SCORES[-1]
            share[:steps] += shares[:steps, gauge]

        simulated = river.simulated(run, situation.rows, situation.leads, routed[None])[0]
        news += pulls * share / (shares.sum(axis=1) + 1e-12) * (simulated - mean)

        offsets = quantiles - quantiles[:, MEDIAN, None]
        own_below, own_above = np.sqrt(share) * np.abs(offsets[:, [0, -1]]).T / NORMAL_SCORES[-1]
        # News that is larger than our own error shows that error to have been underrated.
        ours, theirs = ((own_below + own_above) / 2) ** 2 + news**2, ((below + above) / 2) ** 2
        belief = ours / (ours + theirs + 1e-18)
        below, above = (
            np.hypot((1 - belief) * own + belief * given, ROUTING_ERROR * news)
            for own, given in ((own_below, below), (own_above, above))
        )
        rest = quantiles[:, MEDIAN, None] + offsets * np.sqrt(1 - share)[:, None]
        return mean + belief * news, widen(rest + (belief * news)[:, None], below, above)
