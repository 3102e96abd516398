import re
import unicodedata
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from bankfull.cli.output import JsonFlag, console, print_json, print_table, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.errors import InvalidInputError, describe
from bankfull.formats.notes import printable
from bankfull.formats.table import NO_OPTIONS, ReadOptions
from bankfull.settings import load_settings
from bankfull.times import iso

if TYPE_CHECKING:
    from bankfull.operations.feeds.adding.finishing import Added

BY = "command line"

_TARGETS = {"flow": "flow_m3s", "level": "level_m"}


class Rain(StrEnum):
    AUTO = "auto"
    GAUGES = "gauges"
    OPEN_METEO = "open-meteo"


@with_read_options
def add(
    source: Annotated[
        str, typer.Argument(metavar="GAUGE|FILE", help="usgs:SITE, ea:STATION, or a file of readings.")
    ],
    id: Annotated[
        str | None, typer.Option(help="The catchment's id; by default the gauge's or file's.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="By default the agency's name for it.")] = None,
    area_km2: Annotated[float | None, typer.Option(help="The catchment's area.")] = None,
    target: Annotated[
        str | None, typer.Option(help="A file's column to forecast; a gauge's flow or level.")
    ] = None,
    upstream: Annotated[str, typer.Option(metavar="COLUMN,...", help="A file's upstream gauges.")] = "",
    latitude: Annotated[
        float | None, typer.Option(help="Where to find rain: best the catchment's middle.")
    ] = None,
    longitude: Annotated[float | None, typer.Option(help="East is positive.")] = None,
    rain: Annotated[
        Rain,
        typer.Option(
            help="auto falls back on Open-Meteo (free for non-commercial use only); gauges never calls it."
        ),
    ] = Rain.AUTO,
    years: Annotated[
        float | None, typer.Option(help="How much of a gauge's history to load; 3 by default.")
    ] = None,
    step: Annotated[
        str | None, typer.Option(metavar="15min|1h|1d", help="1h, or 1d for daily readings.")
    ] = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Add a river: load its history, find rain, calibrate, verify and forecast. Run it again to resume."""
    from bankfull.operations.feeds.adding import running
    from bankfull.operations.feeds.adding.from_file import FileAddition
    from bankfull.operations.feeds.adding.from_gauge import GaugeAddition
    from bankfull.operations.health import readiness
    from bankfull.operations.service import open_service

    fields: dict[str, Any] = {"id": id, "name": name, "area_km2": area_km2, "step": step, "rain": rain.value}
    fields |= {"latitude": latitude, "longitude": longitude}
    path, given = Path(source), None
    try:
        if re.match(r"(?i)\s*(usgs|ea):", source):
            if upstream or options != NO_OPTIONS:
                raise InvalidInputError("--upstream and the options for reading a file are not for a gauge.")
            fields |= {
                "target": _TARGETS.get(target or "", target),
                **({} if years is None else {"years": years}),
            }
            given = GaugeAddition(gauge=source, **fields)
        elif not path.exists():
            raise InvalidInputError(
                f"{printable(source)} is neither a file nor a gauge such as usgs:05389000 or ea:1491TH."
            )
        elif years is not None:
            raise InvalidInputError("--years is for a gauge; all of a file is loaded.")
        else:
            fields |= {
                "id": id or _id_from(path),
                "name": name or id or printable(path.stem),
                "target": target,
            }
            gauges = tuple(column for column in upstream.split(",") if column.strip())
            from_file = FileAddition(upstream=gauges, **fields, **dict(options))
    except ValidationError as error:
        raise InvalidInputError(describe(map(_as_option, error.errors()))) from None
    service = open_service(load_settings())
    with progress_bar() as progress:
        if given is not None:
            added = running.add_gauge(service, given, BY, progress)
        else:
            added = running.add_file(service, path, from_file, BY, progress)
    if json:
        print_json(added)
        return
    _present(added)
    console().print(f"It is stored in {service.database}.", end=" ")
    if readiness(service, needs_scheduler=False).scheduler:
        console().print("The running server will keep it up to date.")
    else:
        console().print("Nothing is polled or forecast until `bankfull serve` runs.")


def _id_from(path: Path) -> str:
    plain = unicodedata.normalize("NFKD", path.stem).encode("ascii", "ignore").decode().lower()
    if not (id := re.sub(r"[^a-z0-9_]+", "-", plain).strip("-_")[:64]):
        raise InvalidInputError("No id can be made from the file's name; give --id.")
    return id


def _as_option(fault: Any) -> dict[str, Any]:
    field = str(next(iter(fault["loc"]), "latitude"))
    return {**fault, "loc": ["The gauge" if field == "gauge" else "--" + field.replace("_", "-")]}


def _present(added: "Added") -> None:
    from bankfull.web.reports import skill

    say, model = console().print, added.model
    say(
        f"Added {added.name} as {added.catchment}.",
        *(f"  {choice}" for choice in added.choices),
        "",
        sep="\n",
    )
    fitted, held_back = model.calibration, model.scores.held_back
    say(f"Calibrated on {iso(fitted.start)[:10]} to {iso(fitted.end)[:10]}. {model.summary.description}")
    say(
        f"Verified on {iso(held_back.start)[:10]} to {iso(held_back.end)[:10]}, held back from a trial fit, "
        "with no knowledge of coming rain.\n"
    )
    for table in skill.lead_tables(model.scores.candidate, model.unit):
        print_table(table.caption, table.headers, table.rows)
    for verdict in skill.skill_verdicts(model.scores.candidate):
        say(f"{verdict.level.capitalize()}: {verdict.text}")
    for kind, lines in (("Warning", added.warnings), ("Terms", added.terms)):
        for line in lines:
            say(f"{kind}: {line}")
    if added.forecast_at is None:
        say(f"\n{added.no_forecast} One will be as soon as recent readings arrive.")
    else:
        say(f"\nIssued the forecast for {iso(added.forecast_at)}: /v1/catchments/{added.catchment}/forecast")
