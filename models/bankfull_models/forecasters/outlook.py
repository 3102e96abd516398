"""One issue's forecast from scenarios of rain, which may be fallible and may cover only some steps."""

from collections.abc import Callable

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.mixture import pool
from bankfull_models.forecasters.run import Prediction
from bankfull_models.rainfall.scenarios import Scenarios

Predict = Callable[[Ints, Floats | None], Prediction]
"""At these leads: a forecast for each row of exactly known rain, or one that knows nothing of it."""


def under(scenarios: Scenarios, leads: Ints, predict: Predict) -> Prediction:
    """The mixture of each scenario's forecast, with its own error, and of the forecast that ignores them."""
    mean, quantiles, slow = predict(leads, np.ascontiguousarray(scenarios.rain_mm[:, : leads.max()]))
    count, unknown = len(mean), np.cumsum(~scenarios.known)[leads - 1]
    if unknown.any():
        # Steps of unknown rain add what they would add to a dry forecast that began now.
        spans = np.maximum(unknown, 1)
        blind, dry = predict(spans, None), predict(spans, np.zeros((1, spans.max())))
        mean = mean + (unknown > 0) * (blind.mean - dry.mean)
        quantiles = np.sort(quantiles + (unknown > 0)[:, None] * (blind.quantiles - dry.quantiles))

    # A lead's flow comes from the rain of the steps before it, so it is trusted as they are.
    trust = np.cumsum(scenarios.trust)[leads - 1] / leads
    weights = np.tile(trust / count, (count, 1))
    if (trust < 1).any():
        pairs = zip((mean, quantiles, slow), predict(leads, None), strict=True)
        mean, quantiles, slow = (np.concatenate(pair) for pair in pairs)
        weights = np.vstack([weights, 1 - trust])
    if len(weights) > 1:
        quantiles = pool(np.ascontiguousarray(quantiles.swapaxes(0, 1)), np.ascontiguousarray(weights.T))[
            None
        ]
    return Prediction((weights * mean).sum(axis=0)[None], quantiles, (weights * slow).sum(axis=0)[None])
