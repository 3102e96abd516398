"""Identify a catchment's data-based mechanistic model, and say how far to trust it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bankfull.operations.workbench.basin import Basin, basin_of, rain_gap_warnings
from bankfull.times import HOUR, duration
from bankfull_models.arrays import Floats
from bankfull_models.identification.diagnostics import Check
from bankfull_models.identification.monte_carlo import spread_of
from bankfull_models.identification.study import Study, study
from bankfull_models.model import Progress, no_progress
from bankfull_models.record import Record
from bankfull_models.transfer.sriv import Estimate

COARSE_BELOW_STEPS = 2
"""Norton's second example: below this residence time, rain's timing moves the response by a quarter."""


@dataclass(frozen=True)
class Identification:
    basin: Basin
    study: Study

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.study.diagnostics.checks + self.study.performance.validation_checks

    @property
    def warnings(self) -> list[str]:
        found = self.study
        own = [
            *_model_warnings(found),
            *_coarse_step(found),
            *_ill_conditioning(found),
            *_riv_warnings(found),
        ]
        return [*own, *self.basin.warnings, *rain_gap_warnings(self.basin.observed)]

    def summary(self) -> dict[str, Any]:
        """The findings without their long series, ready for JSON."""
        found, model, step = self.study, self.study.fit.model, self.study.step_hours
        riv, curves, draws = found.riv, found.nonlinearity, found.uncertainty
        return {
            "structure": list(model.function.structure),
            "residence_times_hours": model.stores.residence_times_hours(step),
            "partition": model.stores.partition,
            "delay_steps": model.function.delay,
            "gamma": model.gamma,
            "scale": model.scale,
            "flow_lag_steps": model.flow_lag,
            "base_flow": model.base_flow,
            "temperature": model.temperature and vars(model.temperature) | {"gain": model.temperature.gain},
            "estimation": found.performance.estimation,
            "validation": found.performance.validation,
            "sriv": _estimate(found.fit.estimate, coefficient_names(found)),
            "noise": found.performance.noise,
            "riv": _estimate(riv.estimate, coefficient_names(found)[:-1])
            | {
                "noise": riv.noise,
                "residence_times_hours": riv.stores and riv.stores.residence_times_hours(step),
                "partition": riv.stores and riv.stores.partition,
                "objection": riv.objection,
            },
            "structures": [
                {"structure": list(each.structure), "gamma": each.gamma, "objection": each.objection}
                | _criteria(each.estimate)
                for each in found.fit.chosen.selection.candidates
            ],
            "nonlinearity": curves
            and {
                "flow": curves.gain.x,
                "gain": curves.gain.values,
                "standard_error": curves.gain.standard_errors,
                "laws": [{k: v for k, v in vars(law).items() if k != "values"} for law in curves.laws],
            },
            "checks": self.checks,
            "monte_carlo": draws
            and {
                "rejected": draws.rejected,
                "residence_times_hours": _ranges(draws.residence_times_hours),
                "partition": _ranges(draws.partition),
                **_ranges({"gamma": draws.gamma}),
            },
            "sensitivities": found.sensitivities,
            "timing_bounds": found.timing,
            **self.basin.summary(),
            "warnings": self.warnings,
        }


def identify(record: Record, split: int | None = None, progress: Progress = no_progress) -> Identification:
    """Steps from the time `split` on are held back. Raises `DataError` without rain, or with too little."""
    return identify_basin(basin_of(record, split), progress)


def identify_basin(basin: Basin, progress: Progress = no_progress) -> Identification:
    return Identification(basin, study(basin.observed, basin.fitted, progress))


def coefficient_names(found: Study) -> list[str]:
    """In the order of the SRIV covariances. The RIV covariances leave out the last."""
    model = found.fit.model
    n, m, _ = model.function.structure
    names = [f"a{i + 1}" for i in range(n)] + [f"b{i}" for i in range(m)]
    names += ["temperature_a1", "temperature_b0"] if model.temperature else []
    return [*names, *([] if model.base_flow is None else ["base_flow"]), "gamma"]


def coefficients(estimate: Estimate, names: list[str]) -> dict[str, float]:
    values = [*np.concatenate([each.coefficients for each in estimate.functions]).tolist(), estimate.constant]
    return dict(zip((name for name in names if name != "gamma"), values, strict=False))


def _criteria(estimate: Estimate) -> dict[str, float]:
    return {"rt2": estimate.rt2, "yic": estimate.yic, "aic": estimate.aic}


def _estimate(estimate: Estimate, names: list[str]) -> dict[str, Any]:
    return {
        "coefficients": coefficients(estimate, names),
        "covariance_order": names,
        "covariance": estimate.covariance,
        "robust_covariance": estimate.robust_covariance,
        **_criteria(estimate),
    }


def _ranges(draws: Mapping[str, Floats]) -> dict[str, dict[str, float]]:
    return {
        name: dict(zip(("q05", "q50", "q95"), spread_of(each), strict=True)) for name, each in draws.items()
    }


def _model_warnings(found: Study) -> Iterator[str]:
    fit, model = found.fit, found.fit.model
    if objection := fit.chosen.selection.chosen.objection:
        yield f"No structure is physically sensible. This single store is a last resort, and {objection}."
    if model.flow_lag == model.function.delay == 0 and model.gamma > 0.05:
        now, before = (each.selection.chosen.estimate.rt2 for each in fit.variants[:2])
        yield (
            "The power law reads the flow of the very step that it explains, as Young's does, so no score "
            f"here is a forecast's. With rain as the only input R_T² is {now:.2f}; reading the flow of the "
            f"step before, it is {before:.2f}."
        )
    if model.gamma > 0.99:
        yield (
            "γ is at its limit of one: the flow is mostly explaining itself. Snowmelt, a dry river or poor "
            "rain data do this."
        )


def _coarse_step(found: Study) -> Iterator[str]:
    stores = found.fit.model.stores
    quickest, bounds = stores.stores[0].residence_steps, found.timing[stores.names[0]]
    step = duration(found.step_hours * HOUR)
    if quickest < COARSE_BELOW_STEPS:
        yield (
            f"The step of {step} is too coarse for a store of {duration(quickest * found.step_hours * HOUR)}: "
            f"the timing of rain within a step can move its response by {bounds.late_rain:+.0%} or "
            f"{bounds.early_rain:+.0%}. Use finer data to study peaks."
        )
    elif (share := stores.partition.get("instantaneous", 0.0)) > 0.1:
        yield (
            f"The step of {step} is too coarse for the quickest flow: {share:.0%} arrives within one step, "
            "at a speed that these data cannot show."
        )


def _ill_conditioning(found: Study) -> Iterator[str]:
    draws, signs = found.uncertainty, []
    if draws is None:
        signs.append("hardly any Monte Carlo draw is physically sensible")
    else:
        if draws.rejected > 0.1:
            signs.append(f"{draws.rejected:.0%} of Monte Carlo draws are not physically sensible")
        for name, hours in draws.residence_times_hours.items():
            low, _, high = spread_of(hours)
            if high > 3 * low:
                signs.append(f"the {name} time could be {duration(low * HOUR)} to {duration(high * HOUR)}")
        name, shares = max(draws.partition.items(), key=lambda item: float(np.ptp(spread_of(item[1]))))
        low, _, high = spread_of(shares)
        if high - low > 0.25:
            signs.append(f"the {name} share could be {low:.0%} to {high:.0%}")
    if not signs:
        return
    # Norton's sensitivities are large for any fine step, but errors of estimation largely cancel in them.
    if sizes := [(abs(size), name) for name, row in found.sensitivities.items() for size in row.values()]:
        size, name = max(sizes)
        signs.append(f"an error in {name} alone is magnified {size:,.0f} times")
    yield f"The split into pathways is ill-conditioned: {'; '.join(signs)}."


def _riv_warnings(found: Study) -> Iterator[str]:
    riv, stores = found.riv, found.fit.model.stores
    if riv.stores is None:
        yield f"Estimated with its noise (RIV), the model has no reading as stores: {riv.objection}."
        return
    pairs = zip(stores.stores, riv.stores.stores, strict=True)
    if any(not 0.5 < one.residence_steps / other.residence_steps < 2 for one, other in pairs):
        yield (
            "Estimated with its noise (RIV), a residence time changes more than twofold. The two would agree "
            "if the structure were right, so the true ranges are wider than Monte Carlo's."
        )
