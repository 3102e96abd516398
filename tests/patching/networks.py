"""Made-up gauges for the patching tests."""

import numpy as np
from scipy.signal import lfilter

TRANSITION = np.array([[0.8, 0.1, 0.0], [0.3, 0.6, 0.0], [0.0, 0.4, 0.5]])
NOISE = np.array([[0.3, 0.1, 0.0], [0.1, 0.2, 0.05], [0.0, 0.05, 0.1]])


def autoregression(steps, seed=0, reading_variance=0.05, missing=0.15):
    random = np.random.default_rng(seed)
    states = random.multivariate_normal(np.zeros(3), NOISE, steps)
    for t in range(1, steps):
        states[t] += TRANSITION @ states[t - 1]
    readings = states + random.normal(0, np.sqrt(reading_variance), states.shape)
    readings[random.random(states.shape) < missing] = np.nan
    readings[steps // 2 : steps // 2 + 5] = np.nan
    return readings


def rivers(steps=3000, count=3, seed=0):
    """Rain, and the flows of catchments that share most of it."""
    random = np.random.default_rng(seed)
    rain = random.exponential(3, steps) * (random.random(steps) < 0.05)
    flows = []
    for number in range(count):
        own = rain * random.lognormal(0, 0.2, steps)
        pole = 0.75 + 0.05 * (number % 4)
        quick = lfilter([0, (1 - pole) ** 2], [1, -2 * pole, pole**2], own)
        flows.append((number + 1) * (quick + lfilter([0.005], [1, -0.99], own)) + 0.01)
    return rain, np.array(flows)


def with_gaps(values, first=100, every=250, length=30):
    cut = values.copy()
    for start in range(first, len(values) - length, every):
        cut[start : start + length] = np.nan
    return cut
