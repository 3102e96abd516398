"""Forecasts from dirty records. benchmarks/bad_readings.py has the full measurement."""

import json
from dataclasses import replace

import numpy as np

from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull.times import parse_time
from bankfull_models.methods import calibrate
from benchmarks.bad_readings import LEADS, checked, flow_of, read_case, skill, spoil


def test_spikes_zeros_and_stuck_runs_cost_little_skill(reference):
    case = json.loads((reference / "skill/cases.json").read_text())["hupsel"]
    table = read_case(reference / "skill", case)
    flow = flow_of(table)
    record = checked(table, flow, case["area_km2"])
    split = record.steps_before(parse_time(case["split"], "split"))
    model = calibrate(record.cut(0, split))
    clean = skill(model, record, flow, split)
    spoilt = [spoil(flow, seed, (10, 100)) for seed in range(4)]
    for bad in spoilt:
        assert clean - skill(model, checked(table, bad, case["area_km2"]), flow, split) < 0.05
    assert clean - skill(model, replace(record, target=spoilt[0]), flow, split) > 0.05


def test_a_record_without_winters_still_gives_a_forecast(reference):
    path = reference / "data/hourly/south_chickamauga.csv"
    record = load_record(path, ReadOptions(), area_km2=1108.5).record
    split = record.steps_before(parse_time("2016-05-01", "split"))
    model = calibrate(record.cut(0, split))
    forecasts = model.hindcast(record, np.arange(split, len(record), 24), LEADS)
    assert np.isfinite(forecasts.quantiles).all()
    assert skill(model, record, record.target, split) > 0
