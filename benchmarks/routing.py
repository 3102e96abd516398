"""Routing against regression and the rain-only model; in a chain; with gauges out; and in a record flood.

BANKFULL_REFERENCE_DIR=... python benchmarks/routing.py [skill] [flood] [rain] [chain] [outages] [speed]
"""

import os
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull.times import iso, parse_time
from bankfull_models import methods
from bankfull_models.forecast import Outlook

EDEN, SEVERN = "eden_carlisle_levels", "severn_daily"
ABOVE_CARLISLE = ("great_corby", "greenholme", "harraby_green", "cummersdale")
SPLITS = {EDEN: "2007-09-01", SEVERN: "2000-01-01", "blavet": "2014-02-01"}


@cache
def fitted(file, target, upstream=(), rain=True, split=None):
    """The record, the index of the split, and the model."""
    path = Path(os.environ["BANKFULL_REFERENCE_DIR"], "data/network", f"{file}.csv")
    record = load_record(path, ReadOptions(), target=target, upstream=upstream).record
    record = record if rain else replace(record, rain_mm=None, rain_cover=None)
    first = record.steps_before(parse_time(split or SPLITS[file], "split"))
    return record, first, methods.calibrate(record.cut(0, first))


def scores(record, issues, leads, mean, quantiles=None):
    outcomes = np.append(record.target, np.full(max(leads), np.nan))[issues[:, None] + leads]
    change = outcomes - record.target[issues, None]
    known = np.isfinite(change + mean)
    errors = np.square(mean - outcomes)
    row = {"index": 1 - errors.sum(axis=0, where=known) / np.square(change).sum(axis=0, where=known)}
    if quantiles is not None:
        low, high = quantiles[..., 0], quantiles[..., -1]
        row["inside"] = ((low <= outcomes) & (outcomes <= high)).mean(axis=0, where=known)
        row["width"] = (high - low).mean(axis=0)
    return {(name, lead): value for name in row for lead, value in zip(leads, row[name], strict=True)}


def hindcast_scores(record, issues, leads, model, shown=None, future_rain="none"):
    made = model.hindcast(shown or record, issues, leads, future_rain)
    return scores(record, issues, leads, made.mean, made.quantiles)


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(3).to_string(na_rep='')}", flush=True)


def regression(record, first, leads):
    """Least squares for each lead on seven lags of every gauge."""
    gauges = pd.DataFrame({"target": record.target, **record.upstream}).ffill()
    terms = np.column_stack([*(gauges.shift(lag) for lag in range(7)), np.ones(len(record))])
    for lead in leads:
        wanted = pd.Series(record.target).shift(-lead).to_numpy()
        rows = np.flatnonzero(np.isfinite(terms.sum(axis=1) + wanted)[: first - lead])
        yield terms[first:] @ np.linalg.lstsq(terms[rows], wanted[rows])[0]


def skill():
    for file, target, upstream, leads in [
        (EDEN, "sheepmount", ABOVE_CARLISLE, [1, 3, 6, 12]),
        ("blavet", "evel_guenin", ("coet_dan", "fremeur_guenin"), [1, 3, 6, 12]),
        (SEVERN, "saxons_lode", ("bewdley", "teme_knightsford"), [1, 2, 3]),
    ]:
        record, first, model = fitted(file, target, upstream, rain=False)
        issues, leads = np.arange(first, len(record)), np.array(leads)
        peer = np.column_stack(list(regression(record, first, leads)))
        rows = {
            "routing": hindcast_scores(record, issues, leads, model),
            "regression": scores(record, issues, leads, peer),
        }
        show(f"{target}, no rain: {model.summary().description}", rows)


def flood():
    record, first, model = fitted(EDEN, "sheepmount", ABOVE_CARLISLE, split="2004-12-01")
    leads, crest = np.array([1, 3, 6, 12]), int(np.nanargmax(record.target))
    issues = np.arange(crest - 36, crest + 25)
    peer = np.column_stack(list(regression(record, first, leads)))[issues - first]
    made = model.hindcast(record, issues, leads)
    rows = {
        "routing": hindcast_scores(record, issues, leads, model),
        "regression": scores(record, issues, leads, peer),
    }
    highest = np.nanmax(record.target[:first])
    show(
        f"From 36 h before to 24 h after {record.target[crest]} m at {iso(record.times[crest])}; {highest} m seen",
        rows,
    )
    for at, lead in enumerate(leads):
        low, *_, high = made.quantiles[36 - lead, at]
        above = np.sum(record.target[issues + lead] > made.quantiles[:, at, -1])
        print(
            f"{lead} h ahead: {made.mean[36 - lead, at]:.2f} m ({low:.2f} to {high:.2f}) for the crest;",
            end=" ",
        )
        print(f"highest forecast {made.mean[:, at].max():.2f} m; above the band {above} of {len(issues)}")


