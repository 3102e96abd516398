"""Fitting the extended model's catchment to its forecast errors, and choosing its structure."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.calibration import priors
from bankfull_models.calibration.forecast_errors import ForecastErrors
from bankfull_models.calibration.parts import Part
from bankfull_models.calibration.sampling import fitting_leads
from bankfull_models.calibration.search import Prior, Search
from bankfull_models.filter.assimilation import fresh_memory, run_filter, trace_of
from bankfull_models.filter.catchment import LOW_FLOW, Catchment
from bankfull_models.filter.projection import project
from bankfull_models.filter.trace import BEST_FLOW, INNOVATION, MOISTURE, TRACED
from bankfull_models.model import Settings
from bankfull_models.rainfall.tape import FLOW, SEEN, TEMPERATURE, Climate

STRENGTH = 1.5e-3
"""The cost of moving a parameter by its prior's spread, where that of persistence's errors is one."""
STRENGTHS = (5e-4, STRENGTH, 4.5e-3)
VARIANCE_RATE = 0.05

SWITCHED_OFF: dict[Part, dict[str, float]] = {
    Part.SNOW: {name: prior.typical for name, prior in priors.SNOW.items()} | {"melt_mm_per_degree_day": 0.0},
    Part.SOIL: {name: prior.typical for name, prior in (priors.SOIL | priors.SEASONS).items()}
    | {"share_on_soil": 0.0},
    Part.STORM: {"storm_hours": 16.0, "share_on_storm": 0.0, "share_on_intensity": 0.0},
    Part.SPEEDING: dict.fromkeys(priors.SPEEDING, 0.0),
    Part.RISE: {"lag_hours": 0.0, "lag_speeding": 0.0, "flash_share": 0.0},
}


@dataclass(frozen=True)
class FittedCatchment:
    catchment: Catchment
    parts: tuple[Part, ...]
    strength: float
    persistence_index: float
    rain_worth: float
    """The share of the squared error that is saved by knowing the coming rain, against that of another day."""


class _Trial(NamedTuple):
    parts: tuple[Part, ...]
    values: dict[str, float]
    strength: float
    losses: Floats
    """Held out, by fold."""

    def clearly_beats(self, other: "_Trial") -> bool:
        """By 3% in every fold: a fold may be no more than one storm, and the usual structure is seldom wrong."""
        return bool((self.losses < 0.97 * other.losses).all())


def _priors(climate: Climate) -> dict[str, Prior]:
    """The common priors, put in terms of this river's rain and step."""
    hours = climate.step_seconds / 3600
    found = dict(priors.PRIORS)
    balance = hours / climate.rain_mm if climate.rain_mm else 1.0
    typical, spread, low, high = found["runoff"]
    found["runoff"] = Prior(typical * balance, spread, low * balance, high * balance)
    longest = min(24 * hours, 72.0) if hours >= 1 else min(48 * hours, 12.0)
    found["delay_hours"] = found["delay_hours"]._replace(
        typical=min(math.sqrt(hours), longest / 2), high=longest
    )
    return found


def _fixed(
    climate: Climate, tape: Floats, first: int, settings: Settings, seasonal: bool
) -> dict[str, float]:
    """What is set rather than searched for."""
    fixed = {
        "step_hours": climate.step_seconds / 3600,
        "high_flow": max(float(np.quantile(tape[tape[:, SEEN] > 0, FLOW], 0.999)), 2.0),
        "rain_spread_mm": climate.rain_spread_mm,
        "state_adaption": float(settings.state_adaption),
        "variance_rate": 0.0,
        "log_variance": 0.0,
        "largest_surprise": 1e9,
        "first_moisture": 0.7,
        "first_moisture_on_flow": 0.12,
        "slow_noise": priors.SLOW_NOISE,
    }
    if climate.has_evaporation or not seasonal:
        fixed |= dict.fromkeys(priors.SEASONS, 0.0)
    if not (settings.gain_adaption and climate.has_rain):
        fixed |= {"gain_noise": 0.0, "gain_hours": 24.0}
    if not climate.has_rain:
        fixed |= {name: prior.typical for name, prior in priors.SHARE.items()}
        fixed |= {"delay_hours": 0.0, "rain_noise": 0.0}
    return fixed


