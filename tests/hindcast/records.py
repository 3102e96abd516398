"""A simulated river, by a model unlike ours, as the file that a user would bring."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def river(steps=4400, step="1h", seed=4):
    random = np.random.default_rng(seed)
    stormy = lfilter([1], [1, -0.9], random.normal(size=steps)) > 2.5
    rain = (stormy * random.gamma(1.2, 1.1, steps)).round(1)
    wetness = lfilter([0.02], [1, -0.99], rain)
    runoff = rain * (0.15 + 0.6 * np.tanh(wetness))
    quick = lfilter([0, 0, 0.04], [1, -1.6, 0.64], runoff)
    slow = lfilter([0.01], [1, -0.99], runoff)
    flow = (1 + 18 * quick + 10 * slow) * np.exp(random.normal(0, 0.01, steps))
    times = pd.date_range("2020-01-01", periods=steps, freq=step, tz="UTC", name="time")
    return pd.DataFrame({"rain_mm": rain, "flow_m3s": flow.round(4)}, times)


def save(table, path):
    table.to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
    return path
