"""Verification as it is written in JSON: the hydrology's own fields, with times in ISO 8601."""

from dataclasses import dataclass

from bankfull.fields import Instant
from bankfull_models.verification import Peak, ThresholdScores, Verification
from bankfull_models.verification.thresholds import Crossing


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
    return ShownVerification(**(vars(scores) | {"peaks": peaks}))


def show_threshold(scores: ThresholdScores) -> ShownThresholdScores:
    crossings = tuple(ShownCrossing(**vars(crossing)) for crossing in scores.crossings)
    return ShownThresholdScores(**(vars(scores) | {"crossings": crossings}))
