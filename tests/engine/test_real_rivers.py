"""The skill targets, on the reference rivers."""

import json

import numpy as np
import pytest

from bankfull.formats.rain_forecasts import read_rain_forecasts
from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull.times import parse_time
from bankfull_models import methods
from bankfull_models.verification import verify
from tests.engine.rivers import scores


def cases(reference):
    for name, case in json.loads((reference / "skill/cases.json").read_text()).items():
        record = load_record(reference / "skill" / case["file"], ReadOptions()).record
        first, split, stop = (
            record.steps_before(parse_time(case[key], key)) for key in ("start", "split", "end")
        )
        yield name, record.cut(first, stop), split - first


def test_the_default_beats_the_best_peers_and_its_bounds_hold(reference):
    peers, margins = json.loads((reference / "skill/peers.json").read_text()), []
    for name, record, split in cases(reference):
        model = methods.calibrate(record.cut(0, split))
        for future_rain in ("none", "observed"):
            found = scores(model, record, split, future_rain)
            for measure in ("persistence_index", "quantile_skill"):
                best = max(np.mean(each) for each in peers[name][future_rain][measure].values())
                margins.append(getattr(found, measure) - best)
            assert all(
                0.86 <= lead.coverage <= 0.94 and lead.coverage_high >= 0.82 for lead in found.leads
            ), name
    assert min(margins) >= -0.02
    assert np.reshape(margins, (-1, 4)).mean(axis=0).min() >= 0.02


def test_the_published_method_beats_persistence_on_each_river(reference):
    for name, record, split in cases(reference):
        model = methods.calibrate(record.cut(0, split), "young2002")
        assert scores(model, record, split).persistence_index > 0, name


def test_archived_rain_forecasts_help_on_the_pemigewasset(reference):
    record = load_record(reference / "data/daily/pemigewasset.csv", ReadOptions()).record
    archive = read_rain_forecasts(
        reference / "data/forecasts/pemigewasset_graphcast.csv", 86_400, ReadOptions()
    )
    issues = np.arange(record.steps_before(archive[0].issued_at), record.steps_before(archive[-1].issued_at))
    model = methods.calibrate(record.cut(0, issues[0]))
    blind, told = (
        verify(model.hindcast(record, issues, np.array([1, 2, 3]), rain), record)
        for rain in ("none", archive)
    )
    for before, after in zip(blind.leads, told.leads, strict=True):
        assert after.persistence_index > before.persistence_index
        assert after.quantile_skill > before.quantile_skill
        assert after.coverage == pytest.approx(0.9, abs=0.05)
