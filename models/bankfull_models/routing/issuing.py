"""From the filters' state to forecasts: the one path of the live cycle, the hindcast and calibration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.network import Singles
from bankfull_models.routing.network import SILENCE
from bankfull_models.routing.rain import Advice
from bankfull_models.routing.regression import Regression
from bankfull_models.routing.river import River, Run
from bankfull_models.routing.spread import Spread, beyond_calibration, describe_error, doubts, high_water

DEEPEST_FALL = 0.25
"""Below the calibration's low water, or below the present height if that is lower."""


@dataclass(frozen=True)
class Situation:
    """All that is known at some issue times, for some leads."""

    river: River
    run: Run
    rows: Ints
    leads: Ints
    now: Floats
    predictors: Floats
    guides: Floats
    rain_width: Floats

    @classmethod
    def of(cls, river: River, run: Run, rows: Ints, leads: Ints, now: Floats, advice: Advice) -> "Situation":
        coasting = river.coasting(run, rows, int(leads.max()))[:, leads - 1]
        guides = np.ascontiguousarray(np.stack([coasting, advice.blind, advice.coming], axis=-1))
        return cls(river, run, rows, leads, now, river.predictors(run, rows, now), guides, advice.width)

    def change(self, regression: Regression) -> Floats:
        return regression.change(self.predictors, self.guides, self.leads)

    def describe_error(self, change: Floats) -> tuple[Singles, Floats, Floats]:
        """The error network's features, the error's scale, and how far each forecast is in high water."""
        river, run = self.river, self.run
        filters = river.reaches, river.ranges, run.trace, run.followed
        features, scales = describe_error(
            *filters, self.rows, self.leads, change, self.guides, self.rain_width
        )
        return features, scales, high_water(river.ranges, self.now[:, None] + np.maximum(change, 0.0))


class Issued(NamedTuple):
    """Heights by issue and lead."""

    mean: Floats
    quantiles: Floats
    scales: Floats


def issue(situation: Situation, regression: Regression, spread: Spread) -> Issued:
    change = situation.change(regression)
    features, scales, high = situation.describe_error(change)
    mean, quantiles = spread.errors(features, scales, situation.leads, high)
    trace, rows, leads = situation.run.trace, situation.rows, situation.leads
    silence = trace[rows, :, SILENCE]
    if silence.any():
        quantiles = spread.with_outages(quantiles, silence, doubts(trace, rows, leads, scales), leads)
    expected = situation.now[:, None] + change
    height = np.maximum(expected, situation.now[:, None])
    quantiles = beyond_calibration(situation.river.ranges, quantiles, height, leads)
    return Issued(expected + mean, expected[..., None] + quantiles, scales)


def above_low_water(now: Floats, mean: Floats, quantiles: Floats) -> tuple[Floats, Floats]:
    """The error of a flood's long recession is large beside base flow, but a river does not fall below its bed."""
    low = np.minimum(now, 0.0)[:, None]
    return _cushioned(mean, low), _cushioned(quantiles, low[..., None])


def _cushioned(height: Floats, low: Floats) -> Floats:
    fall = np.minimum(height - low, 0.0)
    cushioned: Floats = height - fall + DEEPEST_FALL * np.expm1(fall / DEEPEST_FALL)
    return cushioned
