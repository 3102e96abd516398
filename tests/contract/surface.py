"""The public surface, flattened so that two releases can be compared.

After adding to the surface, record it with `python -m tests.contract.surface`, which refuses a break.
"""

import json
import sys
import tempfile
from pathlib import Path

import typer

from bankfull.cli.main import build_app
from bankfull.settings import Settings
from tests.site import Site

SNAPSHOT = Path(__file__).with_name("surface.json")
FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def of_api(openapi):
    """Facts by place. A place that starts with `in` is something sent; with `out`, something returned."""
    facts = {}

    def walk(place, schema, required, way):
        fact = facts.setdefault(place, {"types": []})
        if required:
            fact["required"] = True
        if "$ref" in schema:
            schema = openapi["components"]["schemas"][schema["$ref"].split("/")[-1]]
        for branch in schema.get("anyOf", []) + schema.get("oneOf", []):
            walk(place, branch, required, way)
        kinds = schema.get("type", [])
        fact["types"] = sorted({*fact["types"], *([kinds] if isinstance(kinds, str) else kinds)})
        if values := schema.get("enum", [schema["const"]] if "const" in schema else []):
            fact["values"] = sorted({*fact.get("values", []), *values}, key=str)
        if way == "in":
            fact |= {name: schema[name] for name in (*FLOORS, *CEILINGS, "pattern") if name in schema}
        for name, part in schema.get("properties", {}).items():
            walk(f"{place}.{name}", part, name in schema.get("required", ()), way)
        if isinstance(schema.get("items"), dict):
            walk(f"{place}.[]", schema["items"], False, way)

    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path} "
            facts[f"in {route}"] = {"types": []}
            for given in operation.get("parameters", []):
                walk(
                    f"in {route}.{given['in']}:{given['name']}", given["schema"], given.get("required"), "in"
                )
            body = operation.get("requestBody", {})
            for media, content in body.get("content", {}).items():
                walk(f"in {route}.{media}", content.get("schema", {}), body.get("required"), "in")
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    for media, content in response.get("content", {"": {}}).items():
                        walk(f"out {route}{status} {media}", content.get("schema", {}), False, "out")
    return facts


def of_commands(command=None, place="in bankfull"):
    command = command or typer.main.get_command(build_app())
    facts = {place: {"types": []}}
    for given in command.params:
        for flag in (*given.opts, *given.secondary_opts):
            facts[f"{place}.{flag}"] = {"types": [], **({"required": True} if given.required else {})}
    for name, subcommand in getattr(command, "commands", {}).items():
        facts |= of_commands(subcommand, f"{place} {name}")
    return facts


def current(site):
    settings = {f"in BANKFULL_{name.upper()}": {"types": []} for name in Settings.model_fields}
    return of_api(site.app.openapi()) | of_commands() | settings


def breaks(old, new):
    """What a program written against `old` could trip over in `new`."""
    for place in old.keys() - new.keys():
        yield f"{place}: gone"
    for place, now in new.items():
        was = old.get(place)
        if place.startswith("out"):
            if was and not {*now["types"]} <= {*was["types"]}:
                yield f"{place}: may be of a new type"
            if was and was.get("required") and not now.get("required"):
                yield f"{place}: may be absent"
            continue
        if now.get("required") and not (was or {}).get("required") and place.rpartition(".")[0] in old:
            yield f"{place}: newly required"
        if was is None:
            continue
        tighter = [
            not {*was["types"]} <= {*now["types"]},
            "values" in now and not {*was.get("values", [None])} <= {*now["values"]},
            now.get("pattern") not in (None, was.get("pattern")),
            *(now[name] > was.get(name, -1e300) for name in FLOORS if name in now),
            *(now[name] < was.get(name, 1e300) for name in CEILINGS if name in now),
        ]
        if any(tighter):
            yield f"{place}: accepts less"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        surface = current(Site(f"sqlite:///{folder}/surface.db"))
    if SNAPSHOT.exists() and (broken := sorted(breaks(json.loads(SNAPSHOT.read_text()), surface))):
        sys.exit("\n".join(broken))
    lines = (f"{json.dumps(place)}: {json.dumps(fact)}" for place, fact in sorted(surface.items()))
    SNAPSHOT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
