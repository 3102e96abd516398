"""`bankfull topmodel`: calibrate TOPMODEL and write its simulation."""

from pathlib import Path
from typing import Annotated

from bankfull.cli.output import JsonFlag, check_outputs, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.cli.simulate import deliver
from bankfull.cli.workbench import INDEX, Area, File, Out, Report, Split, Step, Target
from bankfull.formats.table import ReadOptions
from bankfull.operations.workbench.files import Source, load_basin, load_index
from bankfull.operations.workbench.simulate import run_simulation
from bankfull_models.simulation.comparison import ModelName


@with_read_options
def topmodel(
    file: File,
    index: Annotated[Path, INDEX],
    step: Step = None,
    area_km2: Area = None,
    split: Split = None,
    target: Target = None,
    out: Out = None,
    report: Report = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Calibrate TOPMODEL, check its water balance, and simulate every step with bounds."""
    check_outputs([file, index], {"--out": out, "--report": report})
    source = Source(path=file, options=options, area_km2=area_km2, target=target, step=step, split=split)
    with progress_bar() as progress:
        result = run_simulation(
            ModelName.TOPMODEL, load_basin(source), load_index(index, options), progress=progress
        )
    deliver(result, f"TOPMODEL of {file.name}", out, report, json)
