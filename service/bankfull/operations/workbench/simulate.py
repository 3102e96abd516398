"""Run a calibrated model from rain and weather alone, as they were or as they might be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.clean_csv import write_csv
from bankfull.operations.workbench.basin import Basin, rain_gap_warnings
from bankfull.operations.workbench.compare import describe, fit_one, fit_warnings
from bankfull_models.arrays import Floats
from bankfull_models.identification.observations import Observations
from bankfull_models.model import Progress, no_progress
from bankfull_models.simulation.comparison import Fitted, ModelName
from bankfull_models.simulation.topmodel import IndexDistribution, Topmodel, WaterBalance


@dataclass(frozen=True, kw_only=True)
class Scenario:
    rain_factor: float = 1.0
    warming_c: float = 0.0
    evaporation_factor: float = 1.0

    def __post_init__(self) -> None:
        for flag, value, low, high in (
            ("--rain-factor", self.rain_factor, 0, 5),
            ("--warming", self.warming_c, -15, 15),
            ("--evaporation-factor", self.evaporation_factor, 0, 5),
        ):
            if not low <= value <= high:
                raise InvalidInputError(f"{flag} must be from {low} to {high}, not {value:g}.")

    def applied(self, weather: Observations) -> Observations:
        return replace(
            weather,
            rain_mm=weather.rain_mm * self.rain_factor,
            temp_c=None if weather.temp_c is None else weather.temp_c + self.warming_c,
            pet_mm=None if weather.pet_mm is None else weather.pet_mm * self.evaporation_factor,
        )


UNCHANGED = Scenario()


@dataclass(frozen=True, kw_only=True)
class Simulation:
    basin: Basin
    fit: Fitted
    weather: Basin
    """The record that was run, before the scenario's changes; `basin` itself unless another was given."""
    scenario: Scenario
    baseline: Floats
    simulated: Floats
    pathways: dict[str, Floats]
    water_balance: WaterBalance | None

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """In the gauge's unit."""
        low, high = self.fit.performance.errors.band(self.simulated)
        flows = {"observed": self.basin.observed.flow} if self.weather is self.basin else {}
        flows |= {"simulated": self.simulated, "q05": low, "q95": high}
        flows |= {} if self.scenario == UNCHANGED else {"baseline": self.baseline}
        gauging = self.basin.gauging
        parts = {name: gauging.factor * flow for name, flow in self.pathways.items()}
        return {name: gauging.reading(flow) for name, flow in flows.items()} | parts

    @property
    def statistics(self) -> dict[str, dict[str, float]]:
        names: dict[str, Callable[[Floats], Any]] = {
            "mean": np.mean,
            "low": lambda y: np.quantile(y, 0.05),
            "high": lambda y: np.quantile(y, 0.99),
        }
        return {
            key: {name: float(of(flow)) for name, of in names.items()} | {"peak": float(flow.max())}
            for key, flow in self.columns.items()
            if key in ("simulated", "baseline")
        }

    @property
    def warnings(self) -> list[str]:
        gaps = rain_gap_warnings(self.basin.observed)
        if self.weather is not self.basin:
            gaps += rain_gap_warnings(self.weather.observed, " of the weather")
        return [
            *self._extrapolation(),
            *self._low_flows(),
            *fit_warnings(self.fit),
            *self.basin.warnings,
            *gaps,
        ]

    def _extrapolation(self) -> Iterator[str]:
        highest = float(np.nanmax(self.basin.observed.flow[self.basin.fitted]))
        if self.simulated.max() > 1.2 * highest:
            yield (
                f"The simulated peak is {self.simulated.max() / highest:.1f} times the highest flow that the "
                "model was fitted to. Its bounds there are a guess."
            )
        if not self.basin.observed.in_mm or self.water_balance:
            return
        rain, flow = float(self.weather.observed.filled_rain_mm.sum()), float(self.simulated.sum())
        added_rain, added_flow = rain * (self.scenario.rain_factor - 1), flow - float(self.baseline.sum())
        only_rain = self.scenario == Scenario(rain_factor=self.scenario.rain_factor)
        if flow > rain + added_rain or (only_rain and abs(added_flow) > abs(added_rain)):
            yield (
                f"The model keeps no water balance, and here it breaks one: {flow:,.0f} mm of flow "
                f"({added_flow:+,.0f}) from {rain + added_rain:,.0f} mm of rain ({added_rain:+,.0f}). "
                "Take the size of the change from TOPMODEL instead."
            )

    def _low_flows(self) -> Iterator[str]:
        observed = self.basin.observed.scored
        known = np.isfinite(observed)
        real, modelled = (np.quantile(y[known], 0.05) for y in (observed, self.fit.performance.simulated))
        if abs(modelled - real) > 0.5 * real + 0.01 * np.nanmean(observed):
            real, modelled = self.basin.gauging.reading(np.array([real, modelled]))
            yield (
                "Do not use its low flows. Least squares serves floods: the flow exceeded 95% of the time is "
                f"{modelled:.2g} {self.basin.gauging.unit} in the model and {real:.2g} in the river."
            )
        elif self.scenario != UNCHANGED and self.fit.model.values.get("base_flow", 0) > modelled / 3:
            yield "Its low flows are largely a constant that no scenario moves, so they understate a change."

    def summary(self) -> dict[str, Any]:
        summary = describe(self.fit) | {
            "nse": self.fit.performance.estimation.rt2,
            "water_balance": self.water_balance,
            "scenario": self.scenario,
            "statistics": self.statistics,
        }
        return summary | self.basin.summary() | {"warnings": self.warnings}

    def write(self, path: Path) -> None:
        write_csv(path, {**self.weather.first_column(), **self.columns}, digits=7)


