"""How the effect of rain depends on wetness, with no shape assumed (Young 2001, eq. A2.5c and fig. 3).

    y[t] = a·y[t-1] + b·r[t-δ] + η

Both a and b are let vary with the flow, and then with time.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from bankfull_models.arrays import Floats, Ints
from bankfull_models.identification.backfitting import Term, backfit
from bankfull_models.identification.smoothing import Smoothed
from bankfull_models.transfer.function import delayed

FEWEST_WET_STEPS = 20
_POINTS = 120
_DRIFT_POINTS = 1500


@dataclass(frozen=True)
class Curve:
    x: Floats
    values: Floats
    standard_errors: Floats


@dataclass(frozen=True, kw_only=True)
class Law:
    """A formula fitted to the non-parametric curve by weighted least squares."""

    name: str
    formula: str
    parameters: Mapping[str, float]
    values: Floats
    weighted_r2: float
    within_errors: float
    """The share of the curve's points that it passes within two standard errors of."""


@dataclass(frozen=True, kw_only=True)
class Nonlinearity:
    gain: Curve
    """b against the flow when the rain fell."""
    recession: Curve
    """a against the flow a step before."""
    laws: tuple[Law, ...]
    drift_with_rain: Curve
    """b against the step's number, as a ratio to its mean."""
    drift_with_effective_rain: Curve
    """The same with effective rain as the input: the variation that the power law leaves."""


def estimate_nonlinearity(
    flow: Floats, rain_mm: Floats, wetness: Floats, effective_rain: Floats, delay: int
) -> Nonlinearity | None:
    """None where too few wet steps have a flow both at and before them."""
    earlier, rain = delayed(flow, 1, np.nan), delayed(rain_mm, delay, np.nan)
    steps = np.flatnonzero(np.isfinite(flow + earlier + rain))
    flow, earlier, rain = flow[steps], earlier[steps], rain[steps]
    wetness, effective = wetness[steps - delay], effective_rain[steps - delay]
    wet = effective > 0
    if wet.sum() < FEWEST_WET_STEPS or len(np.unique(wetness[wet])) < 5 or not np.any(earlier > 0):
        return None
    floor = 0.05 * float(np.abs(flow).mean())

    def state(values: Floats) -> Floats:
        return np.log(np.maximum(values, 0.0) + floor)

    terms = [Term(earlier, state(earlier)), Term(rain, state(wetness))]
    spread = np.sqrt(np.abs(earlier) + floor)
    for _ in range(2):
        a, b = backfit(flow, terms, spread)
        carried, added = a.at(terms[0].states) * earlier, b.at(terms[1].states) * rain
        spread = _spread(flow - carried - added, [np.abs(earlier), np.abs(added), rain], spread)
    a, b = backfit(flow, terms, spread)

    def curve(parameter: Smoothed, seen: Floats) -> Curve:
        x = np.unique(np.quantile(seen, np.linspace(0.01, 1, _POINTS)))
        return Curve(x, parameter.at(state(x)), parameter.error_at(state(x)))

    gain = curve(b, wetness[rain > 0])
    return Nonlinearity(
        gain=gain,
        recession=curve(a, earlier[earlier > 0]),
        laws=fit_laws(gain),
        drift_with_rain=_drift(flow - carried, rain, steps, spread),
        drift_with_effective_rain=_drift(flow - carried, effective, steps, spread),
    )


def _spread(errors: Floats, causes: list[Floats], guess: Floats) -> Floats:
    """The size of the errors, as a positive mix of a constant and the things that make them grow."""
    columns = np.column_stack([np.ones(len(errors)), *causes])
    weights = scipy.optimize.nnls(columns / guess[:, None], np.abs(errors) / guess)[0]
    return np.asarray(columns @ weights + 0.1 * np.abs(errors).mean() + 1e-12)


def _drift(rise: Floats, rain: Floats, steps: Ints, spread: Floats) -> Curve:
    (b,) = backfit(rise, [Term(rain, steps.astype(float), integrated=False)], spread)
    x = np.unique(np.linspace(steps[0], steps[-1], _DRIFT_POINTS).round())
    mean = abs(float(b.at(x).mean())) or 1.0
    return Curve(x, b.at(x) / mean, b.error_at(x) / mean)


def fit_laws(curve: Curve) -> tuple[Law, ...]:
    """The power law, the exponential and two straight segments, each weighted by the curve's errors."""
    x, y = curve.x, curve.values
    weights = 1 / np.maximum(curve.standard_errors, 1e-9 * np.abs(y).max() + 1e-100)
    total = float(np.sum((weights * (y - np.average(y, weights=weights**2))) ** 2))

    def law(name: str, formula: str, names: str, basis: Callable[[float], list[Floats]], grid: Floats) -> Law:
        """Every law is linear in all but its last parameter, which is searched for along `grid`."""

        def solve(shape: float) -> tuple[float, Floats, Floats]:
            columns = np.column_stack(basis(shape))
            linear = np.linalg.lstsq(columns * weights[:, None], y * weights)[0]
            return float(np.sum((weights * (y - columns @ linear)) ** 2)), linear, columns @ linear

        shape = float(min(grid, key=lambda each: solve(each)[0]))
        misfit, linear, values = solve(shape)
        return Law(
            name=name,
            formula=formula,
            parameters=dict(zip(names.split(), [*linear.tolist(), shape], strict=True)),
            values=values,
            weighted_r2=1 - misfit / total if total else 0.0,
            within_errors=float(np.mean(weights * np.abs(y - values) <= 2)),
        )

    rates = np.geomspace(0.1 / x.max(), 100 / x.mean(), 400)
    return (
        law("power law", "α·y^β", "alpha beta", lambda beta: [x**beta], np.linspace(0, 2, 401)),
        law("exponential", "α·(1 - exp(-β·y))", "alpha beta", lambda beta: [-np.expm1(-beta * x)], rates),
        law(
            "two segments",
            "straight lines that meet at the knee",
            "intercept low_slope high_slope knee",
            lambda knee: [np.ones(len(x)), np.minimum(x, knee), np.maximum(x - knee, 0)],
            x[len(x) // 20 + 1 : len(x) - len(x) // 20 - 1],
        ),
    )
