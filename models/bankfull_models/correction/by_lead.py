"""From the catchment's run to a forecast with bounds: the correction by lead and the error network."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bankfull_models.arrays import Floats, Ints, kernel
from bankfull_models.bounds.network import LEVELS, ErrorNetwork, Singles
from bankfull_models.correction.predictors import describe
from bankfull_models.filter.catchment import Catchment
from bankfull_models.filter.projection import project
from bankfull_models.filter.trace import BEST_FLOW
from bankfull_models.packing import pack, unpack


class Described(NamedTuple):
    """The catchment's own forecast, and what is known of it, by issue and lead."""

    flow: Floats
    slow: Floats
    highest: Floats
    """The highest flow from the issue time up to the lead."""
    terms: Floats
    features: Singles
    scales: Floats


def run_and_describe(
    catchment: Catchment,
    tape: Floats,
    trace: Floats,
    rows: Ints,
    leads: Ints,
    rain_mm: Floats,
    sighted: bool,
    seasonal: bool,
) -> Described:
    dry, _ = project(catchment, tape, trace, rows, np.zeros_like(rain_mm))
    wet, slow = project(catchment, tape, trace, rows, rain_mm)
    flow = trace[rows, BEST_FLOW][:, None] + (wet.take(leads, axis=1) - wet[:, :1])
    known = describe(catchment, tape, trace, rows, leads, rain_mm, dry, wet, float(sighted), float(seasonal))
    highest = flow + (np.maximum.accumulate(wet, axis=1) - wet)[:, leads]
    return Described(flow, slow[:, leads], highest, *known)


@kernel
def _correct(terms: Floats, weights: Floats) -> Floats:
    total = np.zeros(terms.shape[:2])
    for issue in range(terms.shape[0]):
        for lead in range(terms.shape[1]):
            for term in range(terms.shape[2]):
                total[issue, lead] += terms[issue, lead, term] * weights[lead, term]
    return total


def note_correction(features: Singles, correction: Floats, scales: Floats) -> None:
    """The last feature is the correction itself."""
    features[..., -1] = correction / (np.abs(correction) + scales)


@dataclass(frozen=True, kw_only=True)
class Correction:
    rungs: Ints
    """The leads that were fitted. Those between are interpolated."""
    weights: Floats
    """Shape (without and with known rain, rungs, terms)."""
    network: ErrorNetwork
    mean_trust: float
    """How much of the network's mean is added: what held up on held-out blocks."""

    @cached_property
    def between(self) -> tuple[Ints, Ints, Floats]:
        """For each lead, the rungs on either side of it and how far it is from the first to the second."""
        place = np.interp(
            np.log(np.arange(1, self.rungs[-1] + 1)), np.log(self.rungs), np.arange(len(self.rungs))
        )
        below = place.astype(np.int64)
        return below, np.minimum(below + 1, len(self.rungs) - 1), place - below

    @cached_property
    def _weights_by_lead(self) -> Floats:
        below, above, along = self.between
        return self.weights[:, below] * (1 - along[:, None]) + self.weights[:, above] * along[:, None]

    def apply(self, run: Described, leads: Ints, sighted: bool) -> tuple[Floats, Floats]:
        """The mean and the quantiles, before they are stretched and cushioned."""
        correction = _correct(run.terms, self._weights_by_lead[int(sighted)][leads - 1])
        note_correction(run.features, correction, run.scales)
        mean, quantiles = self.network.predict(run.features.reshape(correction.size, -1))
        centre = run.flow + correction
        return (
            centre + self.mean_trust * run.scales * mean.reshape(centre.shape),
            centre[..., None] + run.scales[..., None] * quantiles.reshape(*centre.shape, LEVELS),
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "rungs": self.rungs.tolist(),
            "weights": pack(self.weights),
            "network": self.network.to_json(),
            "mean_trust": self.mean_trust,
        }

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        return cls(
            rungs=np.array(values["rungs"], np.int64),
            weights=unpack(values["weights"]),
            network=ErrorNetwork.from_json(values["network"]),
            mean_trust=values["mean_trust"],
        )