def _first_moisture(catchment: Catchment, tape: Floats, first: int) -> dict[str, float]:
    """How wet the soil usually is at a given flow, from a run of the model."""
    rows = np.flatnonzero(tape[:, SEEN])
    rows = rows[len(rows) // 8 :]
    logs = np.log(np.maximum(tape[rows, FLOW], 0) + LOW_FLOW)
    moisture = trace_of(catchment, tape, first)[rows, MOISTURE]
    slope = max(np.mean((logs - logs.mean()) * moisture) / (logs.var() + 0.01), 0.0)
    return {
        "first_moisture": float(moisture.mean() - slope * logs.mean()),
        "first_moisture_on_flow": float(slope),
    }


def fit_catchment(
    climate: Climate,
    tape: Floats,
    first: int,
    settings: Settings,
    seasonal: bool,
    without: Collection[Part],
    progress: Callable[[float], None],
) -> FittedCatchment:
    """Fit the usual structure, then try it with snow and without each store, judging on held-out blocks."""
    errors = ForecastErrors(tape, first, fitting_leads(climate.step_seconds / 3600, settings.horizon_steps))
    trace = np.zeros((len(tape), TRACED))
    beliefs, fixed = _priors(climate), _fixed(climate, tape, first, settings, seasonal)

    def settled(parts: Collection[Part]) -> dict[str, float]:
        off = [values for part, values in SWITCHED_OFF.items() if part not in parts]
        return fixed | {name: value for values in off for name, value in values.items()}

    def errors_of(catchment: Catchment, rain_mm: Floats) -> Floats:
        run_filter(catchment, fresh_memory(catchment), tape, first, len(tape), trace)
        flows, _ = project(catchment, tape, trace, errors.rows, rain_mm)
        return errors.of(trace[errors.rows, BEST_FLOW][:, None] + flows[:, errors.leads] - flows[:, :1])

    def search_of(known: Mapping[str, float]) -> Search:
        def run(values: dict[str, float]) -> Floats:
            return errors_of(Catchment(**known, **values), errors.rain_mm)

        return Search(run, {name: prior for name, prior in beliefs.items() if name not in known})

    def attempt(
        parts: tuple[Part, ...], start: Mapping[str, float], rounds: int, done: float, share: float
    ) -> _Trial:
        search = search_of(settled(parts))
        fit = search.fit(start, STRENGTH, rounds, lambda along: progress(done + share * along))
        losses = {strength: search.held_out(fit, strength, errors.folds) for strength in STRENGTHS}
        strength = min(losses, key=lambda each: losses[each].sum())
        return _Trial(parts, fit.values, strength, losses[strength])

    rounds = 7 if len(tape) > 12_000 else 12
    usual = [Part.RISE, Part.SPEEDING, *([Part.SOIL, Part.STORM] if climate.has_rain else [])]
    best = attempt(tuple(part for part in usual if part not in without), {}, rounds, 0.0, 0.35)
    freezes = climate.has_temperature and (tape[:, TEMPERATURE] < 3).mean() > 0.01
    if climate.has_rain and freezes and Part.SNOW not in without:
        # First afresh, since a fit without snow may have bent everything else to explain the melt.
        for start, done, share in (({}, 0.35, 0.2), (best.values, 0.55, 0.1)):
            snowy = attempt((*best.parts, Part.SNOW), start, rounds + 2, done, share)
            if snowy.losses.sum() < best.losses.sum():
                best = snowy
                break
    for number, part in enumerate(part for part in (Part.STORM, Part.SOIL) if part in best.parts):
        simpler = attempt(
            tuple(each for each in best.parts if each is not part), best.values, 2, 0.65 + 0.1 * number, 0.1
        )
        best = simpler if simpler.clearly_beats(best) else best
    parts, values, strength, _ = best

    fixed |= _first_moisture(Catchment(**settled(parts), **values), tape, first)
    fit = search_of(settled(parts)).fit(values, strength, 4, lambda along: progress(0.85 + 0.15 * along))
    catchment = Catchment(**settled(parts), **fit.values)
    misled = errors_of(catchment, np.roll(errors.rain_mm, len(errors.rows) // 3, axis=0))
    cost = float(fit.errors @ fit.errors)
    flows, innovations = trace_of(catchment, tape, first)[tape[:, SEEN] > 0][:, [BEST_FLOW, INNOVATION]].T
    surprises = np.abs(innovations) / (np.maximum(np.minimum(flows, flows - innovations), 0.0) + 1.0)
    catchment = catchment._replace(
        variance_rate=VARIANCE_RATE * settings.variance_adaption,
        log_variance=math.log(np.mean((innovations / (np.maximum(flows, 0) + LOW_FLOW)) ** 2) + 1e-8),
        largest_surprise=max(1.5 * float(np.quantile(surprises, 0.9997)), 0.3),
    )
    return FittedCatchment(
        catchment, parts, strength, 1 - cost, 1 - cost / max(float(misled @ misled), 1e-30)
    )
