"""Warnings of exceeding the calibration period's 99th percentile within 6 h, on real rivers.

Usage: BANKFULL_REFERENCE_DIR=FOLDER python benchmarks/warning_skill.py [--method NAME]

No forecast knows of future rain. Exits 1 unless, on every river, the Brier score beats persistence's and
the probabilities are reliable: in each bin, the 95% interval of the observed frequency comes within 0.05
of the forecast probability (0.01 in the bins under 5%). Intervals resample whole weeks, since the
forecasts of one flood are not independent. They are never narrower than the exact binomial interval,
since resampling finds no spread in a bin whose few outcomes are all alike.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats

from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull.times import DAY, parse_time
from bankfull_models import methods
from bankfull_models.exceedance import assess, fit_dependence, probability_within
from bankfull_models.forecast import QUANTILES, Outlook
from bankfull_models.pairs import pair
from bankfull_models.verification import verify_threshold
from bankfull_models.verification.thresholds import RELIABILITY_EDGES

LEADS = np.arange(1, 7)
RESAMPLES = 2000


def rivers():
    """Each case's name, its record, and the index of the first step that is held back."""
    folder = Path(os.environ["BANKFULL_REFERENCE_DIR"], "skill")
    for name, case in json.loads((folder / "cases.json").read_text()).items():
        record = load_record(folder / case["file"], ReadOptions(), area_km2=case["area_km2"]).record
        start, split, end = (
            record.steps_before(parse_time(case[key], key)) for key in ("start", "split", "end")
        )
        yield name, record.cut(start, end), split - start


def judge_reliability(chance, happened, weeks):
    """Print each bin, and give back the names of those that are off."""
    weeks = np.unique(weeks, return_inverse=True)[1]
    count = weeks.max() + 1
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    bins, off = np.digitize(chance, RELIABILITY_EDGES[1:-1]), []
    for index in np.unique(bins):
        lower, upper, inside = *RELIABILITY_EDGES[index : index + 2], bins == index
        cases = draws @ np.bincount(weeks, inside)
        excess = draws @ np.bincount(weeks, inside * (happened - chance))
        low, high = np.quantile(excess[cases > 0] / cases[cases > 0], [0.025, 0.975])
        exact = stats.binomtest(int(happened[inside].sum()), int(inside.sum())).proportion_ci()
        low, high = min(low, exact.low - chance[inside].mean()), max(high, exact.high - chance[inside].mean())
        slack = 0.01 if upper <= 0.05 else 0.05
        name, sound = f"{lower:.0%}-{upper:.0%}", low <= slack and high >= -slack
        off += [] if sound else [name]
        print(
            f"  {name:>9}{inside.sum():8} forecasts, said {chance[inside].mean():.4f}, happened "
            f"{happened[inside].mean():.4f} (gap {low:+.3f} to {high:+.3f}){'' if sound else '  OFF'}"
        )
    return off


def cpu_ms(work, repeats):
    work()
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats * 1000


def report_speed(model, early, threshold):
    """Beside the plain way: as many trajectories, drawn afresh from a Gaussian copula with scipy."""
    state = model.advance(
        model.initial_state(early.start - early.step_seconds),
        early.cut(0, int(np.nanargmax(early.target)) - 3),
    )
    forecast, thresholds = model.forecast(state, Outlook()), threshold * np.array([1, 2, 4])
    steps = np.arange(1, len(forecast.mean) + 1)
    correlation = np.sqrt(np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps))
    random = np.random.default_rng(0)

    def plain():
        levels = stats.norm.cdf(random.multivariate_normal(0 * steps, correlation, 512, method="cholesky"))
        paths = np.array(
            [np.interp(u, QUANTILES, q) for u, q in zip(levels.T, forecast.quantiles, strict=True)]
        )
        highest = np.maximum.accumulate(paths)
        return (highest > thresholds[:, None, None]).mean(axis=2), np.quantile(highest[-1], [0.05, 0.5, 0.95])

    ours, peer = cpu_ms(lambda: assess(forecast, thresholds, model.dependence), 500), cpu_ms(plain, 50)
    fitting = cpu_ms(lambda: fit_dependence(model, early), 1)
    print(f"  CPU: assess {ours:.2f} ms, {peer / ours:.0f}x numpy; fit_dependence {fitting:.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method")
    method, misses, pooled = parser.parse_args().method, [], []
    for name, record, split in rivers():
        early = record.cut(0, split)
        model = methods.calibrate(early, method)
        threshold = float(np.nanquantile(early.target, 0.99))
        pairs = pair(model.hindcast(record, np.arange(split, len(record)), LEADS), record)
        scores = verify_threshold(pairs, record, threshold, model.dependence)
        print(
            f"{name}: above {threshold:.4g} m3/s, Brier {scores.brier_score:.5f}, persistence's "
            f"{scores.brier_persistence:.5f}, skill {scores.brier_skill_persistence:.2f} "
            f"({scores.brier_skill_from_below:.2f} from below)"
        )
        for row in scores.decisions[:5:2]:
            print(
                f"  warning at {row.probability:.0%}: caught {row.hits} of {row.hits + row.misses}, "
                f"{row.false_alarms} false alarms, median warning {row.median_warning_hours} h"
            )
        judged = np.isfinite(pairs.now + pairs.outcome.sum(axis=1))
        chance = probability_within(pairs, threshold, model.dependence)[judged]
        happened = (pairs.outcome[judged] > threshold).any(axis=1)
        weeks = pairs.issued_at[judged] // (7 * DAY)
        pooled.append((chance, happened, weeks + len(pooled) * 10**6))
        misses += [f"{name}: unreliable at {off}" for off in judge_reliability(chance, happened, weeks)]
        if not scores.brier_skill_persistence > 0:
            misses.append(f"{name}: no better than persistence")
        report_speed(model, early, threshold)
    print("All rivers together:")
    together = map(np.concatenate, zip(*pooled, strict=True))
    misses += [f"together: unreliable at {off}" for off in judge_reliability(*together)]
    print(*misses, f"{len(misses)} missed", sep="\n")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
