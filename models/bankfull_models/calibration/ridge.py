"""Weighted ridge regression, its penalty chosen by blocked cross-validation."""

import numpy as np

from bankfull_models.arrays import Floats, Ints

PENALTIES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 30.0])
"""Relative to each term's own sum of squares."""


def _solve(gram: Floats, moment: Floats, floors: Floats) -> Floats:
    from scipy.optimize import lsq_linear

    size = np.sqrt(np.diag(gram))
    root = np.linalg.cholesky(gram / np.outer(size, size))
    found = lsq_linear(root.T, np.linalg.solve(root, moment / size), (floors * size, np.inf), method="bvls")
    return np.asarray(found.x / size)


def ridge(
    terms: Floats, errors: Floats, weights: Floats, folds: Ints, floors: Floats
) -> tuple[Floats, Floats]:
    """The coefficients, none below its floor, and each row's prediction by a fit that left out its fold."""
    held = [folds == fold for fold in np.unique(folds)]
    if len(held) < 2:
        return np.zeros(terms.shape[1]), np.zeros(len(errors))
    weighted = terms * weights[:, None]
    grams = np.array([weighted[rows].T @ terms[rows] for rows in held])
    moments = np.array([weighted[rows].T @ errors[rows] for rows in held])
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    sizes = np.diag(np.diag(gram) + 1e-9 * np.diag(gram).max() + 1e-30)
    fits = np.linalg.solve(
        gram - grams + PENALTIES[:, None, None, None] * sizes, (moment - moments)[None, ..., None]
    )[..., 0]
    losses = np.einsum("pfi,fij,pfj->p", fits, grams, fits) - 2 * np.einsum("pfi,fi->p", fits, moments)
    # Penalties that do nearly as well as the best share its place, so neighbouring leads do not jump about.
    votes = np.exp((losses.min() - losses) / (0.005 * (weights @ errors**2) + 1e-30))
    penalised = gram + np.exp(np.average(np.log(PENALTIES), weights=votes)) * sizes
    predicted = np.empty(len(errors))
    for fold, rows in enumerate(held):
        predicted[rows] = terms[rows] @ _solve(penalised - grams[fold], moment - moments[fold], floors)
    return _solve(penalised, moment, floors), predicted
