"""A river's two filters run together: the gauges watch one another, and the target follows its inflows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.patching.smoother import Dynamics
from bankfull_models.record import Record
from bankfull_models.routing import following, network
from bankfull_models.routing.following import (
    EXPECTED,
    GAIN,
    INNOVATION,
    MISSED,
    OFFSET,
    RIPPLE,
    ROUTED,
    Drift,
)
from bankfull_models.routing.network import HEIGHT, SENT
from bankfull_models.routing.predictors import describe
from bankfull_models.routing.reach import DELAY, route


class Run(NamedTuple):
    """The filters' course through some steps. Row 0 is the step before them."""

    belief: Floats
    covariance: Floats
    trace: Floats
    """Shape (rows, gauges, network.TRACED); the target is gauge 0."""
    followed: Floats
    """Shape (rows, following.FOLLOWED)."""
    past: Floats
    """The upstream heights, shaped (gauges, steps): those of the rows, after enough to span any delay."""

    def last(self) -> "Run":
        """Only what the next step needs."""
        return self._replace(
            trace=self.trace[-1:], followed=self.followed[-1:], past=self.past[:, len(self.trace) - 1 :]
        )

    def past_at(self, row: int) -> Floats:
        return self.past[:, row : row + self.past.shape[1] - len(self.trace) + 1]


def heights_of(record: Record, names: Sequence[str], datums: Floats, scales: Floats) -> Floats:
    """Shape (steps, gauges), the target first."""
    heights = np.empty((len(record), len(datums)))
    heights[:, 0] = record.target
    for gauge, name in enumerate(names, 1):
        heights[:, gauge] = record.upstream.get(name, np.nan)
    heights[np.isinf(heights)] = np.nan
    return (heights - datums) / scales


@dataclass(frozen=True, kw_only=True)
class River:
    names: tuple[str, ...]
    """Of the upstream gauges."""
    datums: Floats
    scales: Floats
    """A gauge's height is (reading - datum) / scale. The target comes first."""
    lowest: float
    """No forecast is below this, in the target's unit."""
    dynamics: Dynamics
    reaches: Floats
    """A row for each upstream gauge, with the fields of `Reach`."""
    drift: Drift
    trust: float
    """The transfer function's weight, against the network filter's, in the estimate of a silent target."""
    ranges: Floats

    @cached_property
    def fresh(self) -> Run:
        gauges = len(self.reaches) + 1
        return Run(
            network.fresh_belief(gauges),
            following.fresh_covariance(),
            network.fresh_trace(gauges)[None],
            following.fresh_row(self.drift)[None],
            np.ones((gauges - 1, int(self.reaches[:, DELAY].max()) + 2)),
        )

    @property
    def memory_size(self) -> int:
        return sum(part.size for part in self.fresh)

    def remember(self, run: Run) -> Floats:
        return np.concatenate([part.ravel() for part in run.last()])

    def recall(self, memory: Floats) -> Run:
        parts, at = [], 0
        for part in self.fresh:
            parts.append(memory[at : at + part.size].reshape(part.shape).copy())
            at += part.size
        return Run(*parts)

    def heights(self, record: Record) -> Floats:
        return heights_of(record, self.names, self.datums, self.scales)

    def in_unit(self, height: Floats) -> Floats:
        value: Floats = np.maximum(height * self.scales[0] + self.datums[0], self.lowest)
        return value

    def run(self, before: Run, heights: Floats) -> Run:
        rows = len(heights) + 1
        run = Run(
            before.belief.copy(),
            before.covariance.copy(),
            np.empty((rows, *before.trace.shape[1:])),
            np.empty((rows, following.FOLLOWED)),
            np.concatenate([before.past, np.empty((len(self.reaches), rows - 1))], axis=1),
        )
        run.trace[0], run.followed[0] = before.trace[0], before.followed[0]
        watched = heights.copy()
        if not self.drift.state_adaption:
            watched[:, 0] = np.nan
        network.watch(self.dynamics, run.belief, watched, run.trace)
        routed = following.send(self.reaches, run.past, run.trace)
        following.follow(self.drift, run.covariance, routed, heights[:, 0].copy(), run.followed)
        return run

    def now(self, run: Run, rows: Ints) -> Floats:
        """The target's reading, or the best estimate of it."""
        watched, followed = run.trace[rows, 0, HEIGHT], run.followed[rows]
        trust = self.trust * followed[:, MISSED] if self.drift.state_adaption else 1.0
        mixed = watched + trust * (followed[:, EXPECTED] - watched)
        now: Floats = np.maximum(mixed, np.minimum(watched, 0.0))
        return now

    def predictors(self, run: Run, rows: Ints, now: Floats) -> Floats:
        errors = run.followed[rows][:, [RIPPLE, INNOVATION]]
        return np.concatenate([describe(self.ranges, run.trace, rows, now), errors], axis=1)

    def coasting(self, run: Run, rows: Ints, steps: int) -> Floats:
        """The change to come from water that has passed the upstream gauges, were they to hold steady."""
        return _coast(self.reaches, run.trace, run.past, rows, steps) * run.followed[rows, GAIN, None]

    def simulated(self, run: Run, rows: Ints, leads: Ints, routed_change: Floats) -> Floats:
        """The target's height by the transfer function alone, as the filter's corrections fade."""
        drift, followed = self.drift, run.followed[rows]
        gain, offset, ripple = (
            left[:, None] * (steps / (1 + steps)) ** leads
            for left, steps in (
                (followed[:, GAIN] - 1, drift.gain_steps),
                (followed[:, OFFSET], drift.offset_steps),
                (followed[:, RIPPLE], drift.ripple_steps),
            )
        )
        height: Floats = (
            drift.base + (1 + gain) * (followed[:, ROUTED, None] + routed_change) + offset + ripple
        )
        return height


@kernel
def _coast(reaches: Floats, trace: Floats, past: Floats, rows: Ints, steps: int) -> Floats:
    change, steady = np.zeros((len(rows), steps)), np.empty(steps)
    kept = past.shape[1] - len(trace) + 1
    for issue in range(len(rows)):
        row = rows[issue]
        for gauge in range(len(reaches)):
            steady[:] = trace[row, gauge + 1, HEIGHT]
            sent = route(reaches, gauge, trace[row, gauge + 1, SENT], past[gauge, row : row + kept], steady)
            for step in range(steps):
                change[issue, step] += sent[step]
    return change
