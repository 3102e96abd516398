"""`bankfull simulate`: flow from rain and weather alone, for planning."""

from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, check_outputs, print_json, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.cli.workbench import INDEX, Area, File, Out, Report, Split, Step, Target, present
from bankfull.formats.table import ReadOptions
from bankfull.operations.workbench.files import Source, load_basin, load_index, load_weather
from bankfull.operations.workbench.simulate import Scenario, Simulation, run_simulation
from bankfull.web.reports.workbench import judgement
from bankfull.web.reports.workbench import simulate as pages
from bankfull_models.simulation.comparison import ModelName

_SCENARIO = "The scenario"


@with_read_options
def simulate(
    file: File,
    model: Annotated[
        ModelName, typer.Option(metavar="NAME", help="One of dbms, ihacres, bedford-ouse and topmodel.")
    ] = ModelName.DBMS,
    area_km2: Area = None,
    split: Split = None,
    index: Annotated[Path | None, INDEX] = None,
    weather: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Run on this weather; it needs no flow.", rich_help_panel=_SCENARIO
        ),
    ] = None,
    rain_factor: Annotated[float, typer.Option(help="Multiply the rain.", rich_help_panel=_SCENARIO)] = 1.0,
    warming: Annotated[float, typer.Option(help="Add this many °C.", rich_help_panel=_SCENARIO)] = 0.0,
    evaporation_factor: Annotated[
        float, typer.Option(help="Multiply the potential evaporation.", rich_help_panel=_SCENARIO)
    ] = 1.0,
    target: Target = None,
    step: Step = None,
    out: Out = None,
    report: Report = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Calibrate a model on a record, then run it on that weather, a changed one, or another."""
    check_outputs([file, index, weather], {"--out": out, "--report": report})
    scenario = Scenario(rain_factor=rain_factor, warming_c=warming, evaporation_factor=evaporation_factor)
    source = Source(path=file, options=options, area_km2=area_km2, target=target, step=step, split=split)
    with progress_bar() as progress:
        basin = load_basin(source)
        result = run_simulation(
            model,
            basin,
            load_index(index, options) if index else None,
            weather=load_weather(weather, options, basin) if weather else None,
            scenario=scenario,
            progress=progress,
        )
    deliver(result, f"Simulation of {file.name}", out, report, json)


def deliver(result: Simulation, title: str, out: Path | None, report: Path | None, json: bool) -> None:
    if out:
        result.write(out)
    if report:
        report.write_text(pages.simulation_page(title, result), encoding="utf-8")
    if json:
        print_json(result.summary())
        return
    fit = result.fit
    tables = [judgement.parameter_table(fit.model, result.basin), judgement.score_table(fit.performance)]
    present(pages.headline(result), tables + pages.run_tables(result), pages.verdicts(result), out, report)
