"""How often warnings flap on real rivers, beside a bare rule that follows each forecast.

Usage: BANKFULL_REFERENCE_DIR=FOLDER python benchmarks/warning_flaps.py

Each river has thresholds at the 99th and 99.9th percentiles of its calibration period, and a 48 h forecast
every hour afterwards, with no knowledge of future rain. A flap is a warning raised or escalated within 12 h
of being cleared or lowered. Exits 1 unless the lifecycle has at most a quarter of the bare rule's flaps,
and is at no time below the bare rule.
"""

import sys
from collections import Counter

import numpy as np
from warning_skill import rivers

from bankfull.operations.forecasting.documents import Issue, Observation, RainAssumed
from bankfull.operations.forecasting.risks import weigh
from bankfull.operations.warnings.lifecycle import Evidence, decide, is_over
from bankfull.settings import Settings
from bankfull.specs import Threshold
from bankfull_models import methods
from bankfull_models.exceedance import probability_within
from bankfull_models.forecast import Forecast

PROBABILITY = Settings.model_fields["warning_probability"].default
FLAP_STEPS, NEAR_STEPS = 12, 48


def evidence(record, split):
    """The thresholds, and by step the evidence for each that is not far from any risk."""
    early = record.cut(0, split)
    model = methods.calibrate(early)
    low, high = np.nanquantile(early.target, [0.99, 0.999]).tolist()
    thresholds = [
        Threshold(name="Alert", flow_m3s=low, severity="minor"),
        Threshold(name="Flood", flow_m3s=high),
    ]
    hindcast = model.hindcast(record, np.arange(split, len(record)), np.arange(1, 49))
    flows = record.target[split:]
    last_read = np.maximum.accumulate(np.where(np.isfinite(flows), np.arange(len(flows)), 0))
    risky = (probability_within(hindcast, low, model.dependence) > PROBABILITY / 4) | (flows > low)
    near = np.convolve(risky, np.ones(NEAR_STEPS))[: len(flows)] > 0
    found = {}
    for step in np.flatnonzero(near & np.isfinite(hindcast.mean).all(axis=1)).tolist():
        at, mean = int(hindcast.issued_at[step]), hindcast.mean[step]
        seen = Observation(time=int(hindcast.issued_at[last_read[step]]), value=flows[last_read[step]])
        forecast = Forecast(
            issued_at=at,
            step_seconds=record.step_seconds,
            now=seen.value if seen.time == at else mean[0],
            quantiles=hindcast.quantiles[step],
            gain=1,
            variance=0,
            **dict.fromkeys(("mean", "quick", "slow", "rain_mm"), mean),
        )
        risks = weigh(forecast, record.quantity, model.dependence, thresholds, None)
        issue = Issue.model_construct(
            issued_at=at,
            step_hours=1,
            observed=seen,
            rain=RainAssumed(),
            peak=risks.peak,
            thresholds=risks.thresholds,
        )
        lost = ("no readings",) if at - seen.time > record.step_seconds else ()
        found[step] = Evidence(issue, thresholds, PROBABILITY, seen.time, lost)
    return len(flows), found


def play(length, found):
    """At each step the number of thresholds warned of, by the lifecycle and by the bare rule; and the messages."""
    ours, bare, watch, messages = np.zeros(length, int), np.zeros(length, int), None, Counter()
    for step in range(length):
        if given := found.get(step):
            watch, change, _ = decide(watch, given)
            messages[change] += 1
            risks = given.issue.thresholds
            bare[step] = sum(r.probability >= PROBABILITY or is_over(r, given.issue) for r in risks)
        ours[step] = watch is not None and 1 + (watch.figures.threshold.name == "Flood")
    del messages[None]
    return ours, bare, messages


def flaps(levels):
    steps = np.flatnonzero(np.diff(levels, prepend=0))
    rises = np.diff(levels, prepend=0)[steps] > 0
    return int((rises[1:] & ~rises[:-1] & (np.diff(steps) <= FLAP_STEPS)).sum())


def raised(levels):
    return int((np.diff((levels > 0).astype(int), prepend=0) > 0).sum())


def main():
    totals = Counter()
    for name, record, split in rivers():
        ours, bare, messages = play(*evidence(record, split))
        totals.update(ours=flaps(ours), bare=flaps(bare), below=int((ours < bare).sum()))
        print(
            f"{name}, {len(ours) / 8766:.1f} years: raised {raised(ours)} (bare {raised(bare)}), "
            f"flaps {flaps(ours)} ({flaps(bare)}), in force {(ours > 0).mean():.1%} ({(bare > 0).mean():.1%}) "
            f"of the time, {messages.total() / max(raised(ours), 1):.1f} messages a warning: {dict(messages)}"
        )
    print(f"Flaps: {totals['ours']} against {totals['bare']}; steps below the bare rule: {totals['below']}")
    return totals["ours"] > totals["bare"] / 4 or totals["below"] > 0


if __name__ == "__main__":
    sys.exit(main())
