"""Refined instrumental variable estimation (Young and Jakeman 1979; Young 2001, appendix 3).

The usual iteration is written as a correction, θ ← θ + (Φ̂ᵀΦ)⁻¹Φ̂ᵀe, where e is the simulation
error. That lets missing outputs drop out and lets a step that would worsen the fit be shortened.
Lags enter as differences, which keeps the equations well conditioned with poles near one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bankfull_models.arrays import Bools, Floats
from bankfull_models.errors import DataError
from bankfull_models.transfer.function import Structure, TransferFunction, delayed, filtered

BLOCKS = 20
_ROWS_PER_COEFFICIENT = 3


@dataclass(frozen=True)
class Input:
    """A series without gaps, and the transfer function to start from."""

    values: Floats
    start: TransferFunction
    before: float = 0.0
    """The steady value assumed before the first step."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    functions: tuple[TransferFunction, ...]
    """One for each input."""
    constant: float
    covariance: Floats
    """Of each function's a and b in turn, then the constant if fitted, then any further parameters."""
    robust_covariance: Floats
    """The same, allowing for errors that persist and vary in size (a jackknife over `BLOCKS` blocks)."""
    residuals: Floats
    """Output less simulated output; NaN where the output is missing."""
    rt2: float
    yic: float
    aic: float
    cost: float
    """The mean square that was minimised: of the residuals, after any noise filter."""

    @property
    def function(self) -> TransferFunction:
        return self.functions[0]


def sriv(output: Floats, values: Floats, structure: Structure, before: float = 0.0) -> Estimate:
    """Estimate one transfer function from no first guess. NaN in `output` is left out."""
    lengths = np.geomspace(0.5, max(len(output) / 20, 2), 6)
    guesses = [_first_guess(output, values, structure, before, length) for length in lengths]
    guesses.sort(key=lambda guess: float(np.nansum((output - guess.respond(values, before)) ** 2)))
    fits = [refine(output, [Input(values, guess, before)]) for guess in guesses[:3]]
    return min(fits, key=lambda fit: fit.cost)


def refine(
    output: Floats,
    inputs: Sequence[Input],
    *,
    constant: float | None = None,
    noise: Sequence[float] = (),
    further: Sequence[Floats] = (),
    tolerance: float = 1e-7,
    iterations: int = 60,
) -> Estimate:
    """Iterate from the inputs' stable starts: SRIV, or RIV given the `noise` polynomial's c1, c2, ....

    `constant` is a first guess at an added constant; None fits none. `further` holds the output's
    derivatives by parameters that the caller optimises, so that the covariances allow for them.
    """
    problem = _Problem(output, inputs, constant is not None, np.array([1.0, *noise]))
    theta = np.concatenate(
        [*(each.start.coefficients for each in inputs), [constant or 0.0][: problem.extra]]
    )
    if problem.rows.sum() < _ROWS_PER_COEFFICIENT * len(theta):
        raise DataError(f"{problem.rows.sum()} usable steps are too few to fit {len(theta)} coefficients.")
    point = problem.at(theta)
    if point is None:
        raise DataError("The first guess at the transfer function is unstable, or its input has gaps.")
    for _ in range(iterations):
        better = problem.improve(point, tolerance)
        if better is None:
            break
        point, gained = better, 1 - better.cost / point.cost
        if gained < tolerance:
            break
    return problem.estimate(point, further)


@dataclass(frozen=True)
class _Point:
    theta: Floats
    functions: tuple[TransferFunction, ...]
    responses: tuple[Floats, ...]
    errors: Floats
    """Zero where the output is missing."""
    whitened: Floats
    cost: float


