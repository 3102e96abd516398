"""Fitting `Model.dependence` to a model's own errors over its calibration record."""

from itertools import product

import numpy as np
from scipy.special import ndtri

from bankfull_models.arrays import Floats
from bankfull_models.exceedance.dependence import Dependence, correlation
from bankfull_models.exceedance.kernels import LEAST_SIDE, MEDIAN
from bankfull_models.forecast import QUANTILES
from bankfull_models.model import Model
from bankfull_models.pairs import Pairs, pair
from bankfull_models.record import Record

MOST_ISSUES = 4000
MOST_LEADS = 10
LEAST_CASES = 50

_REACHES = [round(2 ** (half / 2), 2) for half in range(-2, 15)]
_SMOOTHNESSES = (0.75, 1.0, 1.25, 1.5, 1.75)
_WARPS = (0.0, 0.5, 1.0)
_SCALES = np.geomspace(0.1, 5, 35).round(3)
_SHAPES = np.linspace(0.05, 0.8, 16).round(2)


def fit_dependence(model: Model, record: Record) -> tuple[float, ...]:
    """Hindcast a sample of the record's steps, drawing half of them from its highest fifth."""
    steps = np.flatnonzero(np.isfinite(record.target[:-1]))
    steps = steps[len(steps) // 20 :]  # while the filter and its bounds settle
    if len(steps) < LEAST_CASES:
        return tuple(Dependence())
    high = steps[record.target[steps] >= np.quantile(record.target[steps], 0.8)]
    issues = np.union1d(*(some[:: 2 * len(some) // MOST_ISSUES + 1] for some in (steps, high)))
    leads = np.unique(np.geomspace(1, model.settings.horizon_steps, MOST_LEADS).round().astype(np.int64))
    return tuple(dependence_of(pair(model.hindcast(record, issues, leads), record)))


def dependence_of(pairs: Pairs) -> Dependence:
    """Warnings turn on the forecasts with wide bands, so each counts by the root of its width."""
    width = pairs.quantiles[..., -1] - pairs.quantiles[..., 0]
    usable = (np.isfinite(pairs.outcome) & (width > 0)).all(axis=1)
    default = Dependence()
    if usable.sum() < LEAST_CASES:
        return default
    quantiles, outcome, width = pairs.quantiles[usable], pairs.outcome[usable], width[usable]
    weight = np.sqrt(width / width.mean(axis=0))
    low, median, high = quantiles[..., 0], quantiles[..., MEDIAN], quantiles[..., -1]
    over = (outcome - high) / np.maximum(high - median, LEAST_SIDE * width)
    under = (low - outcome) / np.maximum(median - low, LEAST_SIDE * width)
    scores = _normal_scores(quantiles, outcome, over, under)
    return Dependence(
        *(_fit_correlation(scores, weight.mean(axis=1), pairs.leads.astype(np.float64)) or default[:3]),
        *(_fit_tail(over, weight) or default[3:5]),
        *(_fit_tail(under, weight) or default[5:]),
    )


def _normal_scores(quantiles: Floats, outcome: Floats, over: Floats, under: Floats) -> Floats:
    """Each outcome's place in its forecast, ranked among the others at its lead and made normal."""
    gaps = np.diff(quantiles)
    passed = outcome[..., None] - quantiles[..., :-1]
    shares = np.divide(passed, gaps, out=(passed > 0).astype(np.float64), where=gaps > 0).clip(0, 1)
    place = shares @ np.diff(QUANTILES) + over.clip(0) - under.clip(0)
    return np.asarray(ndtri((place.argsort(axis=0).argsort(axis=0) + 0.5) / len(place)))


def _fit_correlation(scores: Floats, weight: Floats, leads: Floats) -> tuple[float, ...] | None:
    """Least squares on Fisher's z, which attends to the high correlations between neighbouring leads."""
    if len(leads) < 2:
        return None
    covariance = np.cov(scores.T, aweights=weight)
    spread = np.sqrt(covariance.diagonal())
    above = np.triu_indices(len(leads), 1)

    def fisher(matrix: Floats) -> Floats:
        return np.asarray(np.arctanh(matrix[above].clip(-0.999, 0.999)))

    seen = fisher(covariance / np.outer(spread, spread))
    return min(
        product(_REACHES, _SMOOTHNESSES, _WARPS),
        key=lambda trial: float(((fisher(correlation(leads, *trial)) - seen) ** 2).sum()),
    )


def _fit_tail(excess: Floats, weight: Floats) -> tuple[float, ...] | None:
    """The generalised Pareto scale and shape of greatest weighted likelihood."""
    beyond = excess > 0
    if beyond.sum() < LEAST_CASES:
        return None
    scale, shape = _SCALES[:, None], _SHAPES[None, :]
    logs = np.log1p((shape / scale)[..., None] * excess[beyond]) @ weight[beyond] / weight[beyond].sum()
    row, column = np.unravel_index(np.argmin(np.log(scale) + (1 + 1 / shape) * logs), logs.shape)
    return float(_SCALES[row]), float(_SHAPES[column])
