"""The state of the whole deployment in figures. They come from the database, so any process can give them."""

from collections import Counter
from dataclasses import dataclass

from pydantic_core import from_json

from bankfull.operations import overview
from bankfull.operations.service import Service
from bankfull.store import feeds, heartbeats, jobs, schedule, skill, webhooks
from bankfull.store.heartbeats import Heartbeat


@dataclass(frozen=True)
class Vitals:
    scheduler: Heartbeat | None
    cycle: Heartbeat | None
    cycle_lag_seconds: int
    statuses: Counter[str]
    data_age_hours: dict[str, float]
    skills: list[tuple[str, float, bool]]
    """Catchment, recent skill, and whether it is drifting."""
    warnings: Counter[tuple[str, bool]]
    """By kind, and whether acknowledged."""
    feeds: dict[tuple[str, str], int]
    jobs: dict[str, int]
    failing_webhooks: int


def measure(service: Service) -> Vitals:
    glances = {found["id"]: found["properties"] for found in from_json(overview.as_json(service))["features"]}
    active = (
        (kind, glance[field])
        for glance in glances.values()
        for kind, field in (("flood", "warning"), ("data", "notice"))
    )
    with service.database.read() as tx:
        return Vitals(
            scheduler=heartbeats.last(tx, heartbeats.SCHEDULER),
            cycle=heartbeats.last(tx, heartbeats.CYCLE),
            cycle_lag_seconds=schedule.lag(tx, service.now(), service.wait_seconds()),
            statuses=Counter(glance["status"] for glance in glances.values()),
            data_age_hours={
                id: g["data_age_hours"] for id, g in glances.items() if g["data_age_hours"] is not None
            },
            skills=skill.every(tx),
            warnings=Counter((kind, brief["acknowledged"]) for kind, brief in active if brief),
            feeds=feeds.counts(tx),
            jobs=jobs.count_unfinished(tx),
            failing_webhooks=sum(webhook.failures > 0 for webhook in webhooks.behind(tx)),
        )
