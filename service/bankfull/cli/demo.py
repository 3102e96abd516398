import os
import signal
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bankfull import logs
from bankfull.cli.output import print_table, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.cli.serve import Host
from bankfull.errors import InvalidInputError
from bankfull.formats.table import ReadOptions
from bankfull.settings import load_settings
from bankfull.times import iso

if TYPE_CHECKING:
    from bankfull.operations.demo.player import Player

USUAL_PORT = 8000


@with_read_options
def demo(
    data: Annotated[
        Path | None, typer.Option(help="Replay this record in place of simulated rivers.")
    ] = None,
    area_km2: Annotated[float | None, typer.Option(help="The area of the record's catchment.")] = None,
    target: Annotated[
        str | None, typer.Option(help="The column to replay, where there are several gauges.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8000, or any if that is taken.")
    ] = None,
    pace: Annotated[float, typer.Option(min=0, max=86400, help="Seconds for each step of the rivers.")] = 6,
    steps: Annotated[int | None, typer.Option(min=0, help="Stop after this many steps.")] = None,
    *,
    options: ReadOptions,
) -> None:
    """Run the whole service on rivers going into flood, on a fast clock. Nothing is kept."""
    from bankfull.api.app import create_app
    from bankfull.api.server import listen, server_for
    from bankfull.operations.demo import scripts
    from bankfull.operations.demo.player import Player
    from bankfull.operations.worker import Worker

    if data is None and (area_km2 is not None or target is not None):
        raise InvalidInputError("--area-km2 and --target go with --data.")
    settings = load_settings()
    logs.configure("warning")
    script = scripts.simulated() if data is None else scripts.recorded(data, options, area_km2, target)
    try:
        listener, url = listen(host, USUAL_PORT if port is None else port)
    except InvalidInputError:
        if port is not None:
            raise
        listener, url = listen(host, 0)
    typer.echo(f"{script.description} The first run compiles the models, which takes a minute or so.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        listener,
        tempfile.TemporaryDirectory(prefix="bankfull-demo-", ignore_cleanup_errors=True) as folder,
    ):
        player = Player(script, settings, Path(folder))
        with progress_bar() as progress:
            player.set_up(progress)
        server = server_for(create_app(player.service, Worker(player.service)))
        serving = threading.Thread(target=server.run, args=([listener],))
        serving.start()
        try:
            _play(player, url, pace, steps)
        finally:
            server.should_exit = True
            serving.join()


def _has_desktop() -> bool:
    """Without one, `webbrowser` might start a text browser in this terminal."""
    has_display = sys.platform in ("darwin", "win32") or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    return bool(has_display) and sys.stdout.isatty()


def _play(player: "Player", url: str, pace: float, steps: int | None) -> None:
    from bankfull.operations import tokens

    first = player.script.rivers[0].catchment
    _print_forecast(player, first.id, first.name)
    secret, _ = tokens.create(player.service, tokens.Access.OPERATOR, "demo", None, "demo")
    typer.echo(f"Dashboard       {url}/")
    typer.echo(f"API docs        {url}/docs")
    typer.echo(f"This forecast   {url}/v1/catchments/{first.id}/forecast")
    typer.echo(f"Operator token  {secret}")
    typer.echo(f"\nThe clock moves a step every {pace:g} s. Ctrl+C stops the demo.\n")
    if _has_desktop():
        threading.Thread(target=webbrowser.open, args=(f"{url}/",), daemon=True).start()
    played, due = 0, time.monotonic() + pace
    while steps is None or played < steps:
        time.sleep(max(due - time.monotonic(), 0))
        played, due = played + 1, time.monotonic() + pace
        if not player.advance():
            typer.echo("The record has ended.")
            return
        typer.echo(_step_line(player))


def _print_forecast(player: "Player", id: str, name: str) -> None:
    from bankfull.operations.forecasting import archive

    forecast = archive.latest(player.service, id)
    rows = [
        (iso(step.valid_at), f"{step.lead_hours:g}", step.q05, step.mean, step.q95)
        for step in (forecast.steps[lead - 1] for lead in (1, 3, 6, 12, 24, 48))
    ]
    title = f"{name}: forecast in {forecast.unit}, issued {iso(forecast.issued_at)}, {forecast.status}"
    print_table(title, ("valid at", "lead, h", "5%", "mean", "95%"), rows)
    for note in forecast.notes:
        typer.echo(note)


def _step_line(player: "Player") -> str:
    from bankfull.operations import overview

    found = overview.Overview.model_validate_json(overview.as_json(player.service))
    parts = [iso(found.time)]
    for feature in found.features:
        river = feature.properties
        remarks = [
            river.warning and f"{river.warning.severity} warning",
            river.status != "ok" and river.status,
        ]
        reading = "" if river.value is None else f" {river.value:.4g} {river.unit}"
        parts.append(feature.id + reading + "".join(f" ({remark})" for remark in remarks if remark))
    return "  ".join(parts)
