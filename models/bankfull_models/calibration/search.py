"""Least squares held by priors, and its blocked cross-validation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints

NUDGE = 1e-3


class Prior(NamedTuple):
    typical: float
    spread: float
    """Standard deviation; of the logarithm where `low` is positive."""
    low: float
    high: float


@dataclass(frozen=True)
class Fit:
    values: dict[str, float]
    errors: Floats
    slopes: Floats
    """Of the errors, a row for each parameter, near `values`."""


class Search:
    """Levenberg-Marquardt in units of each prior's spread.

    It is not scipy's because slopes cost thirty runs of the model and a trial step only one: so it tries
    several dampings for each set of slopes, and reuses the last set to cross-validate.
    """

    def __init__(self, errors: Callable[[dict[str, float]], Floats], priors: Mapping[str, Prior]) -> None:
        self._errors, self._priors = errors, priors
        typical, self._spread, low, high = np.array(list(priors.values())).T
        self._logged = low > 0
        self._centre = self._transform(typical)
        self._low, self._high = self._scores(low), self._scores(high)

    def _transform(self, values: Floats) -> Floats:
        return np.where(self._logged, np.log(np.maximum(values, 1e-300)), values)

    def _scores(self, values: Floats) -> Floats:
        scores: Floats = (self._transform(values) - self._centre) / self._spread
        return scores

    def _place(self, values: Mapping[str, float]) -> Floats:
        given = np.array([values.get(name, prior.typical) for name, prior in self._priors.items()])
        return np.clip(self._scores(given), self._low, self._high)

    def _values(self, scores: Floats) -> dict[str, float]:
        values = self._centre + self._spread * scores
        values = np.where(self._logged, np.exp(values), np.where(scores <= self._low, self._lowest(), values))
        return dict(zip(self._priors, values.tolist(), strict=True))

    def _lowest(self) -> list[float]:
        return [prior.low for prior in self._priors.values()]

    def _step(
        self, scores: Floats, curvature: Floats, pull: Floats, strength: float, damping: float
    ) -> Floats:
        pull = pull + strength * scores
        free = ~(((scores <= self._low) & (pull > 0)) | ((scores >= self._high) & (pull < 0)))
        step = np.zeros(len(scores))
        stiffness = curvature[np.ix_(free, free)] + (strength + damping) * np.eye(free.sum())
        step[free] = np.linalg.solve(stiffness, pull[free])
        return np.clip(scores - step, self._low, self._high)

    def fit(
        self,
        start: Mapping[str, float],
        strength: float,
        rounds: int,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Fit:
        """Minimise the squared errors plus `strength` times the squared distance from the priors."""

        def cost(trial: tuple[Floats, Floats, float]) -> float:
            total = float(trial[1] @ trial[1] + strength * trial[0] @ trial[0])
            return total if np.isfinite(total) else np.inf

        scores = self._place(start)
        best = scores, self._errors(self._values(scores)), 3e-3
        slopes = np.empty((len(scores), len(best[1])))
        for done in range(rounds):
            progress(done / rounds)
            scores, errors, damping = before = best
            for index, direction in enumerate(np.eye(len(scores))):
                nudge = NUDGE if scores[index] + NUDGE < self._high[index] else -NUDGE
                slopes[index] = (self._errors(self._values(scores + nudge * direction)) - errors) / nudge
            curvature, pull = slopes @ slopes.T, slopes @ errors
            for factor in (0.03, 0.3, 1, 3, 20, 300, 3e3, 3e4, 3e5):
                if factor > 20 and best is not before:
                    break
                trial = self._step(scores, curvature, pull, strength, damping * factor)
                best = min(
                    best, (trial, self._errors(self._values(trial)), max(damping * factor, 1e-4)), key=cost
                )
            if cost(best) > (1 - 2e-3) * cost(before):
                break
        return Fit(self._values(best[0]), best[1], slopes)

    def held_out(self, fit: Fit, strength: float, folds: Ints) -> Floats:
        """Each fold's squared errors under parameters fitted, by one Newton step, to the other folds."""
        scores, losses = self._place(fit.values), []
        for fold in np.unique(folds):
            slopes = fit.slopes[:, folds != fold]
            trial = self._step(scores, slopes @ slopes.T, slopes @ fit.errors[folds != fold], strength, 1e-3)
            errors = self._errors(self._values(trial))[folds == fold]
            losses.append(errors @ errors)
        return np.array(losses)
