"""`bankfull hindcast`: how well a river would have been forecast."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, check_outputs, console, print_json, print_table, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.errors import InvalidInputError
from bankfull.formats.rain_forecasts import read_rain_forecasts
from bankfull.formats.table import ReadOptions
from bankfull.operations.hindcast import Findings, Plan, run_hindcast, write_forecasts
from bankfull.operations.records import load_record
from bankfull.times import parse_time
from bankfull.web.reports import hindcast as pages
from bankfull.web.reports import skill, thresholds
from bankfull_models.forecast import RainForecast
from bankfull_models.methods import METHODS
from bankfull_models.model import FutureRain, Settings

_MODEL, _OUTPUT = "The model", "Output"


class KnownRain(StrEnum):
    NONE = "none"
    OBSERVED = "observed"


@with_read_options
def hindcast(
    file: Annotated[Path, typer.Argument(help="A record of flow or level, with rain or upstream gauges.")],
    split: Annotated[
        str, typer.Option(metavar="DATE", help="Calibrate before this; forecast from it on. UTC.")
    ],
    area_km2: Annotated[float | None, typer.Option(help="The catchment's area.")] = None,
    leads: Annotated[
        str | None,
        typer.Option(
            metavar="HOURS,...", help="Lead times in hours, such as 1,3,6. The default suits the step."
        ),
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="COLUMN", help="The gauge to forecast.")] = None,
    upstream: Annotated[str, typer.Option(metavar="COLUMN,...", help="Gauges to route from.")] = "",
    future_rain: Annotated[
        KnownRain, typer.Option(help="What each forecast knows of the rain after its issue time.")
    ] = KnownRain.NONE,
    rain_forecasts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replay an archive of rain forecasts.")
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="VALUE", help="Also judge warnings of passing this within the longest lead."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {', '.join(METHODS)}. The default is extended, or routing with --upstream.",
            rich_help_panel=_MODEL,
        ),
    ] = None,
    no_state_adaption: Annotated[
        bool,
        typer.Option(
            "--no-state-adaption", help="Do not correct the stores by each reading.", rich_help_panel=_MODEL
        ),
    ] = False,
    no_gain_adaption: Annotated[
        bool, typer.Option("--no-gain-adaption", help="Do not track a drifting gain.", rich_help_panel=_MODEL)
    ] = False,
    no_variance_adaption: Annotated[
        bool,
        typer.Option(
            "--no-variance-adaption", help="Do not track the size of the errors.", rich_help_panel=_MODEL
        ),
    ] = False,
    table1: Annotated[
        bool,
        typer.Option("--table1", help="Add Table 1 of Young (2002) for this river.", rich_help_panel=_OUTPUT),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write every forecast.", rich_help_panel=_OUTPUT)
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page with plots.", rich_help_panel=_OUTPUT)
    ] = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Calibrate on a record's early part, forecast from every later step, and score the forecasts."""
    split_at, lead_hours = parse_time(split, "--split"), _hours(leads)
    if rain_forecasts and future_rain is KnownRain.OBSERVED:
        raise InvalidInputError("Give either --rain-forecasts or --future-rain observed, not both.")
    check_outputs([file, rain_forecasts], {"--out": out, "--report": report})
    with progress_bar() as progress:
        progress(0.0, "Reading and checking the record")
        gauges = [name for name in upstream.split(",") if name.strip()]
        loaded = load_record(file, options, area_km2=area_km2, target=target, upstream=gauges)
        rain: FutureRain = "observed" if future_rain is KnownRain.OBSERVED else "none"
        if rain_forecasts:
            assumed: list[str] = []
            rain = _read_archive(rain_forecasts, loaded.record.step_seconds, options, assumed)
            loaded = replace(loaded, notes=(*loaded.notes, *(f"Rain forecasts: {note}" for note in assumed)))
        settings = Settings(
            state_adaption=not no_state_adaption,
            gain_adaption=not no_gain_adaption,
            variance_adaption=not no_variance_adaption,
        )
        plan = Plan(
            split=split_at,
            lead_hours=lead_hours,
            method=method,
            settings=settings,
            future_rain=rain,
            threshold=threshold,
            table1=table1,
        )
        trial = run_hindcast(loaded, plan, progress)
        if out:
            progress(0.97, "Writing the forecasts")
            write_forecasts(trial.forecasts, out)
        if report:
            progress(0.99, "Writing the report")
            report.write_text(pages.hindcast_page(file.name, trial, loaded.flags), encoding="utf-8")
    if json:
        print_json(trial.findings)
    else:
        _present(trial.findings, [path for path in (out, report) if path])


def _hours(text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InvalidInputError(f"--leads: {text!r} is not a list of hours such as 1,3,6.") from None


def _read_archive(
    path: Path, step_seconds: int, options: ReadOptions, notes: list[str]
) -> list[RainForecast]:
    """The options for dates, numbers and text hold for both files; those for columns are the record's."""
    common = options.model_dump(include={"timezone", "date_order", "decimal", "encoding"})
    try:
        return read_rain_forecasts(path, step_seconds, ReadOptions(**common), notes=notes)
    except InvalidInputError as error:
        raise InvalidInputError(f"--rain-forecasts: {error}") from None


def _present(findings: Findings, written: list[Path]) -> None:
    say = console().print
    say(pages.headline(findings), findings.model.description, "", sep="\n")
    tables = skill.lead_tables(findings.verification, findings.unit)
    if findings.verification.peaks:
        tables.append(skill.peak_summary(findings.verification, findings.unit))
    if findings.threshold:
        tables.append(thresholds.decision_table(findings.threshold, findings.unit))
    if findings.table1:
        tables.append(pages.table1(findings.table1))
    for table in tables:
        print_table(table.caption, table.headers, table.rows)
    for verdict in pages.verdicts(findings):
        say(f"{verdict.level.capitalize()}: {verdict.text}")
    for note in findings.notes:
        say(f"Note: {note}")
    for path in written:
        say(f"Wrote {path}")
