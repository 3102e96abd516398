"""Named checks on a model's one-step errors (Young 2001, section 5.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import scipy

from bankfull_models.arrays import Floats

LAGS = 20
SLIGHT = 0.1
"""A correlation below this explains under 1% of the errors, however significant a long record makes it."""
_JARQUE_BERA_LIMIT = 5.991

Outcome = Literal["pass", "marginal", "fail"]


@dataclass(frozen=True)
class Check:
    name: str
    statistic: float
    limit: float
    verdict: Outcome
    meaning: str
    """What failing would mean, and what the statistic is."""


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    checks: tuple[Check, ...]
    correlations: Mapping[str, Floats]
    """By the name of their check, from lag zero."""
    limit: float
    """What chance would keep all the lags of one of them within, 19 times in 20."""


def cross_correlation(later: Floats, earlier: Floats, lags: int = LAGS) -> Floats:
    """From lag zero, over the pairs that are present."""
    correlations = np.zeros(lags + 1)
    for lag in range(lags + 1):
        x, y = later[lag:], earlier[: len(earlier) - lag]
        both = np.isfinite(x + y)
        if both.any():
            correlations[lag] = np.mean(_standardised(x[both]) * _standardised(y[both]))
    return correlations


def partial_autocorrelation(autocorrelation: Floats) -> Floats:
    matrix = scipy.linalg.toeplitz(autocorrelation)
    orders = range(1, len(autocorrelation))
    return np.array(
        [1, *(np.linalg.lstsq(matrix[:k, :k], autocorrelation[1 : k + 1])[0][-1] for k in orders)]
    )


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1.0))


def diagnose(innovations: Floats, simulated: Floats, inputs: Mapping[str, Floats]) -> Diagnostics:
    """Each limit is at the 5% level for the check as a whole. The first input is the effective rain."""
    count = int(np.isfinite(innovations).sum())

    def limit(tests: int) -> float:
        return float(NormalDist().inv_cdf(1 - 0.025 / tests) / count**0.5)

    def check(name: str, correlations: Floats, meaning: str) -> Check:
        size, allowed = float(np.abs(correlations).max()), limit(len(correlations))
        verdict: Outcome = "pass" if size <= allowed else "marginal" if size < SLIGHT else "fail"
        return Check(name, size, allowed, verdict, meaning)

    acf = cross_correlation(innovations, innovations)
    own = {"autocorrelation": acf, "partial autocorrelation": partial_autocorrelation(acf)}
    cross = {f"correlation with {name}": cross_correlation(innovations, u) for name, u in inputs.items()}
    # Billings and Voon (1986): errors must be unrelated to the input's square, too.
    squared = cross_correlation(innovations, next(iter(inputs.values())) ** 2)
    z = _standardised(innovations[np.isfinite(innovations)])
    jarque_bera = float(count / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4))
    checks = (
        *(
            check(name, r[1:], "Past errors still predict the next (largest correlation at any lag).")
            for name, r in own.items()
        ),
        *(
            check(name, r, "The input has an effect that the model misses (largest correlation at any lag).")
            for name, r in cross.items()
        ),
        Check(
            "normality",
            jarque_bera,
            _JARQUE_BERA_LIMIT,
            "pass" if jarque_bera <= _JARQUE_BERA_LIMIT else "fail",
            "Large errors are commoner than a normal law allows (Jarque-Bera).",
        ),
        check(
            "heteroscedasticity",
            cross_correlation(np.abs(innovations), simulated, 0),
            "Errors grow in floods (correlation of their size with the flow).",
        ),
        check(
            "remaining nonlinearity",
            squared,
            "The model misjudges heavy rain (largest correlation with its input squared).",
        ),
    )
    return Diagnostics(checks=checks, correlations=own | cross, limit=limit(LAGS))
