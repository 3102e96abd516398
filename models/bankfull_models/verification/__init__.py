"""How good forecasts were, judged against what the river then did."""

from bankfull_models.verification.peaks import Peak, PeakForecast
from bankfull_models.verification.skill import LeadScores, Verification, verify
from bankfull_models.verification.thresholds import ThresholdScores, verify_threshold

__all__ = [
    "LeadScores",
    "Peak",
    "PeakForecast",
    "ThresholdScores",
    "Verification",
    "verify",
    "verify_threshold",
]
