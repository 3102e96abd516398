"""How commands print: results on standard output, progress on standard error."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import pydantic_core
import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table

from bankfull.errors import InvalidInputError
from bankfull_models.model import Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is, and does not squeeze tables into a pipe."""
    plain = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 160
    return plain


def print_json(result: Any) -> None:
    """Print dataclasses, models, arrays and plain values; NaN becomes null."""
    text = pydantic_core.to_json(result, indent=2, inf_nan_mode="null", fallback=lambda array: array.tolist())
    typer.echo(text.decode())


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, min_width=len(title))
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    console().print(table)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.3f}" if 0.01 <= abs(value) < 1000 else f"{value:.4g}"
    return str(value)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line for each stage."""
    errors = console(stderr=True)
    columns = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
    with progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=errors, transient=True, disable=not errors.is_terminal
    ) as bar:
        task = bar.add_task("", total=1.0)

        def report(share: float, doing: str) -> None:
            if not errors.is_terminal and doing != bar.tasks[0].description:
                errors.print(f"{share:4.0%} {doing}")
            bar.update(task, completed=share, description=doing)

        yield report


def check_outputs(inputs: list[Path | None], outputs: dict[str, Path | None]) -> None:
    """Before the wait, and before anything is overwritten."""
    taken = {path.resolve() for path in inputs if path}
    for option, path in outputs.items():
        if path is None:
            continue
        if path.resolve() in taken:
            raise InvalidInputError(
                f"{option}: {path} is also another of this command's files; choose a new name."
            )
        if path.is_dir() or not path.parent.is_dir():
            problem = "is a folder" if path.is_dir() else "is in a folder that does not exist"
            raise InvalidInputError(f"{option}: {path} {problem}.")
        taken.add(path.resolve())
