"""Scores of forecasts against outcomes, on arrays without NaN. None is a score that is undefined."""

import math

import numpy as np

from bankfull_models.arrays import Bools, Floats
from bankfull_models.forecast import QUANTILES


def defined(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def average(values: Floats | Bools) -> float | None:
    return defined(values.mean()) if values.size else None


def skill(loss: float | None, benchmark: float | None) -> float | None:
    """The share of the benchmark's loss that the forecast removes."""
    return None if loss is None or not benchmark else defined(1 - loss / benchmark)


def mean_square_error(forecast: Floats, observed: Floats) -> float | None:
    return average((forecast - observed) ** 2)


def _varies(values: Floats) -> bool:
    return bool(values.size and np.ptp(values) > 0)


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if _varies(first) else 0.0


def nash_sutcliffe(forecast: Floats, observed: Floats) -> float | None:
    return skill(mean_square_error(forecast, observed), float(observed.var())) if _varies(observed) else None


def kling_gupta(forecast: Floats, observed: Floats, *, any_datum: bool = False) -> float | None:
    """Gupta et al. (2009). A level's mean depends on its datum, so its bias is scaled by its spread."""
    if not _varies(observed):
        return None
    scale = observed.std() if any_datum else observed.mean()
    if scale == 0:
        return None
    bias = (forecast.mean() - observed.mean()) / scale
    spread = forecast.std() / observed.std()
    return defined(1 - math.hypot(_correlation(forecast, observed) - 1, spread - 1, bias))


def persistence_index(forecast: Floats, observed: Floats, now: Floats) -> float | None:
    return skill(mean_square_error(forecast, observed), mean_square_error(now, observed))


def norton_r2(forecast: Floats, observed: Floats, now: Floats) -> float | None:
    """Norton (2010), eq. 22: skill over the best straight line through the latest observation."""
    if not _varies(observed):
        return None
    unexplained = 1 - _correlation(now, observed) ** 2
    if unexplained < 1e-12:
        return None
    return skill(mean_square_error(forecast, observed), unexplained * float(observed.var()))


def quantile_score(quantiles: Floats, observed: Floats) -> float | None:
    """Mean pinball loss over QUANTILES. A single column is a forecast with no spread."""
    levels, error = np.array(QUANTILES), observed[:, None] - quantiles
    return average(np.maximum(levels * error, (levels - 1) * error))


def coverage(quantiles: Floats, observed: Floats) -> float | None:
    """Share of outcomes from q05 to q95, allowing for quantiles that were kept in single precision."""
    slack = 1e-7 * np.abs(observed)
    return average((quantiles[:, 0] - slack <= observed) & (observed <= quantiles[:, -1] + slack))
