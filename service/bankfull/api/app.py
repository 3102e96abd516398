"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import metadata

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from bankfull.api import problems
from bankfull.api.caching import ETags
from bankfull.api.metrics import TimeRequests, registry_for
from bankfull.api.rates import RateLimits
from bankfull.api.routes import (
    admin,
    catchments,
    dashboard,
    feeds,
    forecasts,
    jobs,
    models,
    monitoring,
    patches,
    rain_forecasts,
    readings,
    series,
    warnings,
)
from bankfull.operations.executor import Pool
from bankfull.operations.forecasting.latest import Lookups
from bankfull.operations.model_reports import Studies
from bankfull.operations.service import Service
from bankfull.operations.worker import Worker

_DESCRIPTION = """
Flood forecasts with error bounds. Times are UTC, and rain at a time is the total of the period ending then.

Writes need `Authorization: Bearer TOKEN`. Errors are RFC 9457 problem details. Lists are paged: follow `next`.
A JSON body may be up to {settings.max_json_mb:g} MB, and a body of readings up to {settings.max_upload_mb:g} MB.
"""

_ROUTES = (
    forecasts,
    rain_forecasts,
    warnings,
    catchments,
    readings,
    series,
    models,
    patches,
    feeds,
    jobs,
    admin,
    monitoring,
    dashboard,
)


def create_app(service: Service, worker: Worker | None = None) -> FastAPI:
    """With a `worker`, it runs for as long as the application does."""

    settings = service.settings
    studies = Studies(Pool(settings.dask_address, 1, background=True))

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        if worker is not None:
            await run_in_threadpool(worker.start)
        yield
        studies.pool.shutdown()
        if worker is not None:
            await run_in_threadpool(worker.stop)

    app = FastAPIOffline(
        title="Bankfull",
        version=metadata.version("bankfull"),
        description=_DESCRIPTION.format(settings=settings),
        redoc_url=None,
        lifespan=lifespan,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        strict_content_type=False,
    )
    app.state.service, app.state.has_worker, app.state.studies = service, worker is not None, studies
    app.state.lookups = Lookups()
    problems.install(app)
    for module in _ROUTES:
        app.include_router(module.router)
    app.add_middleware(ETags)
    app.add_middleware(RateLimits, settings.max_reads_per_second, settings.max_writes_per_second)
    app.state.metrics = registry_for(service)
    app.add_middleware(TimeRequests, app.state.metrics)
    if origins := settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["Authorization", "If-None-Match", "Last-Event-ID"],
            expose_headers=["ETag", "Location", "Retry-After"],
        )
    return app
