"""How often the skill watch complains of a sound model, and of one whose rain gauge has gone wrong.

Usage: BANKFULL_REFERENCE_DIR=... python benchmarks/drift.py

Each judged period is cut into windows of 30 days. The first year after the split stands for the verified skill.
"""

from dataclasses import replace

import numpy as np
from rivers import judged_rivers, usual_leads

from bankfull_models import methods
from bankfull_models.verification import verify
from bankfull_models.verification.drift import WINDOW_DAYS, judge_drift

WINDOW, YEAR = WINDOW_DAYS * 24, 8760


def scorer(model, record, split):
    made = model.hindcast(record, np.arange(split, len(record)), usual_leads(record))

    def score(rows):
        return verify(
            replace(
                made, issued_at=made.issued_at[rows], mean=made.mean[rows], quantiles=made.quantiles[rows]
            ),
            record,
        )

    return score


print(
    "river, then windows with a complaint of those judged: as recorded, and with the rain ten times too high"
)
for name, record, split in judged_rivers():
    model = methods.calibrate(record.cut(0, split))
    faulty = replace(record, rain_mm=record.rain_mm * np.where(np.arange(len(record)) < split, 1, 10))
    scorers = [scorer(model, each, split) for each in (record, faulty)]
    verified, counts = scorers[0](slice(YEAR)), []
    for score in scorers:
        windows = (slice(first, first + WINDOW) for first in range(0, len(record) - split - WINDOW, WINDOW))
        judged = [
            drift for rows in windows if (drift := judge_drift(score(rows), verified)).skill is not None
        ]
        counts.append(f"{sum(drift.complaint is not None for drift in judged)} of {len(judged)}")
    print(f"{name:18}", *counts, sep="   ", flush=True)
