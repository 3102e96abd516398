import time
from pathlib import Path
from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, print_json, print_table
from bankfull.settings import load_settings


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write; an earlier backup there is replaced.")],
    json: JsonFlag = False,
) -> None:
    """Copy the whole database to one file, while the service runs."""
    from bankfull.operations.backups import back_up

    copied = back_up(load_settings(), file, int(time.time()))
    if json:
        print_json(copied)
        return
    print_table("Backed up", ("table", "rows"), copied.rows.items())
    typer.echo(
        f"{copied.database} is in {file} ({copied.bytes / 1e6:,.1f} MB). It holds secrets: keep it private."
    )
