"""`bankfull compare`: several models of one catchment, side by side."""

from pathlib import Path
from typing import Annotated

from bankfull.cli.output import JsonFlag, check_outputs, print_json, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.cli.workbench import INDEX, Area, File, Report, Split, Step, Target, present
from bankfull.formats.table import ReadOptions
from bankfull.operations.workbench.compare import compare_models
from bankfull.operations.workbench.files import Source, load_basin, load_index
from bankfull.web.reports.workbench import compare as pages
from bankfull.web.reports.workbench import judgement


@with_read_options
def compare(
    file: File,
    area_km2: Area = None,
    split: Split = None,
    index: Annotated[Path | None, INDEX] = None,
    target: Target = None,
    step: Step = None,
    report: Report = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Fit and validate DBM, DBMS, IHACRES, Bedford-Ouse and (with --index) TOPMODEL alike."""
    check_outputs([file, index], {"--report": report})
    source = Source(path=file, options=options, area_km2=area_km2, target=target, step=step, split=split)
    with progress_bar() as progress:
        result = compare_models(load_basin(source), load_index(index, options) if index else None, progress)
        if report:
            report.write_text(pages.comparison_page(f"Models of {file.name}", result), encoding="utf-8")
    if json:
        print_json(result.summary())
    else:
        present(judgement.periods(result.basin), pages.tables(result), pages.verdicts(result), report)