def rain():
    leads = np.array([1, 2, 3, 7])
    for target, upstream in [("bewdley", ("buildwas",)), ("saxons_lode", ("bewdley", "teme_knightsford"))]:
        rows = {}
        for name, case in {
            "rain": ((), True),
            "upstream": (upstream, False),
            "both": (upstream, True),
        }.items():
            record, first, model = fitted(SEVERN, target, *case)
            for future in ("none", "observed")[: 1 + case[1]]:
                issues = np.arange(first, len(record))
                rows[f"{name}, future rain {future}"] = hindcast_scores(
                    record, issues, leads, model, None, future
                )
        show(target, rows)


def live(record, model, issues, outlooks=None):
    state, done = model.initial_state(record.start - record.step_seconds), 0
    for number, index in enumerate(issues):
        state, done = model.advance(state, record.cut(done, index + 1)), index + 1
        yield model.forecast(state, outlooks[number] if outlooks else Outlook())


def chain():
    for file, target, above, own_rain, leads in [
        (SEVERN, "saxons_lode", {"bewdley": ("buildwas",), "teme_knightsford": ()}, False, [1, 2, 3, 7]),
        (SEVERN, "saxons_lode", {"bewdley": ("buildwas",), "teme_knightsford": ()}, True, [1, 2, 3, 7]),
        (EDEN, "sheepmount", {"linstock": ("great_corby", "greenholme")}, False, [1, 3, 6, 12]),
    ]:
        record, first, model = fitted(file, target, tuple(above), own_rain)
        issues, leads = np.arange(first, len(record), max((len(record) - first) // 4000, 1)), np.array(leads)
        made = [live(part, own, issues) for part, _, own in (fitted(file, *gauge) for gauge in above.items())]
        outlooks = [
            Outlook(upstream=dict(zip(record.upstream, each, strict=True)))
            for each in zip(*made, strict=True)
        ]
        chained = list(live(record, model, issues, outlooks))
        mean, quantiles = np.array([f.mean for f in chained]), np.array([f.quantiles for f in chained])
        rows = {
            "readings alone": hindcast_scores(record, issues, leads, model),
            "upstream forecasts": scores(record, issues, leads, mean[:, leads - 1], quantiles[:, leads - 1]),
        }
        show(f"{target} from {', '.join(above)}, {'with' if own_rain else 'without'} rain of its own", rows)


def outages():
    record, first, model = fitted(EDEN, "sheepmount", ABOVE_CARLISLE)
    steps, leads = np.arange(len(record)), np.array([1, 3, 6, 12])
    out = (steps >= first) & (steps % 101 < 48)
    dead = {name: np.where(out, np.nan, values) for name, values in record.upstream.items()}
    target, main = np.where(out, np.nan, record.target), next(iter(dead))
    cases = {
        "all working": record,
        f"{main} out": replace(record, upstream={**record.upstream, main: dead[main]}),
        "all upstream out": replace(record, upstream=dead),
        "target out": replace(record, target=target),
        "all out": replace(record, target=target, upstream=dead),
    }
    rows = {name: hindcast_scores(record, steps[out], leads, model, shown) for name, shown in cases.items()}
    held = pd.Series(target).ffill().to_numpy()[out, None]
    rows["last reading held"] = scores(record, steps[out], leads, held)
    show("sheepmount during outages of 48 h (the index is against a gauge that never failed)", rows)


def speed():
    for case in [
        (EDEN, "sheepmount", ABOVE_CARLISLE),
        (SEVERN, "bewdley", ("buildwas",)),
        (SEVERN, "bewdley"),
    ]:
        record, first, model = fitted(*case)
        state = model.advance(model.initial_state(record.start - record.step_seconds), record.cut(0, first))
        model.forecast(state, Outlook())
        pieces, began = (
            [record.cut(step, step + 1) for step in range(first, first + 1000)],
            time.process_time(),
        )
        for piece in pieces:
            model.forecast(state := model.advance(state, piece), Outlook())
        print(
            f"{case[1]}, {model.method}: {time.process_time() - began:.2f} ms to advance and forecast;",
            end=" ",
        )
        print(f"state {state.values.nbytes} bytes, model {len(methods.to_json(model))} bytes")


if __name__ == "__main__":
    for part in (skill, flood, rain, chain, outages, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
