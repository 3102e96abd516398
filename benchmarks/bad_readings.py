"""How much skill is lost when 0.5% of flow readings are replaced by spikes, zeros and stuck runs.

Usage: BANKFULL_REFERENCE_DIR=... python benchmarks/bad_readings.py [--seeds N] [--refit] [--unchecked]
"""

import argparse
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from bankfull.formats.reader import read_file
from bankfull.formats.table import ReadOptions
from bankfull.operations.records import prepare_table
from bankfull.times import parse_time
from bankfull_models.methods import calibrate

LEADS = np.array([1, 3, 6, 12, 24])
SHARE = 0.005
SPIKES = {"x2-3": (2, 3), "x3-10": (3, 10), "x10-100": (10, 100)}


def spoil(flow, seed, factors):
    """A third of the share each: lone spikes, lone zeros, and runs that repeat a value 6 to 24 times."""
    random, spoilt = np.random.default_rng(seed), flow.copy()
    known = np.flatnonzero(~np.isnan(flow))
    each = round(SHARE * len(known) / 3)
    spikes, zeros = random.choice(known, (2, each), replace=False)
    spoilt[spikes] *= np.exp(random.uniform(*np.log(factors), each))
    spoilt[zeros] = 0
    while each > 0:
        first, length = random.choice(known), min(random.integers(6, 25), each)
        spoilt[first + 1 : first + 1 + length] = flow[first]
        each -= length
    return np.where(np.isnan(flow), np.nan, spoilt)


def read_case(folder, case):
    table = read_file(folder / case["file"], ReadOptions())
    start, end = (parse_time(case[key], key) for key in ("start", "end"))
    columns = []
    for column in table.columns:
        kept = (start <= column.times) & (column.times < end)
        columns.append(
            replace(
                column, times=column.times[kept], values=column.values[kept], quality=column.quality[kept]
            )
        )
    return replace(table, columns=tuple(columns))


def flow_of(table):
    return next(column.values for column in table.columns if column.name == "flow_m3s")


def checked(table, flow, area_km2):
    columns = tuple(replace(c, values=flow) if c.name == "flow_m3s" else c for c in table.columns)
    return prepare_table(replace(table, columns=columns), area_km2=area_km2).record


def skill(model, record, clean, split):
    """Mean persistence index with no future rain. Outcomes and persistence are the clean flow's."""
    issues = np.arange(split, len(record) - LEADS[-1])
    forecasts = model.hindcast(record, issues, LEADS).mean
    outcomes = clean[issues[:, None] + LEADS]
    naive = (clean[issues, None] - outcomes) ** 2
    errors = np.where(np.isnan(naive), 0, (forecasts - outcomes) ** 2)
    return float(np.mean(1 - errors.sum(axis=0) / np.nansum(naive, axis=0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--refit", action="store_true", help="calibrate on each spoilt record too")
    parser.add_argument("--unchecked", action="store_true", help="give the model the spoilt flow as it is")
    options = parser.parse_args()
    folder = Path(os.environ["BANKFULL_REFERENCE_DIR"], "skill")
    print(f"{'river':18}{'clean':>7}" + "".join(f"{size:>17}" for size in SPIKES) + "   loss: mean (worst)")
    for name, case in json.loads((folder / "cases.json").read_text()).items():
        table = read_case(folder, case)
        flow = flow_of(table)
        record = checked(table, flow, case["area_km2"])
        split = record.steps_before(parse_time(case["split"], "split"))
        model = calibrate(record.cut(0, split))
        clean = skill(model, record, flow, split)
        row = f"{name:18}{clean:7.3f}"
        for factors in SPIKES.values():
            losses = []
            for seed in range(options.seeds):
                bad = spoil(flow, seed, factors)
                spoilt = (
                    replace(record, target=bad)
                    if options.unchecked
                    else checked(table, bad, case["area_km2"])
                )
                used = calibrate(spoilt.cut(0, split)) if options.refit else model
                losses.append(clean - skill(used, spoilt, flow, split))
            row += f"{np.mean(losses):9.3f} ({max(losses):.3f})"
        print(row, flush=True)


if __name__ == "__main__":
    main()