def run_simulation(
    name: ModelName,
    basin: Basin,
    distribution: IndexDistribution | None = None,
    *,
    weather: Basin | None = None,
    scenario: Scenario = UNCHANGED,
    progress: Progress = no_progress,
) -> Simulation:
    if name is ModelName.DBM:
        raise InvalidInputError(
            "--model: dbm reads the measured flow, so it cannot run from weather alone. Use its twin, dbms."
        )
    inputs = basin.observed
    if weather is not None:
        basin, inputs = replace(basin, notes=basin.notes + weather.notes), _like(inputs, weather.observed)
    fit = fit_one(name, basin, distribution, progress)
    model = fit.model
    if weather is not None:
        model = replace(model, initial_flow=float(np.nanmean(basin.observed.flow)))
    baseline = model.simulate(inputs)
    for flag, reads, change in (
        ("--warming", "temperature", Scenario(warming_c=scenario.warming_c)),
        ("--evaporation-factor", "evaporation", Scenario(evaporation_factor=scenario.evaporation_factor)),
    ):
        if change != UNCHANGED and np.array_equal(model.simulate(change.applied(inputs)), baseline):
            raise InvalidInputError(f"{flag} would change nothing: this {name} model reads no {reads}.")
    changed = scenario.applied(inputs)
    return Simulation(
        basin=basin,
        fit=fit,
        weather=weather or basin,
        scenario=scenario,
        baseline=baseline,
        simulated=model.simulate(changed),
        pathways=model.pathways(changed),
        water_balance=model.water_balance(changed) if isinstance(model, Topmodel) else None,
    )


def _like(calibration: Observations, weather: Observations) -> Observations:
    """The weather with just the inputs that calibration had: one cannot stand in for another afterwards."""
    kept: dict[str, Any] = {}
    for name in ("temp_c", "pet_mm"):
        if (needed := name in calibration.measured) and name not in weather.measured:
            raise InvalidInputError(f"--weather: the model is fitted with {name}, which this file lacks.")
        kept[name] = getattr(weather, name) if needed else None
    return replace(weather, **kept)
