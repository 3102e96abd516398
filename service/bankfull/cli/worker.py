import os
import signal
import threading

import typer

from bankfull import logs
from bankfull.settings import load_settings


def worker() -> None:
    """Run the scheduler, feeds and jobs alone, beside `serve --no-worker`."""
    from bankfull.operations.service import open_service
    from bankfull.operations.worker import Worker

    settings = load_settings()
    logs.configure(settings.log_level)
    running, stopping = Worker(open_service(settings)), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    running.start()
    typer.echo(f"The worker is running on {running.service.database}")
    while not stopping.wait(0.5):
        pass
    running.stop()
    if running.is_stuck:
        os._exit(0)
