"""Kalman filter steps for a chain of stores with one gauge. Arrays are changed in place."""

from bankfull_models.arrays import Floats
from bankfull_models.inlining import unrolled


@unrolled
def pour(covariance: Floats, store: int, keep: float, source: int, take: float) -> None:
    """Carry the covariance through `x[store] = keep * x[store] + take * x[source]`.

    Any series or parallel connection of stores is a sequence of these, each costing n rather than n³.
    """
    for other in range(len(covariance)):
        covariance[store, other] = keep * covariance[store, other] + take * covariance[source, other]
    for other in range(len(covariance)):
        covariance[other, store] = keep * covariance[other, store] + take * covariance[other, source]


@unrolled
def predicted_variance(covariance: Floats, gauge: Floats, link: Floats) -> float:
    """Variance of `gauge · x`. Leaves its covariance with each state in `link`, for `correct`."""
    variance = 0.0
    for row in range(len(covariance)):
        total = 0.0
        for column in range(len(covariance)):
            total += covariance[row, column] * gauge[column]
        link[row] = total
        variance += gauge[row] * total
    return variance


@unrolled
def correct(states: Floats, covariance: Floats, link: Floats, innovation: float, variance: float) -> None:
    """Take in a reading. `variance` is the innovation's: `predicted_variance` plus the gauge's noise."""
    precision = 1.0 / variance
    for row in range(len(covariance)):
        states[row] += link[row] * precision * innovation
        for column in range(len(covariance)):
            covariance[row, column] -= link[row] * link[column] * precision
