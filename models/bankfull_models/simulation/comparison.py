"""Fitting any of the models by name, and judging them on the same steps (Young 2001, section 5.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from bankfull_models.errors import DataError
from bankfull_models.identification.dbm import fit_dbm
from bankfull_models.identification.diagnostics import Check, diagnose
from bankfull_models.identification.observations import Observations
from bankfull_models.identification.performance import Performance, assess
from bankfull_models.model import Progress, no_progress
from bankfull_models.simulation.hybrid import Hybrid, fit_hybrid, from_dbm
from bankfull_models.simulation.simulator import Simulator
from bankfull_models.simulation.topmodel import IndexDistribution, fit_topmodel


class ModelName(StrEnum):
    DBM = "dbm"
    DBMS = "dbms"
    IHACRES = "ihacres"
    BEDFORD_OUSE = "bedford-ouse"
    TOPMODEL = "topmodel"


@dataclass(frozen=True, kw_only=True)
class Fitted:
    model: Simulator
    performance: Performance
    checks: tuple[Check, ...]
    partition: Mapping[str, float]
    """Of the flow that comes from rain."""
    residence_times_hours: Mapping[str, float]
    """Empty for TOPMODEL, whose stores are not linear."""


def fit_models(
    names: Sequence[ModelName],
    observed: Observations,
    fitted: slice,
    distribution: IndexDistribution | None = None,
    progress: Progress = no_progress,
) -> list[Fitted]:
    """Each is fitted by least squares to the steps `fitted`, and then run through the whole record."""
    early, dbm, results = observed.cut(fitted.start, fitted.stop), None, []
    for done, name in enumerate(names):
        progress(done / len(names), f"Fitting {name}")
        model: Simulator
        if name is ModelName.TOPMODEL:
            if distribution is None:
                raise DataError("TOPMODEL needs the distribution of the topographic index.")
            model = fit_topmodel(early, distribution)
        else:
            dbm = dbm or fit_dbm(early).model
            model = from_dbm(dbm, early) if name is ModelName.DBM else fit_hybrid(name.value, dbm, early)
        results.append(_judge(model, observed, early, fitted))
    return results


def _judge(model: Simulator, observed: Observations, early: Observations, fitted: slice) -> Fitted:
    performance = assess(model.simulate(observed), observed.scored, fitted)
    if isinstance(model, Hybrid):
        inputs = {"effective rain": model.effective_rain(early)}
        partition, hours = model.stores.partition, model.stores.residence_times_hours(early.step_hours)
    else:
        inputs = {"rain": early.filled_rain_mm}
        totals = {name: float(np.sum(flow)) for name, flow in model.pathways(early).items()}
        partition, hours = {name: total / sum(totals.values()) for name, total in totals.items()}, {}
    if early.warmth_c is not None:
        inputs["temperature"] = early.warmth_c
    checks = diagnose(performance.innovations[fitted], performance.simulated[fitted], inputs).checks
    return Fitted(
        model=model,
        performance=performance,
        checks=checks + performance.validation_checks,
        partition=partition,
        residence_times_hours=hours,
    )
