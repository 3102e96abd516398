import gc
import os
import signal
from contextlib import suppress
from typing import Annotated

import typer

from bankfull import logs
from bankfull.settings import load_settings

Host = Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 for all.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any that is free.")]


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    worker: Annotated[bool, typer.Option(help="Run the scheduler, feeds and jobs here too.")] = True,
) -> None:
    """Run the API, the dashboard and the worker."""
    from bankfull.api.app import create_app
    from bankfull.api.server import listen, server_for
    from bankfull.operations.service import open_service
    from bankfull.operations.worker import Worker

    settings = load_settings()
    logs.configure(settings.log_level)
    service = open_service(settings)
    running = Worker(service) if worker else None
    app = create_app(service, running)
    gc.freeze()  # or each full collection would walk all that was imported, and requests would wait
    listener, url = listen(host, port)
    typer.echo(f"Bankfull is at {url} (API: {url}/docs), with its data in {service.database}")
    # Uvicorn shuts down and then raises the signal again; this way that ends in an ordinary exit.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        server_for(app).run([listener])
    if running and running.is_stuck:
        os._exit(0)
