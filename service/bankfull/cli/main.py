"""The `bankfull` command."""

import io
import sys
from collections.abc import Iterable
from importlib import import_module, metadata
from typing import Annotated

import typer

from bankfull.errors import BankfullError
from bankfull_models.errors import DataError

# Each is a module of this package with a function of the same name, or a Typer `app` of subcommands.
COMMANDS = {
    "Run the service": ("demo", "serve", "worker", "add", "token", "backup", "restore"),
    "Work on a file": ("inspect", "hindcast", "patch"),
    "Study a catchment's models": ("identify", "compare", "simulate", "topmodel", "sensitivity"),
}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(metadata.version("bankfull"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Real-time flood forecasts with error bounds."""


def build_app(arguments: Iterable[str] = ()) -> typer.Typer:
    """The application. Where `arguments` start with a command, only that one is imported."""
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    first = next(iter(arguments), "")
    for name in [first] if first in panels else panels:
        module = import_module(f"bankfull.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name, rich_help_panel=panels[name])
        else:
            app.command(name, rich_help_panel=panels[name])(getattr(module, name))
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a terminal may lack the characters of a user's names
    try:
        build_app(arguments)(arguments, prog_name="bankfull")
    except (BankfullError, DataError) as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    else:
        return
    typer.echo(f"Error: {problem}", err=True)
    raise SystemExit(1)
