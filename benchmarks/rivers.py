"""The reference records, cut into a period to calibrate on and a period to judge."""

import json
import os
from pathlib import Path

import numpy as np

from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull.times import parse_time


def reference():
    return Path(os.environ["BANKFULL_REFERENCE_DIR"])


def period(path, start, split, end, area_km2=None):
    """The checked record from `start` to `end`, and the index of `split` in it."""
    record = load_record(path, ReadOptions(), area_km2=area_km2).record
    first, middle, stop = (record.steps_before(parse_time(time, "time")) for time in (start, split, end))
    return record.cut(first, stop), middle - first


def judged_rivers():
    for name, case in json.loads((reference() / "skill/cases.json").read_text()).items():
        path = reference() / "skill" / case["file"]
        yield name, *period(path, case["start"], case["split"], case["end"], case["area_km2"])


def usual_leads(record):
    return np.array([1, 3, 6, 12, 24] if record.step_hours == 1 else [1, 2, 3, 5])
