from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, print_json, print_table
from bankfull.settings import load_settings
from bankfull.times import iso


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `bankfull backup` wrote.")], json: JsonFlag = False
) -> None:
    """Load a backup into an empty database, SQLite or PostgreSQL."""
    from bankfull.operations import backups

    copied = backups.restore(load_settings(), file)
    if json:
        print_json(copied)
        return
    print_table("Restored", ("table", "rows"), copied.rows.items())
    typer.echo(f"{copied.database} now holds the service as it was at {iso(copied.taken_at)}.")
