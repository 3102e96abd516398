"""What quantiles leave unsaid: how leads move together, and what lies beyond q05 and q95."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from bankfull_models.arrays import Floats

TRAJECTORIES = 512

Ranks = NDArray[np.int16]


class Dependence(NamedTuple):
    """`Model.dependence` by name. The order is stored; the defaults serve a model that has none."""

    reach: float = 2.0
    smoothness: float = 1.5
    warp: float = 0.0
    """Errors at leads i and j have the correlation exp(-(|w(i) - w(j)| / reach)^smoothness), where w is
    the Box-Cox transform with power `warp`. A random walk has reach 2, smoothness 1 and warp 0."""
    upper_scale: float = 0.6
    upper_shape: float = 0.5
    lower_scale: float = 0.5
    lower_shape: float = 0.2
    """Generalised Pareto tails, with the scale in units of the distance from the median to the bound."""


def correlation(leads: Floats, reach: float, smoothness: float, warp: float) -> Floats:
    warped = (leads**warp - 1) / warp if warp else np.log(leads)
    return np.asarray(np.exp(-((np.abs(warped[:, None] - warped) / reach) ** smoothness)))


@lru_cache(maxsize=512)
def trajectory_ranks(leads: tuple[int, ...], reach: float, smoothness: float, warp: float) -> Ranks:
    """Shape (leads, TRAJECTORIES): where each trajectory stands among the others at each lead.

    A Gaussian copula, sampled along its principal components with a fixed low-discrepancy sequence.
    Keeping only the ranks makes the trajectories reproduce every lead's quantiles exactly. Fitted
    parameters lie on a grid, so that a fleet of catchments shares a few of these tables.
    """
    variances, components = np.linalg.eigh(correlation(np.array(leads, dtype=float), reach, smoothness, warp))
    # An eigenvector's sign is the linear algebra library's choice; the result should not be.
    components *= np.where(components[-1] < 0, -1, 1)
    loadings = (components * np.sqrt(variances.clip(0)))[:, ::-1]
    errors = loadings @ _normal_draws(len(leads))
    return np.ascontiguousarray(errors.argsort(axis=1).argsort(axis=1), dtype=np.int16)


@lru_cache(maxsize=8)
def _normal_draws(dimensions: int) -> Floats:
    """Richtmyer's sequence, multiples of the primes' square roots, after one evenly spaced dimension."""
    primes: list[int] = []
    candidate = 2
    while len(primes) < dimensions - 1:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 1
    strides = np.array([1 / TRAJECTORIES, *np.sqrt(primes)])
    return np.asarray(ndtri(np.outer(strides, np.arange(TRAJECTORIES) + 0.5) % 1))
