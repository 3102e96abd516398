"""Autoregressive noise, with its order by AIC, and the full RIV estimate (Young 2001, eq. 5b)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.transfer.sriv import Estimate, Input, refine

HIGHEST_ORDER = 12


@dataclass(frozen=True)
class Noise:
    """ξ = e / (1 + c1 z⁻¹ + ...)."""

    c: tuple[float, ...]
    covariance: Floats
    variance: float
    """Of e."""

    def innovations(self, residuals: Floats) -> Floats:
        """The errors of predicting one step ahead; NaN where a residual that they need is."""
        errors = np.convolve(residuals, [1.0, *self.c])[: len(residuals)]
        errors[: len(self.c)] = np.nan
        return errors


def fit_noise(residuals: Floats) -> Noise:
    """Every order is judged on the same steps: those with no gap in the longest history."""
    known = np.isfinite(residuals).sum()
    for highest in range(min(HIGHEST_ORDER, known // 20), -1, -1):
        lags = np.lib.stride_tricks.sliding_window_view(residuals, highest + 1)[:, ::-1]
        lags = lags[np.isfinite(lags).all(axis=1)]
        if len(lags) >= max(10 * highest, known / 4):
            break
    product, count = lags.T @ lags, len(lags)

    def of_order(order: int) -> Noise:
        inverse = np.linalg.pinv(product[1 : order + 1, 1 : order + 1], hermitian=True)
        c = -inverse @ product[1 : order + 1, 0]
        variance = max(float(product[0, 0] + c @ product[1 : order + 1, 0]) / count, 1e-300)
        return Noise(tuple(c.tolist()), variance * inverse, variance)

    return min(
        map(of_order, range(highest + 1)), key=lambda fit: count * np.log(fit.variance) + 2 * len(fit.c)
    )


def riv(output: Floats, inputs: Sequence[Input], constant: float | None = None) -> tuple[Estimate, Noise]:
    """From SRIV's answer, estimate the noise and the transfer functions in turn until they agree."""
    estimate = refine(output, inputs, constant=constant)
    noise = fit_noise(estimate.residuals)
    for _ in range(10):
        starts = [replace(each, start=f) for each, f in zip(inputs, estimate.functions, strict=True)]
        level = None if constant is None else estimate.constant
        estimate = refine(output, starts, constant=level, noise=noise.c, tolerance=1e-5, iterations=20)
        earlier, noise = noise, fit_noise(estimate.residuals)
        if noise.variance > (1 - 1e-4) * earlier.variance:
            break
    return estimate, noise
