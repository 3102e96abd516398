"""Choosing the structure [n m δ] and the power law's γ (Young 2001, appendices 2 and 3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.transfer.function import Structure, TransferFunction
from bankfull_models.transfer.power_law import RainAndFlow, steady_input
from bankfull_models.transfer.screening import StoreBank
from bankfull_models.transfer.sriv import Estimate, Input, refine
from bankfull_models.transfer.stores import Decomposition, decompose, doubt

ORDERS = ((1, 1), (1, 2), (2, 2), (2, 3))
"""The (n, m) tried: one or two stores, without and with an instantaneous path."""
GAMMAS = (0.0, 0.25, 0.5, 0.75, 1.0)
LONGEST_DELAY_HOURS = 72
AS_GOOD = 1.03
"""Fits whose unexplained variance is within this ratio of the best are ranked by YIC."""


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """y = B/A · u with u = scale · y^gamma · r."""

    gamma: float
    scale: float
    estimate: Estimate
    decomposition: Decomposition | None
    objection: str | None
    """Why it is not physically sensible, if it is not."""

    @property
    def structure(self) -> Structure:
        return self.estimate.function.structure


@dataclass(frozen=True, kw_only=True)
class Selection:
    chosen: Candidate
    decomposition: Decomposition
    """Of the chosen model."""
    candidates: tuple[Candidate, ...]
    """Every structure that was estimated, by falling R_T²."""


def select(
    rain_mm: Floats,
    flow: Floats,
    step_hours: float,
    *,
    orders: Sequence[tuple[int, int]] = ORDERS,
    shortest_delay: int = 0,
    flow_lag: int = 0,
    constant: bool = False,
    second: Input | None = None,
) -> Selection:
    """The best identified model among those that decompose into sensible parallel stores.

    `flow` is in any unit that is zero for a dry river, and either series may hold NaN. The power law
    reads the flow of `flow_lag` steps before the rain. `constant` adds a constant base flow, and
    `second` another input, such as temperature, that acts through one store.
    """
    search = _Search(RainAndFlow.prepare(rain_mm, flow, step_hours, flow_lag), constant, second)
    longest = min(max(round(LONGEST_DELAY_HOURS / step_hours), 3), len(flow) // 10)
    delays = range(shortest_delay, shortest_delay + longest + 1)
    candidates = [found for n, m in orders for found in search.family(n, m, delays)]
    sensible = [each for each in candidates if each.objection is None]
    if sensible:
        least = min(each.estimate.cost for each in sensible)
        # YIC judges orders. Between delays of one order it mostly rewards larger coefficients.
        by_order = {each.structure[:2]: each for each in sorted(sensible, key=lambda c: -c.estimate.cost)}
        close = [each for each in by_order.values() if each.estimate.cost <= AS_GOOD * least]
        chosen = min(close, key=lambda each: each.estimate.yic)
    else:
        chosen = search.single_store(delays)
        candidates.append(chosen)
    return Selection(
        chosen=chosen,
        decomposition=decompose(chosen.estimate.function),
        candidates=tuple(sorted(candidates, key=lambda each: -each.estimate.rt2)),
    )


class _Search:
    def __init__(self, data: RainAndFlow, constant: bool, second: Input | None) -> None:
        self.data, self.constant = data, constant
        self.others = [second] if second else []
        self.from_rain = data.flow - (second.start.respond(second.values) if second else 0.0)
        self.banks = {
            g: StoreBank(self.from_rain, data.effective_rain(g), data.first_flow, constant) for g in GAMMAS
        }

    def screen(self, n: int, m: int, delays: range) -> tuple[float, Decomposition] | None:
        """The γ and stores on the grid that fit best: over a few delays, then ever closer to the best."""
        found: dict[tuple[float, int], tuple[float, Decomposition]] = {}
        stride = max(len(delays) // 6, 1)
        trying = list(delays[::stride])
        while True:
            for gamma, bank in self.banks.items():
                found |= {(gamma, delay): fit for delay in trying if (fit := bank.best(n, m, delay))}
            if not found:
                return None
            gamma, delay = min(found, key=lambda key: found[key][0])
            if stride == 1:
                return gamma, found[gamma, delay][1]
            stride = (stride + 1) // 2
            trying = [near for near in (delay - stride, delay + stride) if near in delays]

    def fit(
        self, gamma: float, start: TransferFunction, near: Candidate | None = None, iterations: int = 60
    ) -> Candidate:
        """The base flow and the second input start from those of the model `near`."""
        rain, others, level = self.data.effective_rain(gamma), self.others, None
        if near:
            others = [replace(o, start=f) for o, f in zip(others, near.estimate.functions[1:], strict=True)]
        if self.constant and near:
            level = near.estimate.constant
        elif self.constant:
            level = float(np.nanmean(self.from_rain - start.respond(rain, self.data.first_flow)))
        inputs = [Input(rain, start, steady_input(self.data.first_flow, start.gain, level)), *others]
        estimate = refine(self.data.flow, inputs, constant=level, tolerance=1e-5, iterations=iterations)
        steps, stores = len(self.data.flow), None
        try:
            stores = decompose(estimate.function)
            objection = doubt(stores, steps)
        except DataError as error:
            objection = str(error)
        if estimate.constant < 0:
            objection = objection or "its base flow is negative"
        if not all(0 < -other.a[0] < math.exp(-3 / steps) for other in estimate.functions[1:]):
            objection = objection or "its second input does not act through a store that the record resolves"
        return Candidate(
            gamma=gamma,
            scale=self.data.scale(gamma),
            estimate=estimate,
            decomposition=stores,
            objection=objection,
        )

    def tune_gamma(self, first: Candidate) -> Candidate:
        """The best γ, never trading a sensible model for one that is not."""
        best = first

        def cost(gamma: float) -> float:
            nonlocal best
            trial = self.fit(float(gamma), best.estimate.function, best)
            best = min(best, trial, key=_rank)
            return trial.estimate.cost

        scipy.optimize.minimize_scalar(
            cost, bounds=(GAMMAS[0], GAMMAS[-1]), method="bounded", options={"xatol": 0.004}
        )
        return best

    def family(self, n: int, m: int, delays: range) -> list[Candidate]:
        """Models of one order: at the screened delay, then at its neighbours while they fit better."""
        screened = self.screen(n, m, delays)
        if screened is None:
            return []
        gamma, stores = screened
        best = self.tune_gamma(self.fit(gamma, stores.combined()))
        fits = {stores.delay: best}
        while untried := [d for d in (best.structure.delay - 1, best.structure.delay + 1) if d not in fits]:
            for delay in untried:
                start = best.estimate.function
                if delay in delays:
                    fits[delay] = self.fit(best.gamma, replace(start, delay=delay), best)
            leader = min(fits.values(), key=_rank)
            if leader is best or len(fits) > 8:
                break
            best = leader
        leader = min(fits.values(), key=_rank)
        if leader.structure.delay != stores.delay:
            fits[leader.structure.delay] = self.tune_gamma(leader)
        return list(fits.values())

    def single_store(self, delays: range) -> Candidate:
        """The last resort: the best single store on the grid, which is not refined."""
        screened = self.screen(1, 1, delays)
        if screened is None:
            raise DataError("The flow does not rise after rain. Check the columns and their times.")
        gamma, stores = screened
        return self.fit(gamma, stores.combined(), iterations=0)


def _rank(candidate: Candidate) -> tuple[bool, float]:
    return candidate.objection is not None, candidate.estimate.cost
