"""The options and the printing that the workbench's commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import console, print_table
from bankfull.times import STEPS
from bankfull.web.reports.page import Table, Verdict

File = Annotated[
    Path, typer.Argument(help="A record of rain and flow, with temperature or evaporation if any.")
]
Area = Annotated[float | None, typer.Option(help="The catchment's area, which turns flow into mm.")]
Split = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="Fit before this and validate from it on. A row number if there are no dates."
    ),
]
Target = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The gauge to model, if there are several.")
]
Step = Annotated[
    str | None,
    typer.Option(metavar="|".join(STEPS), help="The model's step. A file without dates needs it."),
]
INDEX = typer.Option(metavar="FILE", help="For TOPMODEL: a table of topographic_index and area_fraction.")
Out = Annotated[Path | None, typer.Option(metavar="CSV", help="Write simulated, q05 and q95 for every step.")]
Report = Annotated[Path | None, typer.Option(metavar="HTML", help="Write a page with plots.")]


def present(
    heading: str, tables: Iterable[Table], verdicts: Iterable[Verdict], *written: Path | None
) -> None:
    say = console().print
    say(heading, "", sep="\n")
    for table in tables:
        print_table(table.caption, table.headers, table.rows)
    for verdict in verdicts:
        say(f"{verdict.level.capitalize()}: {verdict.text}")
    for path in filter(None, written):
        say(f"Wrote {path}")
