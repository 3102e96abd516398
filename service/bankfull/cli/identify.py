"""`bankfull identify`: find a catchment's data-based mechanistic model, and question it."""

from bankfull.cli.output import JsonFlag, check_outputs, print_json, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.cli.workbench import Area, File, Report, Split, Step, Target, present
from bankfull.formats.table import ReadOptions
from bankfull.operations.workbench.files import Source, load_basin
from bankfull.operations.workbench.identify import identify_basin
from bankfull.web.reports.workbench import identify as pages
from bankfull.web.reports.workbench import judgement
from bankfull.web.reports.workbench.uncertainty import range_table


@with_read_options
def identify(
    file: File,
    area_km2: Area = None,
    split: Split = None,
    target: Target = None,
    step: Step = None,
    report: Report = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Identify a catchment's stores, delay and nonlinearity, and say how far to trust them."""
    check_outputs([file], {"--report": report})
    source = Source(path=file, options=options, area_km2=area_km2, target=target, step=step, split=split)
    with progress_bar() as progress:
        result = identify_basin(load_basin(source), progress)
        if report:
            report.write_text(
                pages.identification_page(f"Identification of {file.name}", result), encoding="utf-8"
            )
    if json:
        print_json(result.summary())
        return
    tables = (
        pages.structure_table(result.study, most=6),
        range_table(result.study),
        judgement.score_table(result.study.performance),
        judgement.check_table(result.checks),
    )
    heading = f"{judgement.periods(result.basin)}\n{pages.description(result)}"
    present(heading, tables, pages.verdicts(result), report)
