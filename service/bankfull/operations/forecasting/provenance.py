"""What a model was fitted on, kept with it so that each forecast can say where that lets it down."""

from collections.abc import Iterator

import numpy as np

from bankfull.fields import Shown
from bankfull.operations.forecasting.sightings import named_inputs
from bankfull.operations.inputs import Inputs
from bankfull_models.preparation.concerns import concerns
from bankfull_models.preparation.gauges import Role
from bankfull_models.record import Record


class Provenance(Shown):
    inputs: tuple[str, ...]
    """Under the names of `named_inputs`."""
    gauges: dict[Role, tuple[str, ...]]
    """Of the target and of the rain."""
    beat_persistence: bool
    concerns: tuple[str, ...]
    """About the record."""

    def doubts(self, inputs: Inputs) -> Iterator[str]:
        if not any(name == Role.RAIN or name.startswith(Role.UPSTREAM) for name in self.inputs):
            yield "The model has neither rain nor an upstream gauge, so it cannot foresee a flood."
        if not self.beat_persistence:
            yield "When it was verified, the model did no better than assuming that the river stays as it is."
        for role, now in _gauges(inputs).items():
            if now and (then := self.gauges[role]) and not {*now} & {*then}:
                yield f"The {role} gauge has changed from {then[0]} to {now[0]} since calibration; recalibrate."


def provenance_of(inputs: Inputs, fitted: Record, *, routes: bool, beat_persistence: bool) -> Provenance:
    used = tuple(
        name
        for name, values in named_inputs(fitted).items()
        if np.isfinite(values).any() and (routes or not name.startswith(Role.UPSTREAM))
    )
    return Provenance(
        inputs=used, gauges=_gauges(inputs), beat_persistence=beat_persistence, concerns=concerns(fitted)
    )


def _gauges(inputs: Inputs) -> dict[Role, tuple[str, ...]]:
    """A catchment's own flow and level count as one gauge, since a rating joins them."""
    own = f"{inputs.catchment.id}."
    names: dict[Role, tuple[str, ...]] = {Role.TARGET: (), Role.RAIN: ()}
    for gauge, role, _ in inputs.links:
        if role in names:
            names[role] += ("its own" if gauge.id == own + gauge.quantity else gauge.id.removeprefix(own),)
    return names
