"""Simulated rivers whose parameters are known."""

import math

import numpy as np

from bankfull_models.transfer.stores import Decomposition, Store


def showers(steps, seed=0, wet=0.15):
    rng = np.random.default_rng(seed)
    return rng.exponential(4.0, steps) * (rng.random(steps) < wet)


def two_stores(quick_steps, slow_steps, quick_share, delay=0, direct=0.0):
    quick, slow = math.exp(-1 / quick_steps), math.exp(-1 / slow_steps)
    slow_share = 1 - quick_share - direct
    stores = Store(quick, quick_share * (1 - quick)), Store(slow, slow_share * (1 - slow))
    return Decomposition(stores, direct, delay)


def flow_of(rain, stores, coefficient, added=None, start=0.3):
    """The flow when each step's rain is multiplied by `coefficient(flow)`; the delay is at least one."""
    flow, effective = np.zeros(len(rain)), np.full(len(rain) + stores.delay, start)
    held = [start * store.gain for store in stores.stores]
    for t in range(len(rain)):
        held = [
            store.pole * x + store.inflow * effective[t] for store, x in zip(stores.stores, held, strict=True)
        ]
        flow[t] = sum(held) + (0 if added is None else added[t])
        effective[t + stores.delay] = coefficient(max(flow[t], 0)) * rain[t]
    return flow