class _Problem:
    def __init__(self, output: Floats, inputs: Sequence[Input], constant: bool, noise: Floats) -> None:
        self.output, self.inputs, self.extra, self.noise = output, inputs, int(constant), noise
        self.known: Bools = np.isfinite(output)
        self.rows = np.convolve(self.known, np.ones(len(noise)))[: len(output)] == len(noise)
        sizes = [size for each in inputs for size in each.start.structure[:2]] + [1] * self.extra
        self.to_lags = _differences_to_lags(sizes)

    def whiten(self, series: Floats) -> Floats:
        """Apply the noise filter along the last axis, and blank the steps that cannot be used."""
        if len(self.noise) > 1:
            series = np.apply_along_axis(lambda row: np.convolve(row, self.noise)[: len(row)], -1, series)
        return np.asarray(series * self.rows)

    def at(self, theta: Floats) -> _Point | None:
        if not np.isfinite(theta).all():
            return None
        functions, first = [], 0
        for each in self.inputs:
            stop = first + len(each.start.coefficients)
            functions.append(TransferFunction.of(each.start.structure, theta[first:stop]))
            first = stop
        if not all(function.is_stable for function in functions):
            return None
        responses = [
            f.respond(each.values, each.before) for f, each in zip(functions, self.inputs, strict=True)
        ]
        errors = np.where(self.known, self.output - sum(responses) - theta[first:].sum(), 0.0)
        whitened = self.whiten(errors)
        cost = float(whitened @ whitened / self.rows.sum())
        if not math.isfinite(cost):
            return None
        return _Point(theta, tuple(functions), tuple(responses), errors, whitened, cost)

    def instruments(self, point: _Point) -> Floats:
        """The prefiltered noise-free regressors, a row each: also the output's derivatives."""
        rows: list[Floats] = []
        for each, function, response in zip(self.inputs, point.functions, point.responses, strict=True):
            n, m, delay = function.structure
            rows += _prefiltered(-response, -each.before * function.gain, function.denominator, 1, n)
            rows += _prefiltered(each.values, each.before, function.denominator, delay, m)
        return self.whiten(np.array(rows + [np.ones(len(self.output))] * self.extra))

    def noise_in_regressors(self, point: _Point) -> Floats:
        """What the measured regressors hold beyond the instruments."""
        rows: list[Floats] = []
        nothing = np.zeros(len(self.output))
        for function in point.functions:
            rows += _prefiltered(-point.errors, 0.0, function.denominator, 1, len(function.a))
            rows += [nothing] * len(function.b)
        return self.whiten(np.array(rows + [nothing] * self.extra))

    def improve(self, point: _Point, tolerance: float) -> _Point | None:
        """The instrumental variable step or, where that fits worse, a damped Gauss-Newton step."""
        instruments = self.instruments(point)
        product, scale = _scaled_product(instruments)
        gradient = instruments @ point.whitened / scale

        def solved(matrix: Floats) -> Floats:
            return np.asarray(np.linalg.lstsq(matrix, gradient, rcond=1e-14)[0])

        def trial(step: Floats) -> _Point:
            moved = self.at(point.theta + self.to_lags @ (step / scale))
            return point if moved is None or moved.cost >= point.cost else moved

        newton = solved(product)
        if newton @ gradient <= tolerance * point.cost * self.rows.sum():
            return None
        cross = instruments @ self.noise_in_regressors(point).T / np.outer(scale, scale)
        best = min(trial(solved(product + cross)), trial(newton), key=lambda each: each.cost)
        for damping in (1e-6, 1e-4, 1e-2, 1, 100):
            if best is point:
                best = trial(solved(product + damping * np.eye(len(scale))))
        return None if best is point else best

    def estimate(self, point: _Point, further: Sequence[Floats]) -> Estimate:
        derivatives = np.vstack([self.instruments(point), *(self.whiten(row) for row in further)])
        product, scale = _scaled_product(derivatives)
        inverse = np.linalg.inv(product + 1e-13 * np.eye(len(scale))) / np.outer(scale, scale)
        to_lags = np.eye(len(scale))
        to_lags[: len(point.theta), : len(point.theta)] = self.to_lags
        robust = _jackknife(derivatives[:, self.rows] / scale[:, None], point.whitened[self.rows])
        covariance = point.cost * to_lags @ inverse @ to_lags.T
        tiny = np.finfo(float).tiny
        count, variance = int(self.known.sum()), float(np.mean(point.errors[self.known] ** 2))
        unexplained = variance / max(float(np.var(self.output[self.known])), tiny)
        relative = np.diag(covariance)[: len(point.theta)] / np.maximum(point.theta**2, 1e-100)
        return Estimate(
            functions=point.functions,
            constant=float(point.theta[-1]) if self.extra else 0.0,
            covariance=covariance,
            robust_covariance=to_lags @ (robust / np.outer(scale, scale)) @ to_lags.T,
            residuals=np.where(self.known, point.errors, np.nan),
            rt2=1 - unexplained,
            yic=math.log(max(unexplained, tiny)) + math.log(max(float(relative.mean()), tiny)),
            aic=count * math.log(max(variance, tiny)) + 2 * len(point.theta),
            cost=point.cost,
        )


