"""Which gauges lie above which, and how long the water takes between them."""

from graphlib import TopologicalSorter

from bankfull.fields import Shown
from bankfull.operations import model_versions
from bankfull.operations.inputs import load_inputs
from bankfull.operations.service import Service
from bankfull.store import catchments
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull_models.preparation.gauges import Role

MOST_EACH_WAY = 12


class Reach(Shown):
    """From a gauge upstream to a catchment's own."""

    series: str
    catchment: str | None
    """The one that forecasts the upstream gauge, if any does."""
    travel_hours: float | None
    """As the active model has it; null where it does not use the gauge."""


class Station(Shown):
    catchment: str
    reaches: list[Reach]


def links(service: Service) -> dict[str, list[str]]:
    """For each catchment that has any, those directly upstream."""
    with service.database.read() as tx:
        network, ids = catchments.network(tx), {key: id for id, key in catchments.keys_by_id(tx).items()}
    return {ids[key]: sorted(ids[other] for other in above) for key, above in network.items()}


def along_river(service: Service, id: str) -> list[Station]:
    """A catchment with the nearest of those that feed it and of those that it feeds, upstream first."""
    with service.database.read() as tx:
        key, above = catchments.get(tx, id).key, catchments.network(tx)
        below: dict[int, list[int]] = {}
        for lower, uppers in above.items():
            for upper in uppers:
                below.setdefault(upper, []).append(lower)
        found = catchments.by_keys(tx, {*_nearest(key, above), *_nearest(key, below)})
        order = TopologicalSorter({member: found.keys() & above.get(member, ()) for member in found})
        return [_station(tx, found[member]) for member in order.static_order()]


def _nearest(key: int, neighbours: dict[int, list[int]]) -> list[int]:
    reached = [key]
    for member in reached:
        new = [other for other in neighbours.get(member, ()) if other not in reached]
        reached += new[: MOST_EACH_WAY + 1 - len(reached)]
    return reached


def _station(tx: Transaction, catchment: Catchment) -> Station:
    inputs, version = load_inputs(tx, catchment), catchment.active_model
    gauges = [link.series.id for link in inputs.links if link.role == Role.UPSTREAM]
    hours = (
        model_versions.load(tx, catchment, version).summary.travel_times_hours if gauges and version else {}
    )
    owners = {series: other.id for series, other in inputs.upstream.items()}
    reaches = [Reach(series=g, catchment=owners.get(g), travel_hours=hours.get(g)) for g in gauges]
    return Station(catchment=catchment.id, reaches=reaches)
