"""Which gauges feed a catchment's model, and their stored readings as a checked record."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bankfull.store import catchments, readings
from bankfull.store.catchments import Catchment, Link
from bankfull.store.database import Transaction
from bankfull.store.readings import Readings
from bankfull.store.series import Series
from bankfull_models.arrays import Floats
from bankfull_models.preparation.gauges import Gauge, Prepared, Role
from bankfull_models.preparation.prepare import prepare
from bankfull_models.preparation.rating import Rating
from bankfull_models.preparation.stand_in import with_stand_in
from bankfull_models.quantities import Quantity

ROLES = {
    Quantity.FLOW: (Role.TARGET, Role.UPSTREAM),
    Quantity.LEVEL: (Role.TARGET, Role.UPSTREAM),
    Quantity.RAIN: (Role.RAIN,),
    Quantity.TEMPERATURE: (Role.TEMPERATURE,),
    Quantity.EVAPORATION: (Role.EVAPORATION,),
}
"""The roles that a gauge of each quantity can have, the usual one first."""


@dataclass(frozen=True)
class Inputs:
    catchment: Catchment
    quantity: Quantity
    links: tuple[Link, ...]
    stand_in: Link | None
    """A rated level gauge that fills the steps in which the flow gauge has no reading."""
    upstream: Mapping[str, Catchment]
    """The catchments that forecast its upstream gauges, by series id."""

    @property
    def series(self) -> list[Series]:
        return [link.series for link in (*self.links, self.stand_in) if link is not None]

    @property
    def keys(self) -> list[int]:
        return [gauge.key for gauge in self.series]

    @property
    def target(self) -> Link | None:
        return next((link for link in self.links if link.role == Role.TARGET), None)

    @cached_property
    def ratings(self) -> list[Rating]:
        return [rating.curve() for rating in self.catchment.spec.ratings]

    @cached_property
    def lag_seconds(self) -> int:
        """How far back a total may reach past a step's end: until then, that step can still change."""
        step = self.catchment.step_seconds
        return max((g.longest_span for g, _, _ in self.links if g.straddles >= step), default=0)

    @cached_property
    def signature(self) -> str:
        """Changes with anything but the readings that would change the record."""
        spec = self.catchment.spec
        gauges = [(role.value, weight) for _, role, weight in self.links]
        ratings = [rating.model_dump_json() for rating in spec.ratings]
        return hashlib.sha256(
            repr((self.keys, gauges, ratings, spec.area_km2, self.quantity.value)).encode()
        ).hexdigest()[:16]

    def period(self) -> tuple[int, int] | None:
        """The first and last step in which any gauge has a reading."""
        times = [t for g in self.series for t in (g.first_time, g.last_time) if t is not None]
        return (self.step_holding(min(times)), self.step_holding(max(times))) if times else None

    def step_holding(self, time: int) -> int:
        """The end of the step in which `time` lies."""
        return time + -time % self.catchment.step_seconds

    def reach(self, start: int) -> int:
        """The earliest reading that can matter to the steps from `start` on."""
        return start - 2 * self.catchment.step_seconds - self.lag_seconds

    def prepare(
        self, rows: Mapping[int, Readings], start: int, stop: int, memory: Floats | None = None
    ) -> Prepared:
        gauges = [_gauge(link, rows[link.series.key]) for link in self.links]
        run = partial(
            prepare,
            start=start,
            stop=stop,
            step_seconds=self.catchment.step_seconds,
            quantity=self.quantity,
            area_km2=self.catchment.spec.area_km2,
            memory=memory,
            ratings=self.ratings,
        )
        if self.stand_in is None:
            return run(gauges)
        level = _gauge(self.stand_in, rows[self.stand_in.series.key])
        return with_stand_in(run, gauges, level, self.ratings, self.catchment.step_seconds)

    def load(self, tx: Transaction, start: int, stop: int, memory: Floats | None = None) -> Prepared:
        """The steps from `start` to `stop` inclusive, as they are known now."""
        rows = readings.between(tx, self.keys, self.reach(start), stop + self.lag_seconds)
        return self.prepare(rows, start, stop, memory)


def inputs_of(
    catchment: Catchment, above: Mapping[int, Catchment], quantity: Quantity | None = None
) -> Inputs:
    """`above` holds the catchments upstream by key; `quantity` is that of the model to be run, if any."""
    quantity = quantity or _quantity_of(catchment)
    links = {link.series.id: link for link in catchment.links if link.role != Role.TARGET}
    upstream = {}
    for other in (above[key] for key in catchment.upstream_keys):
        if (gauge := _target_of(other, _quantity_of(other))) is not None:
            links[gauge.series.id] = Link(gauge.series, Role.UPSTREAM)
            upstream[gauge.series.id] = other
    if (target := _target_of(catchment, quantity)) is not None:
        links[target.series.id] = target
    level = _target_of(catchment, Quantity.LEVEL) if catchment.spec.ratings else None
    stand_in = None if level == target else level
    return Inputs(catchment, quantity, tuple(links[id] for id in sorted(links)), stand_in, upstream)


def load_inputs(tx: Transaction, catchment: Catchment, quantity: Quantity | None = None) -> Inputs:
    return inputs_of(catchment, catchments.by_keys(tx, catchment.upstream_keys), quantity)


def _quantity_of(catchment: Catchment) -> Quantity:
    if catchment.spec.target is not None:
        return Quantity(catchment.spec.target)
    only_level = _target_of(catchment, Quantity.FLOW) is None and _target_of(catchment, Quantity.LEVEL)
    return Quantity.LEVEL if only_level else Quantity.FLOW


def _target_of(catchment: Catchment, quantity: Quantity) -> Link | None:
    targets = {link.series.quantity: link for link in catchment.links if link.role == Role.TARGET}
    return targets.get(quantity) or (targets.get(Quantity.LEVEL) if catchment.spec.ratings else None)


def _gauge(link: Link, rows: Readings) -> Gauge:
    return Gauge(
        name=link.series.id,
        role=link.role,
        quantity=link.series.quantity,
        weight=link.weight,
        times=np.ascontiguousarray(rows["time"]),
        values=np.ascontiguousarray(rows["value"]),
        spans=np.ascontiguousarray(rows["span"]),
        quality=np.ascontiguousarray(rows["quality"]),
        rulings=np.ascontiguousarray(rows["ruling"]),
    )
