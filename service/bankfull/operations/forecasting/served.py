"""Stored models, parsed once in each process."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from importlib import metadata

from bankfull.operations.forecasting.provenance import Provenance
from bankfull.store import models
from bankfull.store.catchments import Catchment
from bankfull.store.database import Transaction
from bankfull.store.models import StoredModel
from bankfull_models import methods
from bankfull_models.model import Model

MOST_CACHED = 1000
"""About 50 MB. Any more are parsed each time, which adds a fifth to the cost of a forecast."""

# A filter state is rebuilt after an upgrade, so that its layout is never a stored format.
_RELEASE = metadata.version("bankfull")


@dataclass(frozen=True)
class Served:
    model: Model
    origin: int
    fitted_until: int
    provenance: Provenance
    digest: str

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.provenance.inputs


def parse(stored: StoredModel) -> Served:
    digest = hashlib.sha256(f"{_RELEASE} {stored.origin} {stored.document}".encode()).hexdigest()[:16]
    provenance = Provenance.model_validate_json(stored.provenance)
    return Served(methods.from_json(stored.document), stored.origin, stored.fitted_until, provenance, digest)


class ModelCache:
    """Versions never change and keys are never reused, so an entry cannot be out of date."""

    def __init__(self) -> None:
        self._parsed: dict[int, tuple[int | None, Served]] = {}

    def clear(self) -> None:
        self._parsed.clear()

    def active(self, tx: Transaction, wanted: Collection[Catchment]) -> dict[int, Served | Exception]:
        """By catchment key, for those that have a model. One that cannot be read gives its error."""
        found: dict[int, Served | Exception] = {}
        lacking = []
        for catchment in wanted:
            version, served = self._parsed.get(catchment.key, (None, None))
            if served is not None and version == catchment.active_model:
                found[catchment.key] = served
            elif catchment.active_model is not None:
                lacking.append((catchment.key, catchment.active_model))
        for (key, version), stored in models.load(tx, lacking).items():
            try:
                found[key] = served = parse(stored)
            except Exception as error:  # noqa: BLE001 - one damaged model must not stop the others
                found[key] = error
            else:
                if key in self._parsed or len(self._parsed) < MOST_CACHED:
                    self._parsed[key] = version, served
        return found
