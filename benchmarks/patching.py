"""Gap patching against interpolation and regression, on gaps cut from real networks.

BANKFULL_REFERENCE_DIR=... python benchmarks/patching.py
"""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from bankfull_models.patching.gaps import PATCHABLE, Series, patch_gaps
from bankfull_models.quantities import Quantity

# File, step in seconds, gap lengths in steps, gaps a gauge, and the number of random cuts.
CASES = [
    ("network/blavet.csv", 3600, (3, 6, 12, 24, 48, 72, 120), 15, 5),
    ("network/severn_daily.csv", 86400, (2, 5, 10, 20, 30), 40, 3),
    ("network/eden_carlisle_levels.csv", 3600, (3, 12, 48, 120), 60, 1),
    ("network/calder_levels_15min.csv", 900, (4, 12, 48, 96), 6, 5),
    ("hourly/hupsel.csv", 3600, (3, 12, 48, 120), 40, 3),
]


def quantity_of(name):
    return next(quantity for quantity in Quantity if name.startswith(quantity))


def cut_gaps(truth, lengths, count, seed):
    random, cut = np.random.default_rng(seed), truth.copy()
    for column in range(truth.shape[1]):
        for length in random.choice(lengths, count):
            first = random.integers(10, len(truth) - length - 10)
            cut.iloc[first : first + length, column] = np.nan
    return cut


def regression(cut):
    """Least squares on the other gauges at the same time, their own gaps interpolated."""
    lines, complete = cut.interpolate(limit_direction="both"), cut.notna().all(axis=1)
    for name in cut:
        others = np.column_stack([lines.drop(columns=name), np.ones(len(cut))])
        yield others @ np.linalg.lstsq(others[complete], cut[name][complete])[0]


def run(path, step_seconds, lengths, count, seeds):
    record = pd.read_csv(path, index_col="time")
    truth = record[[name for name in record if quantity_of(name) in PATCHABLE]]
    scores, seconds = [], []
    for seed in range(seeds):
        cut = cut_gaps(truth, lengths, count, seed)
        gauges = {
            name: Series(quantity_of(name), (cut if name in cut else record)[name].to_numpy())
            for name in record
        }
        began = time.process_time()
        patches = patch_gaps(gauges, step_seconds)
        seconds.append(time.process_time() - began)
        for name, regressed in zip(cut, regression(cut), strict=True):
            known, patch = truth[name], patches[name]
            errors = {
                "patching": (patch.estimate - known) ** 2,
                "interpolation": (cut[name].interpolate(limit_direction="both") - known) ** 2,
                "regression": (regressed - known) ** 2,
                "inside": (patch.q05 <= known) & (known <= patch.q95),
            }
            scores.append(
                pd.DataFrame(errors)[cut[name].isna() & known.notna()].assign(gauge=name, seed=seed)
            )
    scores = pd.concat(scores)
    methods = ["patching", "interpolation", "regression"]
    table = scores.groupby("gauge", sort=False).mean().drop(columns="seed")
    table[methods] **= 0.5
    table["ratio to the better"] = table.patching / table[methods[1:]].min(axis=1)
    each = scores.groupby(["gauge", "seed"]).mean()
    wins = each.patching < each[methods[1:]].min(axis=1)
    print(f"\n{path.name}: RMSE over {seeds} cuts; {np.median(seconds):.1f} s of CPU a run")
    print(table.round(3).to_string())
    print(
        f"Best in {wins.sum()} of {len(wins)} gauge-cuts; {scores.inside.mean():.1%} inside the band", end=" "
    )
    print(f"({each.inside.min():.0%} to {each.inside.max():.0%} by gauge-cut)")


if __name__ == "__main__":
    for file, *case in CASES:
        run(Path(os.environ["BANKFULL_REFERENCE_DIR"], "data", file), *case)
