"""What every trial of a model shares: its periods, its leads, and its scores with times in ISO 8601."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.fields import Instant, Shown
from bankfull.times import DAY, HOUR, duration
from bankfull_models.arrays import Ints
from bankfull_models.model import Progress
from bankfull_models.record import Record
from bankfull_models.verification import Peak, ThresholdScores, Verification
from bankfull_models.verification.thresholds import Crossing

LONGEST_LEAD_STEPS = 480


@dataclass(frozen=True, kw_only=True)
class ShownPeak(Peak):
    time: Instant


@dataclass(frozen=True, kw_only=True)
class ShownVerification(Verification):
    peaks: tuple[ShownPeak, ...]


@dataclass(frozen=True, kw_only=True)
class ShownCrossing(Crossing):
    time: Instant


@dataclass(frozen=True, kw_only=True)
class ShownThresholdScores(ThresholdScores):
    crossings: tuple[ShownCrossing, ...]


def show_verification(scores: Verification) -> ShownVerification:
    peaks = tuple(ShownPeak(**vars(peak)) for peak in scores.peaks)
    return replace(ShownVerification(**vars(scores)), peaks=peaks)


def show_threshold(scores: ThresholdScores) -> ShownThresholdScores:
    crossings = tuple(ShownCrossing(**vars(crossing)) for crossing in scores.crossings)
    return replace(ShownThresholdScores(**vars(scores)), crossings=crossings)


class Period(Shown):
    start: Instant
    end: Instant
    steps: int
    missing: int
    """Steps without a usable reading of the target."""


def describe_period(record: Record) -> Period:
    missing = int(np.isnan(record.target).sum())
    return Period(start=record.start, end=record.end, steps=len(record), missing=missing)


def lead_steps(lead_hours: Sequence[float], step_seconds: int) -> Ints:
    usual: Sequence[float] = (24, 48, 72, 120) if step_seconds >= DAY else (1, 3, 6, 12, 24)
    if step_seconds < HOUR:
        usual = (0.25, 1, 3, 6, 12)
    steps = []
    for hours in lead_hours or usual:
        count = hours * HOUR / step_seconds
        if count > LONGEST_LEAD_STEPS:
            raise TooLargeError(
                f"--leads: {hours:g} h is beyond the limit of {LONGEST_LEAD_STEPS} steps, "
                f"which is {LONGEST_LEAD_STEPS * step_seconds / HOUR:g} h for this record."
            )
        if not count >= 1 or abs(count - round(count)) > 1e-9:
            raise InvalidInputError(
                f"--leads are in hours, and {hours:g} is not a positive multiple of the record's step of "
                f"{duration(step_seconds)}. Try --leads {','.join(map(str, usual))}."
            )
        steps.append(round(count))
    return np.unique(np.array(steps, dtype=np.int64))


def stage(progress: Progress, first: float, last: float) -> Progress:
    return lambda share, doing: progress(first + share * (last - first), doing)
