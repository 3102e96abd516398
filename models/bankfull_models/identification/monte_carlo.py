"""What the uncertainty of the coefficients does to their physical reading (Young 2001, section 5.4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.identification.dbm import DbmFit
from bankfull_models.identification.observations import Observations
from bankfull_models.identification.performance import Errors
from bankfull_models.transfer.function import TransferFunction
from bankfull_models.transfer.sriv import BLOCKS
from bankfull_models.transfer.stores import Decomposition, decompose

DRAWS = 2000
RESPONSES = 300
FEWEST_SENSIBLE = 40
_LEVELS = (0.05, 0.5, 0.95)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    rejected: float
    """The share of draws that had no reading as parallel stores. The rest are below."""
    residence_times_hours: Mapping[str, Floats]
    partition: Mapping[str, Floats]
    gamma: Floats
    unit_hydrograph: Floats
    """The 5%, 50% and 95% points, a row each."""
    flood: slice
    """The steps around the largest flood of the estimation period."""
    response: Floats
    """The same points of the flow in that flood, with the noise added."""


def spread_of(draws: Floats) -> Floats:
    return np.quantile(draws, _LEVELS, axis=0)


def hydrograph_steps(stores: Decomposition) -> int:
    """Long enough to show the quick response whole, and the slow one as its tail."""
    return stores.store_delay + max(round(8 * stores.stores[0].residence_steps), 20)


def propagate(fit: DbmFit, observed: Observations, errors: Errors) -> Uncertainty | None:
    """Draws from the robust covariance. None where hardly any draw is physically sensible."""
    model, rng = fit.model, np.random.default_rng(0)
    count = len(model.function.coefficients)
    base = [] if model.base_flow is None else [model.base_flow]
    centre = np.concatenate([*(f.coefficients for f in fit.estimate.functions), base, [model.gamma]])
    covariance = fit.estimate.robust_covariance
    sizes = np.sqrt(np.diag(covariance)) + 1e-150
    correlation = covariance / np.outer(sizes, sizes)
    normal = rng.multivariate_normal(0 * centre, correlation, DRAWS, check_valid="ignore", method="eigh")
    # A covariance from so few blocks is itself uncertain, which makes the draws Student's.
    tails = np.sqrt((BLOCKS - 1) / rng.chisquare(BLOCKS - 1, (DRAWS, 1)))
    kept: list[tuple[Floats, Decomposition]] = []
    for draw in centre + sizes * normal * tails:
        try:
            stores = decompose(TransferFunction.of(model.function.structure, draw[:count]))
        except DataError:
            continue
        if model.temperature is None or abs(draw[count]) < 1:
            kept.append((draw, stores))
    if len(kept) < FEWEST_SENSIBLE:
        return None

    length, peak = hydrograph_steps(model.stores), int(np.nanargmax(observed.scored))
    flood = slice(max(peak - length, 0), min(peak + 2 * length, len(observed)))
    data, (rain, *others) = observed.prepared(model.flow_lag), model.inputs(observed)

    def respond(draw: Floats, stores: Decomposition) -> Floats:
        flow = stores.combined().respond(data.effective_rain(max(draw[-1], 0.0))[: flood.stop], rain.before)
        for each in others:
            flow += TransferFunction.of(each.start.structure, draw[count : count + 2]).respond(
                each.values[: flood.stop]
            )
        return np.asarray(flow[flood] + (draw[-2] if base else 0.0))

    flows = np.array([respond(*each) for each in kept[:RESPONSES]])
    times = [stores.residence_times_hours(observed.step_hours) for _, stores in kept]
    shares = [stores.partition for _, stores in kept]
    return Uncertainty(
        rejected=1 - len(kept) / DRAWS,
        residence_times_hours={name: np.array([each[name] for each in times]) for name in model.stores.names},
        partition={name: np.array([each[name] for each in shares]) for name in model.stores.partition},
        gamma=np.array([draw[-1] for draw, _ in kept]),
        unit_hydrograph=spread_of(
            np.array([s.combined().unit_hydrograph(length) for _, s in kept[:RESPONSES]])
        ),
        flood=flood,
        response=np.maximum(spread_of(flows + errors.draw(flows, rng)), 0.0),
    )
