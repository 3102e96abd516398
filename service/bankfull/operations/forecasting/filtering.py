"""Bringing a catchment's filter to a time, from the nearest checkpoint.

A late or corrected reading discards the checkpoints after it. The state is a function of the
readings alone, so running on from an earlier one gives what timely readings would have given.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bankfull.operations.forecasting.served import Served
from bankfull.operations.forecasting.sightings import Sightings
from bankfull.operations.inputs import Inputs
from bankfull.store import checkpoints, readings
from bankfull.store.checkpoints import Checkpoint
from bankfull.store.database import Transaction
from bankfull.store.readings import Readings
from bankfull_models.model import State

CHECKPOINT_PERIODS = (1, 8, 64, 512)
"""In steps. The last two multiples of each are kept, so a rewind costs in proportion to its lateness."""


@dataclass(frozen=True)
class Filtered:
    state: State
    sightings: Sightings
    doubts: tuple[str, ...]
    """What the checks say of the gauges."""
    checkpoints: list[Checkpoint]


@dataclass(frozen=True)
class FilterRun:
    inputs: Inputs
    served: Served
    at: int
    stored: Mapping[int, str]
    """The signature of each stored checkpoint, by time."""

    @property
    def signature(self) -> str:
        return self.served.digest + self.inputs.signature

    @property
    def settled(self) -> int:
        """The last step that no reading after `at` can change."""
        time = self.at - self.inputs.lag_seconds
        return time - time % self._step

    @cached_property
    def resume_from(self) -> int | None:
        """The checkpoint to start from: before `at`, so that the checks see the last step."""
        return max((time for time in self._valid if time < self.at and time <= self.settled), default=None)

    @property
    def first_step(self) -> int:
        time = self.resume_from
        return self.served.origin if time is None else time + self._step

    def outdated(self) -> list[int]:
        """Times of the checkpoints to drop. A replay leaves those of the live filter."""
        valid = self._valid
        keep = (self._wanted(self.settled) | self._wanted(max(valid, default=self.settled))) & valid
        return [time for time in self.stored if time not in keep]

    def run(self, checkpoint: Checkpoint | None, rows: Mapping[int, Readings]) -> Filtered:
        """`rows` holds each gauge's readings from `inputs.reach(first_step)` to `at`."""
        model, inputs = self.served.model, self.inputs
        if checkpoint is None:
            state, memory, sightings = model.initial_state(self.served.origin - self._step), None, Sightings()
        else:
            state = State(checkpoint.time, np.frombuffer(checkpoint.state, "<f8").copy())
            memory, sightings = (
                np.frombuffer(checkpoint.memory, "<f8").copy(),
                Sightings.from_json(checkpoint.seen),
            )
        wanted, saved = self._wanted(self.settled), []
        for stop in sorted(time for time in {*wanted, self.at} if time > state.time):
            prepared = inputs.prepare(rows, state.time + self._step, stop, memory)
            state, memory = model.advance(state, prepared.record), prepared.memory
            sightings = sightings.after(prepared.record)
            if stop in wanted:
                packed = (array.astype("<f8", copy=False).tobytes() for array in (memory, state.values))
                saved.append(
                    Checkpoint(inputs.catchment.key, stop, self.signature, sightings.to_json(), *packed)
                )
        return Filtered(state, sightings, prepared.doubts, saved)

    def run_alone(self, tx: Transaction) -> Filtered:
        key, time = self.inputs.catchment.key, self.resume_from
        checkpoint = None if time is None else checkpoints.load(tx, {key: time})[key]
        return self.run(
            checkpoint, readings.between(tx, self.inputs.keys, self.inputs.reach(self.first_step), self.at)
        )

    @property
    def _step(self) -> int:
        return self.inputs.catchment.step_seconds

    @cached_property
    def _valid(self) -> set[int]:
        signature = self.signature
        return {time for time, its in self.stored.items() if its == signature}

    def _wanted(self, time: int) -> set[int]:
        periods = (period * self._step for period in CHECKPOINT_PERIODS)
        return {time - time % period - back for period in periods for back in (0, period)}
