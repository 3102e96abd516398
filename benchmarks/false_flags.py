"""What the checks flag in real records that have no faults added, and how fast they run beside pandas.

Usage: BANKFULL_REFERENCE_DIR=... python benchmarks/false_flags.py
"""

import json
import os
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from bankfull.formats.reader import read_file
from bankfull.formats.table import ReadOptions
from bankfull.operations.records import choose_columns, prepare_table, to_gauge
from bankfull_models.preparation.prepare import prepare
from bankfull_models.quantities import Quantity


def count_flags(name, table, area_km2):
    counts, readings, rises = Counter(), 0, 0
    for column in table.columns:
        if column.quantity in (Quantity.FLOW, Quantity.LEVEL):
            flags = prepare_table(table, target=column.name, area_km2=area_km2).flags
            flags = [flag for flag in flags if flag.gauge == column.name]
            rising = set(column.times[1:][np.diff(column.values) > 0].tolist())
            rises += sum(flag.time in rising and flag.check in ("spike", "jump") for flag in flags)
            counts.update(flag.check for flag in flags)
            readings += np.isfinite(column.values).sum()
    print(f"{name:22}{readings:9,}{counts.total() / readings:9.3%}{rises:7}  {dict(counts)}")


def seconds(call, repeats):
    began = time.process_time()
    for _ in range(repeats):
        call()
    return (time.process_time() - began) / repeats


def speed(table):
    """The peer only resamples; it checks nothing."""
    gauges = [to_gauge(*pair) for pair in choose_columns(table.columns)]
    frame = pd.DataFrame(
        {c.name: pd.Series(c.values, pd.to_datetime(c.times, unit="s")) for c in table.columns}
    )
    common = {"step_seconds": 3600, "quantity": Quantity.FLOW, "area_km2": None}
    first, last = gauges[0].times[[0, -1]]
    memory = prepare(gauges, start=first, stop=last - 3600, **common).memory
    for label, start, known, rows, repeats in (
        ("whole record", first, None, frame, 5),
        ("one step", last, memory, frame[-1:], 500),
    ):
        ours = seconds(
            lambda s=start, m=known: prepare(gauges, start=s, stop=last, memory=m, **common), repeats
        )
        peer = seconds(lambda r=rows: r.resample("h").agg({"rain_mm": "sum", "flow_m3s": "last"}), repeats)
        print(f"{label}: {ours * 1000:.3f} ms, {ours / peer:.2f} times pandas' resampling")


def main():
    folder = Path(os.environ["BANKFULL_REFERENCE_DIR"], "data")
    catalog = json.loads((folder / "catalog.json").read_text())
    print(f"{'record':22}{'readings':>9}{'flagged':>9}{'rises':>7}")
    for name, entry in catalog.items():
        if entry["file"].startswith(("hourly/", "daily/", "network/")):
            count_flags(name, read_file(folder / entry["file"], ReadOptions()), entry["area_km2"])
    speed(read_file(folder / catalog["severn_plynlimon"]["file"], ReadOptions()))


if __name__ == "__main__":
    main()
