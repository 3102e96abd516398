"""A quick look at every delay and residence time, which gives SRIV starts in the right valley."""

import itertools
from collections.abc import Sequence

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.transfer.function import filtered
from bankfull_models.transfer.stores import Decomposition, Store

_STORES = 14


class StoreBank:
    """The responses of unit stores, from half a step to a quarter of the record, to one input."""

    def __init__(self, output: Floats, values: Floats, before: float, constant: bool = False) -> None:
        self._poles = np.exp(-1 / np.geomspace(0.5, max(len(output) / 4, 2), _STORES))
        responses = [filtered([1 - pole], [1, -pole], values, before) for pole in self._poles]
        # The last row is the instantaneous path, which leads the stores by a step.
        self._stores = np.array([*responses, np.append(values[1:], 0.0)])
        self._output, self._constant = output, constant
        self._products: dict[int, tuple[Floats, Floats, float]] = {}

    def best(self, n: int, m: int, delay: int) -> tuple[float, Decomposition] | None:
        """The mean square error and stores of the best fit whose every pathway is positive."""
        direct = m > n
        product, cross, square = self._product(delay + direct)
        choices = np.array(
            [(*pick, *[_STORES] * direct) for pick in itertools.combinations(range(_STORES), n)]
        )
        matrices = product[choices[:, :, None], choices[:, None, :]]
        ridge = (1e-12 * np.trace(product) + 1e-300) * np.eye(m)
        gains = np.linalg.solve(matrices + ridge, cross[choices][..., None])[..., 0]
        costs = np.where((gains > 0).all(axis=1), square - (gains * cross[choices]).sum(axis=1), np.inf)
        pick = int(costs.argmin())
        if not np.isfinite(costs[pick]):
            return None
        poles: Sequence[float] = self._poles[choices[pick, :n]].tolist()
        stores = tuple(Store(p, float(g * (1 - p))) for p, g in zip(poles, gains[pick], strict=False))
        return float(costs[pick]), Decomposition(stores, float(gains[pick, -1]) if direct else 0.0, delay)

    def _product(self, delay: int) -> tuple[Floats, Floats, float]:
        if delay not in self._products:
            known = np.isfinite(self._output[delay:])
            output = np.where(known, self._output[delay:], 0.0)
            stores = self._stores[:, : len(known)] * known
            count = max(int(known.sum()), 1)
            product, cross, square = (
                stores @ stores.T / count,
                stores @ output / count,
                output @ output / count,
            )
            if self._constant:
                means, mean = stores.sum(axis=1) / count, output.sum() / count
                product, cross, square = (
                    product - np.outer(means, means),
                    cross - means * mean,
                    square - mean**2,
                )
            self._products[delay] = product, cross, float(square)
        return self._products[delay]
