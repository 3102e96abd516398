"""The forecasting methods by name, and the JSON in which their models are kept."""

import json
from dataclasses import asdict, replace
from importlib import import_module

from bankfull_models.errors import DataError
from bankfull_models.exceedance import fit_dependence
from bankfull_models.model import Model, Progress, Settings, no_progress
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

FORMAT = 1

# Imported on first use, so that a command pays only for the method it runs.
METHODS = {
    "extended": ("bankfull_models.forecasters.extended", "ExtendedModel"),
    "young2002": ("bankfull_models.forecasters.young2002", "Young2002Model"),
    "routing": ("bankfull_models.routing.model", "RoutingModel"),
}


def _model_class(method: str) -> type[Model]:
    if method not in METHODS:
        raise DataError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
    module, name = METHODS[method]
    found: type[Model] = getattr(import_module(module), name)
    return found


def default_method(record: Record) -> str:
    return "routing" if record.upstream else "extended"


def calibrate(
    record: Record,
    method: str | None = None,
    settings: Settings | None = None,
    progress: Progress = no_progress,
) -> Model:
    """Fit the named method, or the one that suits the record, and then how its errors move together."""
    model = _model_class(method or default_method(record)).calibrate(record, settings or Settings(), progress)
    return replace(model, dependence=fit_dependence(model, record))


def to_json(model: Model) -> str:
    document = {
        "format": FORMAT,
        "method": model.method,
        "settings": asdict(model.settings),
        "step_seconds": model.step_seconds,
        "quantity": model.quantity,
        "dependence": model.dependence,
        "parameters": model.parameters(),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def from_json(text: str) -> Model:
    document = json.loads(text)
    if document["format"] > FORMAT:
        raise DataError(f"The model has format {document['format']}; this Bankfull reads up to {FORMAT}.")
    return _model_class(document["method"]).restore(
        document["parameters"],
        settings=Settings(**document["settings"]),
        step_seconds=document["step_seconds"],
        quantity=Quantity(document["quantity"]),
        dependence=tuple(document["dependence"]),
    )
