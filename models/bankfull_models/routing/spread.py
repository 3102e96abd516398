"""The bounds of a routed forecast: what the error network is told, and what a silent gauge adds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.bounds.mixture import widen
from bankfull_models.bounds.network import LEVELS, MEDIAN, ErrorNetwork, Singles
from bankfull_models.bounds.width import in_high_flow, stretch
from bankfull_models.routing.following import INNOVATION, LOG_VARIANCE, LOW_WATER, RIPPLE
from bankfull_models.routing.network import HEIGHT, MEAN, SILENCE, UNSURE
from bankfull_models.routing.predictors import HIGH_WATER, HIGHEST, rising
from bankfull_models.routing.reach import HIGH_GAIN, LOW_GAIN
from bankfull_models.routing.regression import by_lead

COASTING, RAIN_MODEL, COMING_RAIN = range(3)
"""The last axis of the guides: changes foreseen by the reaches, the rain model, and what rain adds to that."""
EXTRAPOLATION_ERROR = 0.04
"""One step ahead, as a share of the height above the calibration record's greatest."""
_TERMS, _CONTEXT = 15, 9


@kernel
def describe_error(
    reaches: Floats,
    ranges: Floats,
    trace: Floats,
    followed: Floats,
    rows: Ints,
    leads: Ints,
    change: Floats,
    guides: Floats,
    rain_width: Floats,
) -> tuple[Singles, Floats]:
    """By issue and lead, features without units, and a scale for the error that grows with the flood."""
    features = np.empty((len(rows), len(leads), _TERMS + _CONTEXT), np.float32)
    scales = np.empty((len(rows), len(leads)))
    term, context = np.empty(_TERMS), np.empty(_CONTEXT)
    for issue in range(len(rows)):
        row = rows[issue]
        water = max(trace[row, 0, HEIGHT], 0.0) + LOW_WATER
        term[:] = 0.0
        unrest = own_stir = storm = fastest = 0.0
        for gauge in range(len(ranges)):
            at, share = 0, 1.0
            if gauge:
                gain = 0.5 * (reaches[gauge - 1, LOW_GAIN] + reaches[gauge - 1, HIGH_GAIN])
                at, share = 4, gain + 0.1 / len(reaches)
            height, before = trace[row, gauge, HEIGHT], trace[row, gauge, HEIGHT + 1]
            step, swell = height - before, (height - trace[row, gauge, MEAN]) / 2
            bend = step - before + trace[row, gauge, HEIGHT + 2]
            term[at] += share * step
            term[at + 1] += share * bend
            term[at + 2] += share * swell
            term[at + 3] += share * (height - trace[row, gauge, MEAN + 2]) / 10
            stir = (abs(step) + abs(bend) + abs(swell)) / 6
            if not gauge:
                own_stir = stir
            elif trace[row, gauge, SILENCE]:
                stir += own_stir  # What the estimate leaves out is guessed from the target.
            unrest += share * stir
            storm += rising(ranges, trace, row, gauge) / len(ranges)
            fastest = max(fastest, rising(ranges, trace, row, gauge))
        term[8], term[9] = followed[row, INNOVATION], 0.3 * followed[row, RIPPLE]
        roughness = water * math.exp(0.5 * followed[row, LOG_VARIANCE])
        context[0] = 0.5 * math.log(water)
        context[1], context[2] = math.sqrt(storm), math.sqrt(fastest)
        context[3] = 0.5 * math.log((trace[row, 0, MEAN + 3] ** 2 + LOW_WATER) / (water**2 + LOW_WATER))
        for at in range(len(leads)):
            root = math.sqrt(leads[at])
            scale = (
                0.3 * abs(change[issue, at])
                + 0.3 * rain_width[issue, at]
                + root * (unrest + 0.5 * roughness + 0.002 * water)
            )
            term[10], term[11] = change[issue, at], rain_width[issue, at]
            for guide in range(3):
                term[12 + guide] = guides[issue, at, guide]
            context[4], context[5] = math.log(root), 1.0 / leads[at]
            context[6] = 0.5 * math.log(scale / (root * water))
            context[7], context[8] = root * unrest / scale, root * roughness / scale
            scales[issue, at] = scale
            for index in range(_TERMS):
                value = term[index] * (root if index < 10 else 1.0)
                features[issue, at, index] = value / (abs(value) + scale)
            for index in range(_CONTEXT):
                features[issue, at, _TERMS + index] = context[index]
    return features, scales


def high_water(ranges: Floats, height: Floats) -> Floats:
    """How far into high water the target is, or is expected to be: 0 to 1."""
    return in_high_flow(height, max(0.45 * ranges[0, HIGH_WATER], 1.0))


def beyond_calibration(ranges: Floats, quantiles: Floats, height: Floats, leads: Ints) -> Floats:
    """Above anything it has seen, the model cannot know what the banks and the floodplain will do."""
    excess = np.maximum(height - ranges[0, HIGHEST], 0.0)
    if not excess.any():
        return quantiles
    added = EXTRAPOLATION_ERROR * excess * np.sqrt(leads)
    return np.where(excess[..., None] > 0, widen(quantiles, added, added), quantiles)


def doubts(trace: Floats, rows: Ints, leads: Ints, scales: Floats) -> Floats:
    """Shape (issues, leads, gauges): the network filter's standard errors, which are for average weather,
    raised in a storm and lowered in a drought."""
    weather = np.sqrt(scales / np.sqrt(leads))
    return trace[rows, None, :, UNSURE] * weather[..., None]


@dataclass(frozen=True, kw_only=True)
class Spread:
    network: ErrorNetwork
    knots: Ints
    widths: Floats
    """At each knot, the four widths of `bounds.width`."""
    outage_costs: Floats
    """At each knot, the error that a unit of each gauge's `doubts` brings."""

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        return by_lead(self.knots, self.widths).reshape(-1, 2, 2), by_lead(self.knots, self.outage_costs)

    def errors(self, features: Singles, scales: Floats, leads: Ints, high: Floats) -> tuple[Floats, Floats]:
        """The regression's error while every gauge works: its mean, and its quantiles on a last axis."""
        mean, quantiles = self.network.predict(features.reshape(scales.size, -1))
        quantiles = quantiles * scales.reshape(-1, 1)
        stretch(quantiles, np.tile(self._tables[0][leads - 1], (len(scales), 1, 1)), high.ravel())
        return mean.reshape(scales.shape) * scales, quantiles.reshape(*scales.shape, LEVELS)

    def with_outages(self, quantiles: Floats, silence: Floats, doubts: Floats, leads: Ints) -> Floats:
        """Gauges that are out together are wrong together, so their errors add up."""
        added = (doubts * self._tables[1][leads - 1]).sum(axis=-1)
        # Estimates are smoother than readings, which would otherwise pass for calm weather.
        unseen = (silence / (silence + 2.0)).mean(axis=1)[:, None, None]
        median = quantiles[..., MEDIAN, None]
        wider = widen(median + (quantiles - median) * (1.0 + unseen), added, added)
        return np.where(unseen > 0, wider, quantiles)
