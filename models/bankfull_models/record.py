"""A river's checked data on regular steps: what every model is fitted to and run on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.quantities import Quantity


@dataclass(frozen=True, kw_only=True)
class Record:
    """Arrays of one length, a value per step. NaN is missing; None is a quantity nobody measures."""

    start: int
    """End of the first step."""
    step_seconds: int
    target: Floats
    quantity: Quantity = Quantity.FLOW
    """What `target` is: flow, or level above any datum."""
    area_km2: float | None = None
    rain_mm: Floats | None = None
    """Rain that was measured in the step; only a lower bound where `rain_cover` is below one."""
    rain_cover: Floats | None = None
    """Share of each step that the rain readings cover. None: all of it wherever rain is not NaN."""
    temp_c: Floats | None = None
    pet_mm: Floats | None = None
    upstream: Mapping[str, Floats] = field(default_factory=dict)
    """Flow or level at upstream and neighbouring gauges, by name."""

    def __len__(self) -> int:
        return len(self.target)

    @property
    def step_hours(self) -> float:
        return self.step_seconds / 3600

    @property
    def end(self) -> int:
        """End of the last step."""
        return self.start + (len(self) - 1) * self.step_seconds

    @property
    def times(self) -> Ints:
        return self.start + self.step_seconds * np.arange(len(self), dtype=np.int64)

    def steps_before(self, time: int) -> int:
        """How many steps end before `time`, which is also the index of the first that does not."""
        return min(max(-((self.start - time) // self.step_seconds), 0), len(self))

    def cut(self, first: int, stop: int | None = None) -> "Record":
        """The steps from index `first` up to, but without, `stop`."""

        def part(values: Floats | None) -> Floats | None:
            return None if values is None else values[first:stop]

        return replace(
            self,
            start=self.start + first * self.step_seconds,
            target=self.target[first:stop],
            rain_mm=part(self.rain_mm),
            rain_cover=part(self.rain_cover),
            temp_c=part(self.temp_c),
            pet_mm=part(self.pet_mm),
            upstream={name: values[first:stop] for name, values in self.upstream.items()},
        )
