"""`bankfull patch`."""

from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, console, print_json, print_table, progress_bar
from bankfull.cli.reading import with_read_options
from bankfull.formats.table import ReadOptions
from bankfull.operations.patch_file import patch_file
from bankfull.times import HOUR, duration


@with_read_options
def patch(
    file: Annotated[Path, typer.Argument(help="A record of one or more flow or level gauges.")],
    out: Annotated[Path, typer.Option(metavar="CSV", help="Where to write the patched record.")],
    diagonal: Annotated[
        bool, typer.Option("--diagonal", help="Fit a diagonal Q: the gauges' disturbances are independent.")
    ] = False,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Fill the gaps in each gauge from its neighbours, with a 90% band."""
    with progress_bar() as progress:
        result = patch_file(file, out, options, progress, diagonal=diagonal)
    if json:
        print_json(result)
        return
    print_table(
        f"Wrote {result.rows:,} rows to {result.out} ({result.rows_added:,} of them new)",
        ("Column", "Observed", "Patched", "Left open", "Gaps", "Longest"),
        [
            (
                column.column,
                column.observed,
                column.patched,
                column.unpatched,
                column.gaps,
                duration(column.longest_gap_hours * HOUR) if column.gaps else None,
            )
            for column in result.columns
        ],
    )
    cautions = [f"{column.column}: {column.note}" for column in result.columns if column.note]
    for line in (*cautions, *result.notes):
        console().print(line)
