"""The parts of a routing model as JSON values."""

from typing import Any

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.bounds.network import ErrorNetwork
from bankfull_models.packing import pack, unpack
from bankfull_models.patching.smoother import Dynamics
from bankfull_models.routing.chain import Chain
from bankfull_models.routing.fitting import Fitted
from bankfull_models.routing.following import Drift
from bankfull_models.routing.regression import Regression
from bankfull_models.routing.river import River
from bankfull_models.routing.spread import Spread


def _listed(owner: object, *names: str) -> dict[str, Any]:
    return {name: getattr(owner, name).tolist() for name in names}


def _arrays(values: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: np.array(values[name]) for name in names}


def river_to_json(river: River) -> dict[str, Any]:
    return {
        "names": list(river.names),
        "lowest": river.lowest,
        "trust": river.trust,
        "drift": river.drift._asdict(),
        "reading_variance": river.dynamics.reading_variance,
        **_listed(river, "datums", "scales", "reaches", "ranges"),
        **_listed(river.dynamics, "transition", "process_noise"),
    }


def river_from_json(values: dict[str, Any]) -> River:
    matrices = _arrays(values, "transition", "process_noise")
    return River(
        names=tuple(values["names"]),
        lowest=values["lowest"],
        trust=values["trust"],
        drift=Drift(**values["drift"]),
        dynamics=Dynamics(reading_variance=values["reading_variance"], **matrices),
        **_arrays(values, "datums", "scales", "reaches", "ranges"),
    )


def _regression_to_json(regression: Regression) -> dict[str, Any]:
    # Fitting rounds the weights to single precision.
    return {"knots": regression.knots.tolist(), "weights": pack(regression.weights.astype(np.float32))}


def _regression_from_json(values: dict[str, Any]) -> Regression:
    weights: Floats = unpack(values["weights"]).astype(np.float64)
    return Regression(np.array(values["knots"]), weights)


def leads_to_json(leads: Fitted) -> dict[str, Any]:
    regression, spread, chain = leads
    return {
        "regression": _regression_to_json(regression),
        "spread": {"network": spread.network.to_json(), **_listed(spread, "knots", "widths", "outage_costs")},
        "chain": {
            "expectations": [_regression_to_json(expectation) for expectation in chain.expectations],
            **_listed(chain, "knots", "gains", "shares", "pulls"),
        },
    }


def leads_from_json(values: dict[str, Any]) -> Fitted:
    spread, chain = values["spread"], values["chain"]
    return Fitted(
        _regression_from_json(values["regression"]),
        Spread(
            network=ErrorNetwork.from_json(spread["network"]),
            **_arrays(spread, "knots", "widths", "outage_costs"),
        ),
        Chain(
            expectations=tuple(map(_regression_from_json, chain["expectations"])),
            **_arrays(chain, "knots", "gains", "shares", "pulls"),
        ),
    )
