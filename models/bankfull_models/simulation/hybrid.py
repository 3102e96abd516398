"""Hybrid metric-conceptual models: a loss model ahead of parallel linear stores (Young 2001, section 4).

They are fitted in residence times and shares, so that every trial is one that water could follow.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.identification.dbm import Dbm
from bankfull_models.identification.observations import MONTH_HOURS, Observations
from bankfull_models.simulation.losses import LOSSES, Setting
from bankfull_models.simulation.simulator import Parameter, Simulator, cost, polish, sobol_points, values_at
from bankfull_models.transfer.function import TransferFunction
from bankfull_models.transfer.power_law import steady_input
from bankfull_models.transfer.screening import StoreBank
from bankfull_models.transfer.selection import AS_GOOD, ORDERS
from bankfull_models.transfer.stores import Decomposition, Store

_TRIAL_LOSSES, _STARTS = 32, 4


@dataclass(frozen=True, kw_only=True)
class Hybrid(Simulator):
    step_hours: float
    delay: int = 0
    temperature_delay: int = 0
    flow_lag: int = 0
    mean_rain_mm: float
    mean_flow: float
    mean_temp_c: float
    scale: float = 1.0
    """The c that made effective rain add up to the flow in calibration. A scenario does not change it."""

    def _store(self, hours: float, gain: float) -> Store:
        pole = math.exp(-self.step_hours / hours)
        return Store(pole, gain * (1 - pole))

    @property
    def stores(self) -> Decomposition:
        values = self.values
        direct = values["gain"] * values.get("instantaneous_share", 0.0)
        stored = values["gain"] - direct
        if "store_hours" in values:
            return Decomposition((self._store(values["store_hours"], stored),), direct, self.delay)
        quick = self._store(values["quick_hours"], stored * values["quick_share"])
        return Decomposition(
            (quick, self._store(values["slow_hours"], stored - quick.gain)), direct, self.delay
        )

    def other_flows(self, observed: Observations) -> dict[str, Floats]:
        flows = {}
        if "temperature_gain" in self.values:
            store = self._store(self.values["temperature_hours"], self.values["temperature_gain"])
            function = TransferFunction((-store.pole,), (store.inflow,), self.temperature_delay)
            flows["temperature"] = function.respond(observed.needed_warmth_c - self.mean_temp_c)
        if "base_flow" in self.values:
            flows["base"] = np.full(len(observed), self.values["base_flow"])
        return flows

    def effective_rain(self, observed: Observations) -> Floats:
        setting = Setting(
            observed=observed,
            mean_rain_mm=self.mean_rain_mm,
            mean_flow=self.mean_flow,
            mean_temp_c=self.mean_temp_c,
            flow_lag=self.flow_lag,
            other_flow=sum(self.other_flows(observed).values(), np.zeros(len(observed))),
        )
        return self.scale * LOSSES[self.name].effective_rain(self.values, setting)

    def pathways(self, observed: Observations) -> dict[str, Floats]:
        before = steady_input(self.initial_flow, self.values["gain"], self.values.get("base_flow"))
        return self.stores.pathways(self.effective_rain(observed), before) | self.other_flows(observed)

    def having(self, values: Mapping[str, float], calibration: Observations) -> Self:
        changed = replace(self, values={**self.values, **values}, scale=1.0)
        balance = calibration.prepared(self.flow_lag).balance(changed.effective_rain(calibration))
        return replace(changed, scale=balance)


def from_dbm(dbm: Dbm, observed: Observations) -> Hybrid:
    """The identified model itself, behind the common interface."""
    values = {"gamma": dbm.gamma} | _temperature_values(dbm, observed)
    if dbm.base_flow is not None:
        values["base_flow"] = dbm.base_flow
    return _with_stores(_blank("dbm", dbm, observed), values, dbm.stores, observed)


def fit_hybrid(name: str, dbm: Dbm, observed: Observations) -> Hybrid:
    """Screen losses and stores together, polish, and screen the stores again for the polished loss."""
    blank, own = _blank(name, dbm, observed), LOSSES[name].parameters(observed)
    common = {"base_flow": 0.0}
    if name == "dbms" and observed.warmth_c is not None:
        slight = {"temperature_hours": MONTH_HOURS, "temperature_gain": -0.02 * blank.mean_flow}
        common |= _temperature_values(dbm, observed) or slight
    reach = max(round(4 / observed.step_hours), 1)
    delays = range(max(dbm.function.delay - reach, 0), dbm.function.delay + reach + 1)

    def screen(
        values: Mapping[str, float], delays: range
    ) -> dict[tuple[int, int], tuple[float, Decomposition]]:
        rain = blank.having(values, observed).effective_rain(observed)
        from_rain = observed.scored - replace(blank, values=values).other_flows(observed).get(
            "temperature", 0.0
        )
        bank = StoreBank(from_rain, rain, blank.initial_flow)
        fits = {(n, m): [fit for d in delays if (fit := bank.best(n, m, d))] for n, m in ORDERS}
        return {order: min(found, key=lambda fit: fit[0]) for order, found in fits.items() if found}

    trials = [common | values_at(own, shares) for shares in sobol_points(_TRIAL_LOSSES, len(own))]
    starts = [
        (*min(fits.values(), key=lambda fit: fit[0]), values)
        for values in trials
        if (fits := screen(values, range(dbm.function.delay, dbm.function.delay + 1)))
    ]
    if not starts:
        raise DataError(f"No {name} model makes the flow rise after rain.")
    starts.sort(key=lambda start: start[0])
    polished = (
        polish(_with_stores(blank, values, s, observed), observed) for _, s, values in starts[:_STARTS]
    )
    first = min(polished, key=lambda model: cost(model, observed))
    values = {key: first.values[key] for key in trials[0]}
    models = [first] + [
        polish(_with_stores(blank, values, stores, observed), observed)
        for _, stores in screen(values, delays).values()
    ]
    # A further pathway has to earn its place, as in the choice of the DBM model's structure.
    return min(models, key=lambda model: cost(model, observed) * AS_GOOD ** (len(model.stores.gains) / 2))


def _blank(name: str, dbm: Dbm, observed: Observations) -> Hybrid:
    return Hybrid(
        name=name,
        parameters=(),
        values={},
        initial_flow=observed.prepared().first_flow,
        step_hours=observed.step_hours,
        temperature_delay=dbm.temperature.delay if dbm.temperature else 0,
        flow_lag=dbm.flow_lag,
        mean_rain_mm=float(observed.filled_rain_mm.mean()),
        mean_flow=float(np.nanmean(np.abs(observed.scored))),
        mean_temp_c=dbm.mean_temp_c,
    )


def _temperature_values(dbm: Dbm, observed: Observations) -> dict[str, float]:
    if dbm.temperature is None:
        return {}
    hours = -observed.step_hours / math.log(-dbm.temperature.a[0])
    return {"temperature_hours": hours, "temperature_gain": dbm.temperature.gain}


def _with_stores(
    blank: Hybrid, others: Mapping[str, float], stores: Decomposition, observed: Observations
) -> Hybrid:
    """Give a model these stores and values, and ranges about them."""
    values, gain = dict(others), sum(stores.gains.values())
    parameters = list(LOSSES[blank.name].parameters(observed))
    shortest, longest = observed.step_hours / 4, len(observed) * observed.step_hours / 3

    def add(
        name: str, meaning: str, value: float, low: float, high: float, logarithmic: bool = False
    ) -> None:
        values[name] = value
        parameters.append(Parameter(name, meaning, min(low, value), max(high, value), logarithmic))

    add("gain", "Share of the effective rain that passes through the pathways", gain, 0.3, 1.5)
    hours = [store.residence_steps * observed.step_hours for store in stores.stores]
    edges = [shortest, *([math.sqrt(hours[0] * hours[1])] if len(hours) == 2 else []), longest]
    for i, name in enumerate(stores.names):
        low, high = max(hours[i] / 5, edges[i]), min(hours[i] * 5, edges[i + 1])
        add(f"{name}_hours", f"Residence time of the {name} pathway", hours[i], low, high, True)
    if len(hours) == 2:
        share = stores.stores[0].gain / (gain - stores.instantaneous)
        add("quick_share", "The quick store's share of what the two stores carry", share, 0, 1)
    if stores.instantaneous:
        add("instantaneous_share", "Share arriving within the step", stores.instantaneous / gain, 0, 0.7)
    if "base_flow" in values:
        add("base_flow", "Constant flow in a step", values["base_flow"], 0, 0.7 * blank.mean_flow)
    if "temperature_gain" in values:
        size = 0.3 * blank.mean_flow
        add("temperature_gain", "Steady change of flow for each °C", values["temperature_gain"], -size, size)
        held = values["temperature_hours"]
        add("temperature_hours", "Time over which temperature acts", held, shortest, longest, True)
    return replace(blank, parameters=tuple(parameters), delay=stores.delay).having(values, observed)
