"""From a forecast's quantiles to the chance of passing a threshold, and the coming peak."""

from bankfull_models.exceedance.fitting import fit_dependence
from bankfull_models.exceedance.risk import Crest, Exceedance, Range, Risk, assess, probability_within
from bankfull_models.exceedance.suggestions import Suggestion, suggest_thresholds

__all__ = [
    "Crest",
    "Exceedance",
    "Range",
    "Risk",
    "Suggestion",
    "assess",
    "fit_dependence",
    "probability_within",
    "suggest_thresholds",
]
