"""Choose a river's gauges and fit its filters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.model import Settings
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record
from bankfull_models.routing import following, network
from bankfull_models.routing.following import EXPECTED, fit_drift
from bankfull_models.routing.network import HEIGHT
from bankfull_models.routing.predictors import fit_ranges
from bankfull_models.routing.reach import DELAY, LONGEST_DELAY_STEPS, Identified, identify
from bankfull_models.routing.river import River, heights_of
from bankfull_models.routing.trials import staged_outages

MOST_GAUGES = 6
FEWEST_SHARED_DAYS = 10
FEWEST_SHARED_STEPS = 40
LONGEST_DELAY_HOURS = 48
LONGEST_DELAY_DAYS = 10


class Choice(NamedTuple):
    names: tuple[str, ...]
    warnings: tuple[str, ...]


def choose_gauges(record: Record) -> Choice:
    """The upstream gauges that there is something to learn from, in the record's order."""
    if not record.upstream:
        raise DataError("Routing needs at least one upstream gauge.")
    needed = max(round(FEWEST_SHARED_DAYS * 24 / record.step_hours), FEWEST_SHARED_STEPS)
    likeness, faults = {}, []
    for name, values in record.upstream.items():
        both = np.isfinite(values) & np.isfinite(record.target)
        if both.sum() < needed:
            faults.append(f"{name} shares {both.sum()} steps with the target, and {needed} are needed")
        elif not np.ptp(values[both]) or not np.ptp(record.target[both]):
            faults.append(f"{name} or the target never changes while both are read")
        else:
            likeness[name] = np.corrcoef(values[both], record.target[both])[0, 1]
    if not likeness:
        raise DataError(f"No upstream gauge can be used: {'; '.join(faults)}.")
    ranked = sorted(likeness, key=lambda name: -likeness[name])
    faults += [f"{name} is not among the {MOST_GAUGES} most like the target" for name in ranked[MOST_GAUGES:]]
    names = tuple(name for name in likeness if name in ranked[:MOST_GAUGES])
    return Choice(names, tuple(f"Left out: {fault}." for fault in faults))


def fit_river(record: Record, names: tuple[str, ...], settings: Settings) -> tuple[River, Identified]:
    gauges = len(names) + 1
    readings = heights_of(record, names, np.zeros(gauges), np.ones(gauges))
    datums = np.nanquantile(readings, 0.002, axis=0)
    scales = np.nanmean(np.abs(readings - datums), axis=0)
    heights = (readings - datums) / scales
    target = heights[:, 0].copy()

    dynamics = network.fit_network(heights)
    trace = np.tile(network.fresh_trace(gauges), (len(heights) + 1, 1, 1))
    network.watch(dynamics, network.fresh_belief(gauges), heights, trace)
    longest = min(
        max(round(LONGEST_DELAY_HOURS / record.step_hours), LONGEST_DELAY_DAYS), LONGEST_DELAY_STEPS
    )
    found = identify(target, trace[1:, 1:, HEIGHT], min(longest, len(record) // 15))
    reaches = np.array(found.reaches)
    past = np.ones((len(names), int(reaches[:, DELAY].max()) + 2 + len(heights)))
    hidden = staged_outages(len(heights), np.ones((1, 1), dtype=bool))[:, 0]
    river = River(
        names=names,
        datums=datums,
        scales=scales,
        lowest=0.0 if record.quantity is Quantity.FLOW else -1e9,
        dynamics=dynamics,
        reaches=reaches,
        drift=fit_drift(found.base, following.send(reaches, past, trace), target, hidden, settings),
        trust=1.0,
        ranges=fit_ranges(trace[network.LAGS :]),
    )
    heights[hidden, 0] = np.nan
    return replace(river, trust=_trust(river, heights, np.where(hidden, target, np.nan))), found


def _trust(river: River, heights: Floats, hidden_target: Floats) -> float:
    """The mix of the two filters' estimates that best recovers the hidden readings, held near a half."""
    run, scored = river.run(river.fresh, heights), np.isfinite(hidden_target)
    watched = run.trace[1:, 0, HEIGHT][scored]
    gap, error = run.followed[1:, EXPECTED][scored] - watched, hidden_target[scored] - watched
    return float(0.25 + 0.5 * np.clip(gap @ error / (gap @ gap + 1e-12), 0.0, 1.0))
