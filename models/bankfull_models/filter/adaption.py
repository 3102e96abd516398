"""Gain and variance adaption (Young 2002, section 6b): scalar random walks tracked beside the filter."""

import math

from bankfull_models.inlining import inlined

LOG_CHI_SQUARED_BIAS = 1.2704
"""Minus the mean of log(e²) for a standard normal e."""

GAIN_LIMITS = (0.25, 4.0)


@inlined
def adapt_gain(
    gain: float, spread: float, predicted: float, observed: float, noise_ratio: float
) -> tuple[float, float]:
    """Recursive least squares for g in `observed = g * predicted + e`: the new gain and its variance.

    `spread` and `noise_ratio` are relative to the variance of e.
    """
    spread = min(spread + noise_ratio, 1e3)
    spread /= 1.0 + spread * predicted * predicted
    gain += spread * predicted * (observed - gain * predicted)
    return min(max(gain, GAIN_LIMITS[0]), GAIN_LIMITS[1]), spread


@inlined
def adapt_variance(log_variance: float, squared_error: float, rate: float, floor: float) -> float:
    """Track the log of an error's variance. `floor` keeps a perfect prediction from counting as -∞."""
    return log_variance + rate * (math.log(squared_error + floor) + LOG_CHI_SQUARED_BIAS - log_variance)
