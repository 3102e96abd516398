"""`bankfull sensitivity`: which of a model's parameters matter."""

from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, check_outputs, print_json, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.cli.workbench import INDEX, Area, File, Report, Step, Target, present
from bankfull.formats.table import ReadOptions
from bankfull.operations.executor import open_executor
from bankfull.operations.workbench.files import Source, load_basin, load_index
from bankfull.operations.workbench.sensitivity import study_sensitivity
from bankfull.settings import load_settings
from bankfull.web.reports.workbench import sensitivity as pages
from bankfull_models.simulation.comparison import ModelName


@with_read_options
def sensitivity(
    file: File,
    model: Annotated[ModelName, typer.Option(metavar="NAME", help=f"One of {', '.join(ModelName)}.")],
    area_km2: Area = None,
    split: Annotated[str | None, typer.Option(metavar="DATE", help="Use only the steps before this.")] = None,
    index: Annotated[Path | None, INDEX] = None,
    runs: Annotated[int, typer.Option(help="Size of the GLUE sample: a power of two, 128 to 8192.")] = 1024,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="NAME=LOW:HIGH", help="A factor's range, or NAME=VALUE to fix it."),
    ] = None,
    target: Target = None,
    step: Step = None,
    report: Report = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Find which parameters to refine, fix or distrust, by GLUE and global sensitivity analysis."""
    check_outputs([file, index], {"--report": report})
    source = Source(path=file, options=options, area_km2=area_km2, target=target, step=step, split=split)
    basin, distribution = load_basin(source), load_index(index, options) if index else None
    settings = load_settings()
    with progress_bar() as progress, open_executor(settings.dask_address, settings.processes) as executor:
        result = study_sensitivity(
            model, basin, distribution, executor, runs=runs, ranges=ranges or (), progress=progress
        )
    if report:
        report.write_text(pages.sensitivity_page(f"Sensitivity of {file.name}", result), encoding="utf-8")
    if json:
        print_json(result.summary())
    else:
        present(pages.headline(result), pages.tables(result), pages.verdicts(result), report)
        typer.echo(f"For a second pass, add: {result.next_pass}")