def _jackknife(derivatives: Floats, errors: Floats) -> Floats:
    """The covariance implied by how far the estimate would move without each block of steps in turn."""
    count = min(BLOCKS, len(errors))
    blocks = list(zip(np.array_split(derivatives, count, axis=1), np.array_split(errors, count), strict=True))
    products = np.array([rows @ rows.T for rows, _ in blocks])
    gradients = np.array([rows @ part for rows, part in blocks])
    others = products.sum(axis=0) - products + 1e-13 * np.eye(len(derivatives))
    moves = np.linalg.solve(others, gradients[..., None])[..., 0]
    return np.asarray(moves.T @ moves * (count - 1) / count)


def _scaled_product(rows: Floats) -> tuple[Floats, Floats]:
    product = rows @ rows.T
    scale = np.sqrt(np.diag(product))
    scale[scale == 0] = 1.0
    return product / np.outer(scale, scale), scale


def _prefiltered(values: Floats, before: float, denominator: Floats, lag: int, count: int) -> list[Floats]:
    """values/A at `lag`, and its successive differences: `count` series in all."""
    series = filtered([1.0], denominator, delayed(values, lag, before), before)
    rows, earlier = [series][:count], before / denominator.sum()
    while len(rows) < count:
        rows.append(rows[-1] - delayed(rows[-1], 1, earlier))
        earlier = 0.0
    return rows


def _differences_to_lags(sizes: Sequence[int]) -> Floats:
    """Turns coefficients of differences into coefficients of lags, for polynomials of these sizes."""
    matrix, first = np.zeros((sum(sizes), sum(sizes))), 0
    for size in sizes:
        for order in range(size):
            for lag in range(order + 1):
                matrix[first + lag, first + order] = (-1) ** lag * math.comb(order, lag)
        first += size
    return matrix


def _first_guess(
    output: Floats, values: Floats, structure: Structure, before: float, steps: float
) -> TransferFunction:
    """Least squares on series smoothed over about `steps`, made stable, with its numerator refitted."""
    n, m, delay = structure
    known = np.isfinite(output)
    if not known.any() or not np.isfinite(values).all():
        raise DataError("A transfer function needs some output, and an input without gaps.")
    filled = np.interp(np.arange(len(output)), np.flatnonzero(known), output[known])
    smoother = np.atleast_1d(np.poly([math.exp(-max(n, 1) / steps)] * n))
    level = filled[0] if before else 0.0
    rows = _prefiltered(-filled, -level, smoother, 1, n) + _prefiltered(values, before, smoother, delay, m)
    smoothed = filtered([1.0], smoother, filled, level)
    theta = _differences_to_lags([n, m]) @ _least_squares(rows, smoothed, known)
    poles = np.roots([1.0, *theta[:n]])
    poles = poles * np.minimum(1, (1 - 1 / len(output)) / np.maximum(np.abs(poles), 1e-12))
    guess = TransferFunction(tuple(np.atleast_1d(np.poly(poles)).real[1:].tolist()), (), delay)
    if not guess.is_stable:
        guess = replace(guess, a=tuple(smoother[1:].tolist()))
    b = _least_squares(_prefiltered(values, before, guess.denominator, delay, m), filled, known)
    return replace(guess, b=tuple((_differences_to_lags([m]) @ b).tolist()))


def _least_squares(rows: Sequence[Floats], target: Floats, used: Bools) -> Floats:
    regressors = np.array(rows)[:, used]
    product, scale = _scaled_product(regressors)
    return np.asarray(np.linalg.lstsq(product, regressors @ target[used] / scale, rcond=1e-14)[0] / scale)
