"""When each input was last seen, carried along with the filter so that no history need be read."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bankfull.times import HOUR, duration, iso
from bankfull_models.arrays import Floats
from bankfull_models.preparation.gauges import Role
from bankfull_models.record import Record

RECENT_SECONDS = 6 * HOUR
"""For this long, and at least two steps, a hole in the rain is held against the forecast."""

_UPSTREAM = "upstream:"


def named_inputs(record: Record) -> dict[str, Floats]:
    """What the record has, under the names by which a model's inputs are stored."""
    arrays = {
        Role.TARGET.value: record.target,
        Role.RAIN.value: record.rain_mm,
        Role.TEMPERATURE.value: record.temp_c,
        Role.EVAPORATION.value: record.pet_mm,
        **{_UPSTREAM + name: values for name, values in record.upstream.items()},
    }
    return {name: values for name, values in arrays.items() if values is not None}


@dataclass(frozen=True)
class Sightings:
    last: dict[str, int] = field(default_factory=dict)
    """The last step with a usable value, by input."""
    observed: float | None = None
    """The target's last usable value."""
    rain_gaps: list[int] = field(default_factory=list)
    """Recent steps whose rain is missing or incomplete."""

    def after(self, record: Record) -> "Sightings":
        last, observed, step = dict(self.last), self.observed, record.step_seconds
        for name, values in named_inputs(record).items():
            if (known := np.isfinite(values).nonzero()[0]).size:
                last[name] = record.start + int(known[-1]) * step
                if name == Role.TARGET:
                    observed = float(values[known[-1]])
        since = record.end - _recent(step)
        gaps = [time for time in self.rain_gaps if time > since]
        if record.rain_cover is not None:
            first = record.steps_before(since + 1)
            holes = first + (record.rain_cover[first:] < 0.999).nonzero()[0]
            gaps += (record.start + holes * step).tolist()
        return Sightings(last, observed, gaps)

    @property
    def newest(self) -> int | None:
        """The last step with a reading of the river, of a river upstream, or of rain."""
        weather = (Role.TEMPERATURE, Role.EVAPORATION)
        return max((time for name, time in self.last.items() if name not in weather), default=None)

    def shortfalls(self, inputs: tuple[str, ...], at: int, step: int, target: str) -> Iterator[str]:
        """A sentence for each of the model's inputs that is missing or old at `at`."""
        for name in inputs:
            last = self.last.get(name)
            since = (
                "at all" if last is None else f"since {iso(last)}, {duration(at - last)} before this forecast"
            )
            if name == Role.TARGET and last != at:
                yield f"No usable {target} reading {since}. The model is running uncorrected, with wider bounds."
            elif name == Role.RAIN and last != at:
                yield f"No rain reading {since}. Missing rain is not taken as dry, so the bounds are wider."
            elif name == Role.RAIN and self.rain_gaps:
                yield (
                    f"Rain is missing or incomplete for {len(self.rain_gaps)} of the last "
                    f"{_recent(step) // step} steps. Missing rain is not taken as dry."
                )
            elif name.startswith(_UPSTREAM) and last != at:
                yield f"No usable reading from the upstream gauge {name.removeprefix(_UPSTREAM)} {since}."
            elif last is None or at - last > _recent(step):
                yield f"No {name} reading {since}; the model was fitted with it, and is doing without."

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Sightings":
        return cls(**json.loads(text))


def _recent(step: int) -> int:
    return max(RECENT_SECONDS, 2 * step)
