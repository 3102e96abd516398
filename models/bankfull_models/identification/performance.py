"""How well a simulation explains the flow, before the split and after it (Young 2001, 5.3 and table 2)."""

from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.identification.diagnostics import Check
from bankfull_models.identification.noise import Noise, fit_noise
from bankfull_models.transfer.function import delayed
from bankfull_models.verification.scores import average, defined, nash_sutcliffe, norton_r2

FEWEST_VALIDATION_STEPS = 30
USEFUL_RT2 = 0.5
_CLASS_EDGES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
_FEWEST_IN_CLASS = 25


@dataclass(frozen=True)
class Errors:
    """The errors that were made in calibration, in classes of simulated flow."""

    flows: Floats
    """The mean of each class, rising."""
    classes: tuple[Floats, ...]

    @classmethod
    def of(cls, simulated: Floats, observed: Floats) -> "Errors":
        known = np.isfinite(observed)
        simulated, errors = simulated[known], (observed - simulated)[known]
        edges = [-np.inf]
        for edge in np.quantile(simulated, _CLASS_EDGES):
            below = np.count_nonzero((simulated > edges[-1]) & (simulated <= edge))
            if min(below, np.count_nonzero(simulated > edge)) >= _FEWEST_IN_CLASS:
                edges.append(edge)
        members = [np.searchsorted(edges, simulated) == k + 1 for k in range(len(edges))]
        return cls(np.array([simulated[m].mean() for m in members]), tuple(errors[m] for m in members))

    def _growth(self, simulated: Floats) -> Floats:
        """Beyond the highest class, errors are taken to grow in proportion."""
        return np.asarray(np.maximum(simulated / (self.flows[-1] or np.inf), 1.0))

    def band(self, simulated: Floats) -> tuple[Floats, Floats]:
        """The 5% and 95% bounds on the true flow."""
        limits = np.array([np.quantile(errors, (0.05, 0.95)) for errors in self.classes])
        low, high = (np.interp(simulated, self.flows, side) * self._growth(simulated) for side in limits.T)
        return np.clip(simulated + low, 0.0, simulated), simulated + np.maximum(high, 0.0)

    def draw(self, simulated: Floats, rng: np.random.Generator) -> Floats:
        """An error for each flow, from the nearest class."""
        nearest = np.abs(simulated[..., None] - self.flows).argmin(axis=-1)
        draws = [rng.choice(errors, simulated.shape) for errors in self.classes]
        return np.asarray(np.choose(nearest, draws) * self._growth(simulated))


@dataclass(frozen=True, kw_only=True)
class Scores:
    steps: int
    rt2: float | None
    """Of the simulation: the Nash-Sutcliffe efficiency."""
    r2: float | None
    """Of the prediction one step ahead, with the noise model."""
    norton_r2: float | None
    """Of that prediction, over the best straight line through the last flow (Norton 2010, eq. 22)."""
    volume_error: float | None
    coverage: float | None
    """The share of the flows inside the 90% band."""
    coverage_high: float | None
    """The same, over the twentieth of the steps with the highest simulated flow."""


@dataclass(frozen=True, kw_only=True)
class Performance:
    simulated: Floats
    errors: Errors
    noise: Noise
    innovations: Floats
    estimation: Scores
    validation: Scores | None

    @property
    def validation_checks(self) -> tuple[Check, ...]:
        """Young's conditional validity: new data are explained about as well, and within the bounds."""
        later, fitted = self.validation, self.estimation.rt2
        if later is None or later.rt2 is None or later.coverage is None or fitted is None:
            return ()

        def check(name: str, value: float, limit: float, meaning: str, sense: int = 1) -> Check:
            spare = sense * (value - limit)
            return Check(
                name, value, limit, "pass" if spare >= 0 else "marginal" if spare > -0.1 else "fail", meaning
            )

        return (
            check(
                "fit after the split",
                later.rt2,
                max(fitted - 0.1, USEFUL_RT2),
                "The fit does not carry over to new data (R_T², against 0.1 less than before).",
            ),
            check(
                "bounds after the split",
                later.coverage,
                0.8,
                "The model is less certain than it claims (share of flows inside the 90% band).",
            ),
            check(
                "volume after the split",
                abs(later.volume_error or 0.0),
                0.15,
                "The model is biased in the new period (size of the error in the total flow).",
                sense=-1,
            ),
        )


def assess(simulated: Floats, observed: Floats, fitted: slice) -> Performance:
    """The noise model and the band come from the steps `fitted`; the steps after them validate."""
    errors = Errors.of(simulated[fitted], observed[fitted])
    noise = fit_noise((observed - simulated)[fitted])
    innovations, (low, high) = noise.innovations(observed - simulated), errors.band(simulated)
    previous = delayed(observed, 1, np.nan)

    def scores(period: slice) -> Scores:
        steps = np.arange(len(observed))[period]
        known = steps[np.isfinite(observed[steps])]
        ahead = steps[np.isfinite(innovations[steps] + previous[steps])]
        flow, predicted = observed[known], (observed - innovations)[ahead]
        inside = (low[known] <= flow) & (flow <= high[known])
        highest = np.argsort(-simulated[known])[: len(known) // 20]
        return Scores(
            steps=len(known),
            rt2=nash_sutcliffe(simulated[known], flow),
            r2=nash_sutcliffe(predicted, observed[ahead]),
            norton_r2=norton_r2(predicted, observed[ahead], previous[ahead]),
            volume_error=defined(simulated[known].sum() / flow.sum() - 1) if flow.sum() else None,
            coverage=average(inside),
            coverage_high=average(inside[highest]),
        )

    later = scores(slice(fitted.stop, None))
    return Performance(
        simulated=simulated,
        errors=errors,
        noise=noise,
        innovations=innovations,
        estimation=scores(fitted),
        validation=later if later.steps >= FEWEST_VALIDATION_STEPS else None,
    )
