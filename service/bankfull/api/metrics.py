"""Prometheus metrics: this process's requests, and the whole deployment's vitals."""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bankfull.errors import UnavailableError
from bankfull.operations import vitals
from bankfull.operations.service import Service
from bankfull.times import HOUR


def registry_for(service: Service) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Vitals(service))
    return registry


class TimeRequests:
    """Times each request up to the start of its answer, by the name of its route."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self.app = app
        self._seconds = Histogram(
            "bankfull_request_seconds",
            "Time to answer a request.",
            ("route", "status"),
            buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10),
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        def observe(status: int) -> None:
            route = getattr(scope.get("route"), "name", None) or "other"
            self._seconds.labels(route, f"{status // 100}xx").observe(time.perf_counter() - started)

        async def timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                observe(message["status"])
            await send(message)

        try:
            await self.app(scope, receive, timed)
        except Exception:
            observe(500)
            raise


class _Vitals(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            found = vitals.measure(self._service)
        except UnavailableError:
            found = None
        yield _gauge("database_up", "Whether the database answers.", {(): found is not None})
        if found is None:
            return
        silence = self._service.wall_now() - (found.scheduler.time if found.scheduler else 0)
        last_cycle = {(): found.cycle.details["seconds"]} if found.cycle else {}
        statuses = {status: found.statuses[status] for status in ("ok", "degraded", "stale", "none")}
        ages = {id: hours * HOUR for id, hours in found.data_age_hours.items()}
        warnings = {
            (kind, str(seen).lower()): found.warnings[kind, seen]
            for kind in ("flood", "data")
            for seen in (True, False)
        }
        skills, drifting = (
            {id: skill for id, skill, _ in found.skills},
            sum(drifts for *_, drifts in found.skills),
        )
        yield _gauge("scheduler_silence_seconds", "Since any worker was last heard from.", {(): silence})
        yield _gauge("cycle_seconds", "How long the last cycle took.", last_cycle)
        yield _gauge(
            "cycle_lag_seconds", "How overdue the most overdue catchment is.", {(): found.cycle_lag_seconds}
        )
        yield _gauge("catchments", "Catchments by the status of their forecast.", statuses, ["status"])
        yield _gauge("data_age_seconds", "Age of the last river reading that was used.", ages, ["catchment"])
        yield _gauge("recent_skill", "Quantile skill of recent forecasts.", skills, ["catchment"])
        yield _gauge("models_drifting", "Models whose recent forecasts have fallen behind.", {(): drifting})
        yield _gauge("warnings", "Warnings in force.", warnings, ["kind", "acknowledged"])
        yield _gauge(
            "feeds", "Feeds, by whether their polls are failing.", found.feeds, ["service", "status"]
        )
        yield _gauge("jobs", "Unfinished jobs.", found.jobs, ["status"])
        yield _gauge("webhooks_failing", "Receivers with undelivered messages.", {(): found.failing_webhooks})


def _gauge(
    name: str, meaning: str, values: Mapping[Any, float], labels: Iterable[str] = ()
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"bankfull_{name}", meaning, labels=list(labels))
    for key, value in values.items():
        family.add_metric(key if isinstance(key, tuple) else [key], float(value))
    return family
