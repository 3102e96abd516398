from typing import Annotated

import typer

from bankfull.cli.output import JsonFlag, print_json, print_table
from bankfull.errors import InvalidInputError
from bankfull.operations import tokens
from bankfull.operations.service import open_service
from bankfull.operations.tokens import Access
from bankfull.settings import load_settings
from bankfull.times import iso

app = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)

BY = "command line"


@app.command()
def create(
    role: Annotated[
        Access, typer.Option(help="viewer reads, ingest also sends readings, operator does all.")
    ],
    name: Annotated[str | None, typer.Option(help="Who holds it, for the audit log.")] = None,
    expires_days: Annotated[float | None, typer.Option(help="By default it never expires.")] = None,
    json: JsonFlag = False,
) -> None:
    """Print a new token. Only its digest is kept, so it cannot be shown again."""
    if name is not None and not (name.isprintable() and 0 < len(name) <= 100):
        raise InvalidInputError("--name should be from 1 to 100 printable characters.")
    if expires_days is not None and not 0 < expires_days <= 36_500:
        raise InvalidInputError("--expires-days should be above 0 and at most 36500.")
    secret, token = tokens.create(open_service(load_settings()), role, name or role.value, expires_days, BY)
    if json:
        print_json({"token": secret, **token.model_dump(mode="json")})
    else:
        typer.echo(secret)


@app.command("list")
def list_tokens(json: JsonFlag = False) -> None:
    """Show each token's id, holder and standing."""
    found = tokens.every(open_service(load_settings()))
    if json:
        print_json(found)
        return
    rows = [
        (t.id, t.name, t.role, t.standing, iso(t.created_at), t.expires_at and iso(t.expires_at))
        for t in found
    ]
    print_table("Tokens", ("id", "name", "role", "standing", "created", "expires"), rows)


@app.command()
def revoke(id: Annotated[str, typer.Argument(help="Its id, from `token list`.")]) -> None:
    """End a token at once."""
    tokens.revoke(open_service(load_settings()), id, BY)
