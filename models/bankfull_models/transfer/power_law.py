"""Effective rain u = c·y^γ·r (Young 2001, eq. 2b), on a record with gaps."""

import math
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Bools, Floats
from bankfull_models.errors import DataError
from bankfull_models.transfer.function import delayed, filtered

FEWEST_STEPS = 60
FEWEST_WET_STEPS = 5


def bridged(values: Floats) -> Floats:
    """Gaps filled by straight lines."""
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def unsettled(guessed: Bools, step_hours: float) -> Bools:
    """The steps at which over a fifth of the last day or so's input was a guess."""
    pole = math.exp(-1 / max(24 / step_hours, 2))
    return filtered([1 - pole], [1, -pole], guessed.astype(float)) > 0.2


def steady_input(flow: float, gain: float, base_flow: float | None = None) -> float:
    """The effective rain that would hold the river at `flow`: what a run is taken to start from."""
    return max(flow - (base_flow or 0.0), 0.0) / max(gain, 0.05)


@dataclass(frozen=True)
class RainAndFlow:
    """Series made ready for estimation."""

    rain_mm: Floats
    """Gaps hold the mean."""
    wetness: Floats
    """The flow that stands for the catchment's wetness, with its gaps bridged."""
    flow: Floats
    """NaN where it is missing, and where too much of the rain that drove it is."""

    @classmethod
    def prepare(cls, rain_mm: Floats, flow: Floats, step_hours: float, flow_lag: int = 0) -> "RainAndFlow":
        both = np.isfinite(rain_mm) & np.isfinite(flow)
        if both.sum() < FEWEST_STEPS:
            raise DataError(f"Only {both.sum()} steps have both rain and flow; {FEWEST_STEPS} are needed.")
        wetness = np.maximum(bridged(flow), 0.0)
        # Flow that is missing for a step or two is bridged well enough to stand for wetness.
        blind = np.convolve(np.isfinite(flow), np.ones(5), "same") == 0
        guessed = ~np.isfinite(rain_mm) | (blind & (rain_mm > 0))
        usable = both & ~unsettled(guessed, step_hours)
        if usable.sum() < max(FEWEST_STEPS, both.sum() / 4):
            usable = both
        if np.count_nonzero(rain_mm[usable] * wetness[usable] > 0) < FEWEST_WET_STEPS:
            raise DataError(f"Rain falls on a flowing river in fewer than {FEWEST_WET_STEPS} steps.")
        if np.ptp(flow[usable]) == 0:
            raise DataError("The flow never changes, so it says nothing of the response to rain.")
        rain = np.where(np.isfinite(rain_mm), rain_mm, np.nanmean(rain_mm))
        return cls(rain, delayed(wetness, flow_lag, wetness[0]), np.where(usable, flow, np.nan))

    @property
    def first_flow(self) -> float:
        return float(self.wetness[0])

    def balance(self, unscaled: Floats) -> float:
        """The c that makes an effective rain's total equal the flow's (Young 2001, eq. 5a)."""
        used = np.isfinite(self.flow)
        return float(self.wetness[used].sum() / max(unscaled[used].sum(), 1e-300))

    def scale(self, gamma: float) -> float:
        return self.balance(self.wetness**gamma * self.rain_mm)

    def effective_rain(self, gamma: float) -> Floats:
        """In the flow's unit."""
        unscaled = self.wetness**gamma * self.rain_mm
        return np.asarray(self.balance(unscaled) * unscaled)
