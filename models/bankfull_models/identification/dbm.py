"""The full data-based mechanistic model (Young 2001, eq. 2c), and the choice of its terms."""

from dataclasses import dataclass, replace

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.identification.observations import Observations
from bankfull_models.transfer.function import TransferFunction
from bankfull_models.transfer.power_law import steady_input
from bankfull_models.transfer.screening import StoreBank
from bankfull_models.transfer.selection import AS_GOOD, Selection, select
from bankfull_models.transfer.sriv import Estimate, Input, refine
from bankfull_models.transfer.stores import Decomposition, decompose

LONGEST_TEMPERATURE_DELAY_DAYS = 10


@dataclass(frozen=True, kw_only=True)
class Dbm:
    """y = base_flow + B/A · scale · y^gamma · r + the temperature's effect."""

    gamma: float
    scale: float
    flow_lag: int
    """The power law reads the flow of this many steps before the rain."""
    function: TransferFunction
    base_flow: float | None
    temperature: TransferFunction | None
    mean_temp_c: float

    @property
    def stores(self) -> Decomposition:
        return decompose(self.function)

    def inputs(self, observed: Observations) -> list[Input]:
        data = observed.prepared(self.flow_lag)
        before = steady_input(data.first_flow, self.function.gain, self.base_flow)
        inputs = [Input(self.scale * data.wetness**self.gamma * data.rain_mm, self.function, before)]
        if self.temperature:
            inputs.append(Input(observed.needed_warmth_c - self.mean_temp_c, self.temperature))
        return inputs

    def pathways(self, observed: Observations) -> dict[str, Floats]:
        rain, *others = self.inputs(observed)
        flows = self.stores.pathways(rain.values, rain.before)
        if self.temperature:
            flows["temperature"] = self.temperature.respond(others[0].values)
        if self.base_flow is not None:
            flows["base"] = np.full(len(observed), self.base_flow)
        return flows

    def simulate(self, observed: Observations) -> Floats:
        return np.maximum(sum(self.pathways(observed).values(), np.zeros(len(observed))), 0.0)


@dataclass(frozen=True)
class Variant:
    """The best model with one set of terms."""

    flow_lag: int
    base_flow: bool
    temperature: bool
    selection: Selection

    @property
    def cost(self) -> float:
        return self.selection.chosen.estimate.cost


@dataclass(frozen=True, kw_only=True)
class DbmFit:
    model: Dbm
    estimate: Estimate
    """Its covariances end with γ."""
    chosen: Variant
    variants: tuple[Variant, ...]


def fit_dbm(observed: Observations) -> DbmFit:
    """A base flow and a temperature effect are each kept only where they are sensible and clearly help."""

    def variant(lag: int, constant: bool = False, second: Input | None = None) -> Variant:
        found = select(
            observed.rain_mm,
            observed.flow,
            observed.step_hours,
            flow_lag=lag,
            constant=constant,
            second=second,
        )
        return Variant(lag, constant, second is not None, found)

    variants = [variant(0), variant(1)]
    plain = min(variants, key=lambda each: each.cost)
    variants.append(variant(plain.flow_lag, True))
    mean_temp_c = 0.0 if observed.warmth_c is None else float(observed.warmth_c.mean())
    if second := _temperature_input(observed, mean_temp_c, plain.selection.chosen.estimate.residuals):
        variants += [variant(plain.flow_lag, constant, second) for constant in (False, True)]
    chosen = min(
        (each for each in variants if each is plain or each.selection.chosen.objection is None),
        key=lambda each: each.cost * AS_GOOD ** (each.base_flow + each.temperature),
    )
    best = chosen.selection.chosen
    model = Dbm(
        gamma=best.gamma,
        scale=best.scale,
        flow_lag=chosen.flow_lag,
        function=best.estimate.function,
        base_flow=best.estimate.constant if chosen.base_flow else None,
        temperature=best.estimate.functions[1] if chosen.temperature else None,
        mean_temp_c=mean_temp_c,
    )
    estimate = refine(
        observed.scored,
        model.inputs(observed),
        constant=model.base_flow,
        further=[_slope_in_gamma(model, observed)],
        iterations=0,
    )
    return DbmFit(model=model, estimate=estimate, chosen=chosen, variants=tuple(variants))


def _slope_in_gamma(model: Dbm, observed: Observations) -> Floats:
    data, nudge = observed.prepared(model.flow_lag), 1e-5
    change = data.effective_rain(model.gamma + nudge) - data.effective_rain(model.gamma)
    return model.function.respond(change / nudge)


def _temperature_input(observed: Observations, mean_temp_c: float, residuals: Floats) -> Input | None:
    """The store and delay through which temperature best explains what rain did not, in either sense."""
    if observed.warmth_c is None or np.ptp(observed.warmth_c) == 0:
        return None
    values, day = observed.warmth_c - mean_temp_c, max(round(24 / observed.step_hours), 1)
    delays = range(0, min(LONGEST_TEMPERATURE_DELAY_DAYS * day, len(observed) // 10) + 1, day)
    fits = []
    for sign in (-1.0, 1.0):
        bank = StoreBank(residuals, sign * values, 0.0, constant=True)
        fits += [(fit[0], sign, fit[1].combined()) for delay in delays if (fit := bank.best(1, 1, delay))]
    if not fits:
        return None
    _, sign, function = min(fits, key=lambda fit: fit[0])
    return Input(values, replace(function, b=(sign * function.b[0],)))
