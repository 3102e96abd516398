"""The options that every command which reads a file shares."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from bankfull.formats.table import ReadOptions

_PLACEHOLDERS = {
    "timezone": "ZONE",
    "encoding": "NAME",
    "sheet": "NAME",
    "column": "HEADER=NAME",
    "unit": "HEADER=UNIT",
    "cumulative": "HEADER",
}


def _flags() -> list[inspect.Parameter]:
    flags = []
    for name, field in ReadOptions.model_fields.items():
        kind: Any = list[str] | None if field.default == () else field.annotation
        option = typer.Option(
            "--" + name.replace("_", "-"),
            help=field.description,
            metavar=_PLACEHOLDERS.get(name),
            rich_help_panel="Reading the file",
        )
        flags.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
            )
        )
    return flags


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's `options: ReadOptions` parameter into a flag for each of its fields."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in ReadOptions.model_fields}
        command(**arguments, options=ReadOptions(**{name: value for name, value in given.items() if value}))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [parameter for name, parameter in own.items() if name != "options"] + _flags()
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
