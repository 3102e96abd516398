"""The whole procedure of Young (2001, appendix 2): identify, estimate, question, validate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bankfull_models.errors import DataError
from bankfull_models.identification.dbm import DbmFit, fit_dbm
from bankfull_models.identification.diagnostics import Diagnostics, diagnose
from bankfull_models.identification.limits import TimingBounds, sensitivities, timing_bounds
from bankfull_models.identification.monte_carlo import Uncertainty, propagate
from bankfull_models.identification.noise import Noise, riv
from bankfull_models.identification.nonlinearity import Nonlinearity, estimate_nonlinearity
from bankfull_models.identification.observations import Observations
from bankfull_models.identification.performance import Performance, assess
from bankfull_models.model import Progress, no_progress
from bankfull_models.transfer.sriv import Estimate
from bankfull_models.transfer.stores import Decomposition, decompose


@dataclass(frozen=True, kw_only=True)
class Riv:
    """The chosen structure estimated again, together with its noise."""

    estimate: Estimate
    noise: Noise
    stores: Decomposition | None
    objection: str | None


@dataclass(frozen=True, kw_only=True)
class Study:
    step_hours: float
    fit: DbmFit
    riv: Riv
    performance: Performance
    diagnostics: Diagnostics
    nonlinearity: Nonlinearity | None
    uncertainty: Uncertainty | None
    timing: Mapping[str, TimingBounds]
    """By store."""
    sensitivities: Mapping[str, Mapping[str, float]]
    """Empty unless there are two stores."""


def study(observed: Observations, fitted: slice, progress: Progress = no_progress) -> Study:
    """Everything is estimated on the steps `fitted`; later ones only validate."""
    early = observed.cut(fitted.start, fitted.stop)
    progress(0.0, "Choosing the structure")
    fit = fit_dbm(early)
    model, inputs = fit.model, fit.model.inputs(early)
    stores = model.stores

    progress(0.55, "Estimating the noise")
    estimate, noise = riv(early.scored, inputs, model.base_flow)
    try:
        refined = Riv(estimate=estimate, noise=noise, stores=decompose(estimate.function), objection=None)
    except DataError as error:
        refined = Riv(estimate=estimate, noise=noise, stores=None, objection=str(error))
    performance = assess(model.simulate(observed), observed.scored, fitted)
    named = dict(zip(("effective rain", "temperature"), (each.values for each in inputs), strict=False))

    progress(0.7, "Smoothing the nonlinearity")
    wetness, flows = early.prepared(model.flow_lag).wetness, model.pathways(early)
    from_rain = early.scored - flows.get("temperature", 0.0) - flows.get("base", 0.0)
    # The gain shows best at the lag where the response rises most.
    pulse = model.function.unit_hydrograph(stores.store_delay + 2)
    delay = int(np.argmax(np.diff(pulse, prepend=0.0)))
    nonlinearity = estimate_nonlinearity(from_rain, early.rain_mm, wetness, inputs[0].values, delay)

    progress(0.85, "Drawing Monte Carlo samples")
    return Study(
        step_hours=observed.step_hours,
        fit=fit,
        riv=refined,
        performance=performance,
        diagnostics=diagnose(performance.innovations[fitted], performance.simulated[fitted], named),
        nonlinearity=nonlinearity,
        uncertainty=propagate(fit, early, performance.errors),
        timing={
            name: timing_bounds(store.residence_steps)
            for name, store in zip(stores.names, stores.stores, strict=True)
        },
        sensitivities=sensitivities(*stores.stores) if len(stores.stores) == 2 else {},
    )
