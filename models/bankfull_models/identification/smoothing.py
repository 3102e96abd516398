"""Fixed-interval smoothing of one varying parameter (Young 2001, appendix 2).

    y[i] = z[i]·p[i] + e[i]

The samples are sorted by the state on which p depends, or by time, and p follows a random walk or an
integrated random walk along that state. Its steps are as long as the gaps between the sorted states,
so that ties share a value and the few high flows are not crowded together.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from bankfull_models.arrays import Floats, kernel

DIFFUSE = 1e6
"""The parameter's variance before the first sample, as a ratio to the noise's."""
_LOG_RATIOS = np.arange(-6.0, 17.0, 2.0)


@dataclass(frozen=True, kw_only=True)
class Smoothed:
    """A parameter at each of the sorted `states`."""

    states: Floats
    values: Floats
    standard_errors: Floats
    noise_variance_ratio: float
    """For states scaled to a range of one and a regressor scaled to a mean square of one."""
    degrees_of_freedom: float
    """How many constant parameters the curve is worth."""

    def at(self, states: Floats) -> Floats:
        return np.asarray(np.interp(states, self.states, self.values))

    def error_at(self, states: Floats) -> Floats:
        return np.asarray(np.interp(states, self.states, self.standard_errors))


def smooth_parameter(
    output: Floats, regressor: Floats, states: Floats, *, integrated: bool = True, ratio: float | None = None
) -> Smoothed:
    """The noise variance ratio is found by maximum likelihood unless it is given."""
    informative = np.flatnonzero(regressor)
    order = informative[np.argsort(states[informative], kind="stable")]
    states, size = states[order], math.sqrt(np.mean(regressor[order] ** 2))
    z = regressor[order] / size
    level = float(z @ output[order] / len(z))
    y = output[order] - level * z
    gaps = np.diff(states, prepend=states[0]) / (np.ptp(states) or 1.0)
    moments = np.empty((len(y), 5))

    def deviance(log_ratio: float) -> float:
        squares, logs = _filter(y, z, gaps, math.exp(log_ratio), integrated, moments)
        return (len(y) - 1 - integrated) * math.log(max(squares, 1e-300)) + logs

    if ratio is None:
        near = min(_LOG_RATIOS, key=deviance)
        found = scipy.optimize.minimize_scalar(
            deviance, bounds=(near - 2, near + 2), method="bounded", options={"xatol": 0.1}
        )
        ratio = math.exp(found.x)
    squares, _ = _filter(y, z, gaps, ratio, integrated, moments)
    _smooth_back(gaps, ratio, integrated, moments)
    variances = np.maximum(moments[:, 2], 0.0)
    return Smoothed(
        states=states,
        values=(level + moments[:, 0]) / size,
        standard_errors=np.sqrt(variances * squares / max(len(y) - 1 - integrated, 1)) / size,
        noise_variance_ratio=ratio,
        degrees_of_freedom=float(variances @ z**2),
    )


@kernel
def _ahead(
    p: float, c: float, s: float, gap: float, ratio: float, integrated: bool
) -> tuple[float, float, float]:
    """The variance of the parameter, its covariance with its slope and the slope's variance, a gap on."""
    if not integrated:
        return p + ratio * gap, 0.0, 0.0
    q = ratio * gap
    return p + gap * (2 * c + gap * (s + q / 3)), c + gap * (s + q / 2), s + q


@kernel
def _filter(
    y: Floats, z: Floats, gaps: Floats, ratio: float, integrated: bool, moments: Floats
) -> tuple[float, float]:
    """Fills `moments`; returns the sums of squared scaled innovations and of their log variances."""
    value, slope, p, c, s = 0.0, 0.0, DIFFUSE, 0.0, DIFFUSE if integrated else 0.0
    squares, logs = 0.0, 0.0
    for i in range(len(y)):
        value += gaps[i] * slope
        p, c, s = _ahead(p, c, s, gaps[i], ratio, integrated)
        variance = 1 + z[i] * z[i] * p
        innovation = y[i] - z[i] * value
        value += p * z[i] * innovation / variance
        slope += c * z[i] * innovation / variance
        p, c, s = p / variance, c / variance, s - (c * z[i]) ** 2 / variance
        squares += innovation * innovation / variance
        logs += math.log(variance)
        moments[i, 0], moments[i, 1], moments[i, 2], moments[i, 3], moments[i, 4] = value, slope, p, c, s
    return squares, logs


@kernel
def _smooth_back(gaps: Floats, ratio: float, integrated: bool, moments: Floats) -> None:
    """The Rauch-Tung-Striebel pass, in place."""
    for i in range(len(gaps) - 2, -1, -1):
        now, later, gap = moments[i], moments[i + 1], gaps[i + 1]
        p, c, s = _ahead(now[2], now[3], now[4], gap, ratio, integrated)
        if gap == 0:
            j00, j01, j10, j11 = 1.0, 0.0, 0.0, 1.0
        elif integrated:
            determinant = p * s - c * c
            top, bottom = now[2] + gap * now[3], now[3] + gap * now[4]
            j00, j01 = (top * s - now[3] * c) / determinant, (now[3] * p - top * c) / determinant
            j10, j11 = (bottom * s - now[4] * c) / determinant, (now[4] * p - bottom * c) / determinant
        else:
            j00, j01, j10, j11 = now[2] / p, 0.0, 0.0, 0.0
        value, slope = later[0] - now[0] - gap * now[1], later[1] - now[1]
        p, c, s = later[2] - p, later[3] - c, later[4] - s
        now[0] += j00 * value + j01 * slope
        now[1] += j10 * value + j11 * slope
        now[2] += j00 * (j00 * p + j01 * c) + j01 * (j00 * c + j01 * s)
        now[3] += j10 * (j00 * p + j01 * c) + j11 * (j00 * c + j01 * s)
        now[4] += j10 * (j10 * p + j11 * c) + j11 * (j10 * c + j11 * s)
