"""Training the error network: the quantile score and the squared error, by blocked cross-validation."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.network import (
    LEVELS,
    LOG_GAP_LIMITS,
    MEDIAN,
    OUTPUTS,
    ErrorNetwork,
    Singles,
    to_quantiles,
)
from bankfull_models.forecast import QUANTILES

UNITS = (32, 24)
BATCH = 256
MOST_UPDATES = 1500
EPOCHS = 12
LEARNING_RATE = 0.006
DECAY = 0.4
NOISE = 0.3
"""Added to the standardised features, so that a few storms cannot be learned by heart."""
HUBER = 3.0
"""Scaled errors beyond this pull no harder on the mean."""

_LEVELS = np.array(QUANTILES, np.float32)
_SUMS = np.zeros((LEVELS, LEVELS), np.float32)
"""Turns the median and the gaps into quantiles."""
for _level in range(LEVELS):
    _SUMS[min(_level, MEDIAN) : max(_level, MEDIAN) + 1, _level] = np.sign(_level - MEDIAN)
_SUMS[MEDIAN] = 1


class _Members:
    """A network for each fold, trained together by Adam with weight decay."""

    def __init__(self, members: int, inputs: int, random: np.random.Generator) -> None:
        sizes = (inputs, *UNITS, OUTPUTS)
        shapes = [(members, given + 1, made) for given, made in pairwise(sizes)]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        self.weights, self.slope, self.momentum, self.energy, self.decays = np.zeros(
            (5, ends[-1]), np.float32
        )

        def layers(flat: Singles) -> list[Singles]:
            return [
                part.reshape(shape) for part, shape in zip(np.split(flat, ends[:-1]), shapes, strict=True)
            ]

        self.layers, self.slopes = layers(self.weights), layers(self.slope)
        for layer, decay, size in zip(self.layers, layers(self.decays), (0.7, 1.0, 0.05), strict=True):
            layer[:, :-1] = random.normal(0, size / math.sqrt(layer.shape[1]), layer[:, :-1].shape)
            decay[:, :-1] = DECAY
        self.layers[-1][:, -1, :LEVELS] = np.where(np.arange(LEVELS) == MEDIAN, 0, -2)

    def forward(self, features: Singles) -> list[Singles]:
        values = [features]
        for layer in self.layers:
            made = values[-1] @ layer[:, :-1]
            made += layer[:, -1:]
            values.append(made if layer is self.layers[-1] else np.maximum(made, 0, out=made))
        return values

    def learn(self, features: Singles, errors: Singles, stakes: Singles, rate: float, update: int) -> None:
        values = self.forward(features)
        outputs = values.pop()
        gaps = np.exp(np.clip(outputs[..., :LEVELS], *LOG_GAP_LIMITS))
        gaps[..., MEDIAN] = outputs[..., MEDIAN]
        back = np.empty_like(outputs)
        pull = ((gaps @ _SUMS > errors[..., None]) - _LEVELS) @ _SUMS.T
        gaps[..., MEDIAN] = 1
        back[..., :LEVELS] = pull * gaps * stakes[..., :1]
        back[..., LEVELS] = np.clip(outputs[..., LEVELS] - errors, -HUBER, HUBER) * stakes[..., 1]
        for layer, slope, given in reversed(list(zip(self.layers, self.slopes, values, strict=True))):
            np.matmul(given.mT, back, out=slope[:, :-1])
            slope[:, -1] = np.ones(back.shape[1], np.float32) @ back
            if given is not features:
                back = back @ layer[:, :-1].mT
                back *= given > 0
        # The tiny terms keep the sums of a dead unit out of the denormal numbers.
        self.momentum += 0.1 * (self.slope + 1e-15 - self.momentum)
        self.energy += 0.01 * (self.slope**2 + 1e-12 - self.energy)
        unbias = math.sqrt(1 - 0.99**update) / (1 - 0.9**update)
        self.weights -= rate * (unbias * self.momentum / np.sqrt(self.energy) + self.decays * self.weights)


def _standardise(features: Singles, weights: Floats) -> tuple[Singles, Singles]:
    low, high = features.min(axis=0), features.max(axis=0)
    share = (weights / weights.sum()).astype(np.float32)
    centre = share @ features
    # A feature that barely moved must not be magnified into one that seems to matter.
    stretch = 1 / np.sqrt(share @ (features - centre) ** 2 + 0.1**2)
    standard = np.zeros((len(features), -(-features.shape[1] // 4) * 4), np.float32)
    standard[:, : features.shape[1]] = (features - centre) * stretch
    return standard, np.array([low, high, centre, stretch], np.float32)


def train(
    features: Singles,
    errors: Floats,
    weights: Floats,
    folds: Ints,
    mean_weights: Floats | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[ErrorNetwork, Floats, Floats]:
    """Fit a network to all but each fold, numbered from 0, and return their average.

    `features` should be of the order of one, as should `errors`. `weights` say how much a row counts in the
    quantile score, and `mean_weights` in the squared error. Also returns each row's mean and quantiles
    from the network that never saw it, from which `bounds.width.settle` finds how far to trust them.
    """
    random = np.random.default_rng(0)
    members = int(folds.max()) + 1
    mean_weights = weights if mean_weights is None else mean_weights
    stakes = np.column_stack([weights / weights.sum(), mean_weights / mean_weights.sum()])
    chance = stakes.sum(axis=1)
    stakes = (stakes / chance[:, None]).astype(np.float32)
    standard, ranges = _standardise(features, chance)
    targets = errors.astype(np.float32)

    updates = min(max(EPOCHS * len(errors) // BATCH, 200), MOST_UPDATES)
    draws = np.empty((updates, members, BATCH), np.int64)
    for member in range(members):
        own = chance * (folds != member)
        picked = np.searchsorted(
            np.cumsum(own / own.sum()), (np.arange(updates * BATCH) + 0.5) / (updates * BATCH)
        )
        draws[:, member] = random.permutation(picked).reshape(updates, BATCH)
    noise = random.normal(0, NOISE, (members, BATCH + 997, standard.shape[1])).astype(np.float32)

    networks = _Members(members, standard.shape[1], random)
    for update, rows in enumerate(draws):
        rate = LEARNING_RATE * min((update + 1) / 30, 1 - update / updates)
        batch = standard.take(rows, axis=0)
        batch += noise[:, update % 997 :][:, :BATCH]
        networks.learn(batch, targets[rows], stakes.take(rows, axis=0), rate, update + 1)
        if update % 250 == 0:
            progress(update / updates)

    networks.weights[:] = networks.weights.astype(np.float16)
    held_out = np.empty((len(errors), OUTPUTS))
    for member in range(members):
        held_out[folds == member] = networks.forward(standard[folds == member])[-1][member]
    to_quantiles(held_out)
    network = ErrorNetwork(ranges, *(np.ascontiguousarray(layer.mT) for layer in networks.layers))
    return network, held_out[:, LEVELS], held_out[:, :LEVELS]
