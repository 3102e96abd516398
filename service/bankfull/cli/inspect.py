"""`bankfull inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, console, print_json, print_table
from bankfull.cli.reading import with_read_options
from bankfull.formats.table import ReadOptions
from bankfull.operations.inspection import InspectedColumn, inspect_file
from bankfull.times import MINUTE, duration, iso

_MOST_SHOWN = 3


@with_read_options
def inspect(
    file: Annotated[Path, typer.Argument(help="A file of readings, in any format that is read.")],
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the readings in the clean form.")
    ] = None,
    json: JsonFlag = False,
    *,
    options: ReadOptions,
) -> None:
    """Show how a file is understood: its columns, units, step, gaps and suspect values."""
    inspection = inspect_file(file, options, out=out)
    if json:
        print_json(inspection)
        return
    print_table(
        f"Read as {inspection.format}",
        ("Column", "Step", "Readings", "Missing", "Suspect", "Lowest", "Highest"),
        [
            (
                c.name,
                _step(c.step_seconds),
                c.readings,
                c.missing,
                c.suspect,
                _figure(c.lowest),
                _figure(c.highest),
            )
            for c in inspection.columns
        ],
    )
    lines = [line for column in inspection.columns for line in _details(column)]
    if inspection.notes:
        lines += ["", "Notes", *(f"  {note}" for note in inspection.notes)]
    if out:
        lines += ["", f"Wrote {out}."]
    console().print("\n".join(lines))


def _step(seconds: int | None) -> str | None:
    if seconds is None:
        return None
    return f"{seconds} s" if seconds < MINUTE else duration(seconds)


def _figure(value: float | None) -> str | None:
    return None if value is None else f"{value:.5g}"


def _details(column: InspectedColumn) -> list[str]:
    lines = [f"{column.name}: from {column.header!r} [{column.source_unit}]"]
    if column.first is None or column.last is None:
        return [*lines, "  No values"]
    lines.append(f"  {iso(column.first)} to {iso(column.last)}")
    if column.source_quality:
        marks = ", ".join(f"{count:,} {quality}" for quality, count in column.source_quality.items())
        lines.append(f"  The source marks {marks}")
    gaps, suspects = column.longest_gaps[:_MOST_SHOWN], column.first_suspect[:_MOST_SHOWN]
    lines += (
        f"  Gap of {_step(gap.steps * (column.step_seconds or 0))} from {iso(gap.start)}" for gap in gaps
    )
    if column.gaps > len(gaps):
        lines.append(f"  and {column.gaps - len(gaps):,} more, none longer")
    lines += (f"  Suspect at {iso(each.time)} ({each.check}): {each.reason}" for each in suspects)
    if column.suspect > len(suspects):
        lines.append(f"  and {column.suspect - len(suspects):,} more")
    return lines
