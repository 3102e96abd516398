"""Fit several models to one record and validate them alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.operations.workbench.basin import Basin, rain_gap_warnings
from bankfull_models.identification.performance import FEWEST_VALIDATION_STEPS
from bankfull_models.model import Progress, no_progress
from bankfull_models.simulation.comparison import Fitted, ModelName, fit_models
from bankfull_models.simulation.topmodel import IndexDistribution


@dataclass(frozen=True)
class Comparison:
    basin: Basin
    fits: Sequence[Fitted]

    @property
    def ranked(self) -> list[Fitted]:
        """Best first, by R_T² after the split where there is one."""

        def rt2(fit: Fitted) -> float:
            score = (fit.performance.validation or fit.performance.estimation).rt2
            return -np.inf if score is None else score

        return sorted(self.fits, key=rt2, reverse=True)

    @property
    def warnings(self) -> list[str]:
        limits = [warning for fit in self.fits for warning in fit_warnings(fit)]
        return [*limits, *self.basin.warnings, *rain_gap_warnings(self.basin.observed)]

    def summary(self) -> dict[str, Any]:
        return {
            "ranking": [fit.model.name for fit in self.ranked],
            "models": [describe(fit) for fit in self.fits],
            **self.basin.summary(),
            "warnings": self.warnings,
        }


def compare_models(
    basin: Basin, distribution: IndexDistribution | None = None, progress: Progress = no_progress
) -> Comparison:
    """Without a split, the last third of the flows is held back: models are compared on data new to them."""
    notes, known = list(basin.notes), np.flatnonzero(np.isfinite(basin.observed.flow))
    if basin.split is None and len(known) >= 6 * FEWEST_VALIDATION_STEPS:
        basin = replace(basin, split=int(known[2 * len(known) // 3]))
        notes.append("No --split was given, so the last third of the record is held back.")
    if distribution is None:
        notes.append("TOPMODEL is left out. It needs the topographic index: --index FILE.")
    else:
        require_inputs(ModelName.TOPMODEL, basin, distribution)
    names = [name for name in ModelName if distribution or name is not ModelName.TOPMODEL]
    fits = fit_models(names, basin.observed, basin.fitted, distribution, progress)
    return Comparison(replace(basin, notes=tuple(notes)), fits)


def fit_one(
    name: ModelName, basin: Basin, distribution: IndexDistribution | None, progress: Progress
) -> Fitted:
    require_inputs(name, basin, distribution)
    return fit_models([name], basin.observed, basin.fitted, distribution, progress)[0]


def require_inputs(name: ModelName, basin: Basin, distribution: IndexDistribution | None) -> None:
    if name is not ModelName.TOPMODEL:
        if distribution is not None:
            raise InvalidInputError(
                f"--index is for TOPMODEL, and the model is {name}. Add --model topmodel."
            )
    elif distribution is None:
        raise InvalidInputError("TOPMODEL needs the distribution of the topographic index: --index FILE.")
    elif not basin.observed.in_mm:
        raise InvalidInputError(
            "TOPMODEL keeps a water balance, so it needs flow, not level, and --area-km2."
        )


def describe(fit: Fitted) -> dict[str, Any]:
    return {
        "model": fit.model.name,
        "parameters": {each.name: fit.model.values[each.name] for each in fit.model.parameters},
        "residence_times_hours": fit.residence_times_hours,
        "partition": fit.partition,
        "estimation": fit.performance.estimation,
        "validation": fit.performance.validation,
        "checks": fit.checks,
    }


def fit_warnings(fit: Fitted) -> Iterator[str]:
    if names := fit.model.at_limits:
        yield f"{fit.model.name} ended at the limit of {', '.join(names)}, which the data do not settle."
    if "evaporation_factor" in fit.model.values:
        yield f"The record has no evaporation (pet_mm), so {fit.model.name} calibrates a guess at it."
