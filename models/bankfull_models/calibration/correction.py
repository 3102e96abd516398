"""Fitting the correction by lead, the error network and the first widths of the bounds."""

from collections.abc import Callable, Collection

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.bounds.training import train
from bankfull_models.bounds.width import in_high_flow, settle
from bankfull_models.calibration.parts import Part
from bankfull_models.calibration.ridge import ridge
from bankfull_models.calibration.sampling import folds_of, ladder, outcomes, rain_after, sample_issues
from bankfull_models.correction.by_lead import Correction, note_correction, run_and_describe
from bankfull_models.correction.cushion import uncushioned
from bankfull_models.correction.predictors import RESPONSE, TERMS
from bankfull_models.filter.assimilation import trace_of
from bankfull_models.filter.catchment import Catchment
from bankfull_models.filter.trace import BEST_FLOW, DRIFT, GAP, STARTED
from bankfull_models.rainfall.nowcast import Nowcast
from bankfull_models.rainfall.tape import FLOW, SEEN

ISSUES = 7000
# Powers of the error's scale by which rows are weighted. The scores themselves would give floods more
# (0, 1 and 2), but a record holds few floods, and what is learned from them alone does not carry over.
RIDGE_POWER, QUANTILE_POWER, MEAN_POWER = -1.3, 0.4, 0.7

FLOORS = np.array([-np.inf] * RESPONSE + [-0.8] + [0.0] * (TERMS - RESPONSE - 1))
"""The catchment's answer to rain may be scaled down or spread out, but never reversed."""

GAPS = np.array([1, 4, 16, 64])
"""Steps without a reading at which the filter's drift is measured."""


def fit_correction(
    catchment: Catchment,
    nowcast: Nowcast,
    tape: Floats,
    first: int,
    horizon: int,
    high_flow: float,
    seasonal: bool,
    without: Collection[Part],
    progress: Callable[[float], None],
) -> tuple[Correction, Floats]:
    """Also returns the first widths, by (without and with known rain, rung)."""
    rungs, trace = ladder(horizon, 1.45), trace_of(catchment, tape, first)
    rows, counts = sample_issues(tape, first, min(horizon, 24), ISSUES)
    later, folds = outcomes(tape, rows, rungs), folds_of(rows)
    high = in_high_flow(trace[rows, BEST_FLOW], high_flow)
    weights = np.zeros((2, len(rungs), TERMS))
    columns = []
    for sighted, rain_mm in enumerate((nowcast.expect(tape, rows, horizon), rain_after(tape, rows, horizon))):
        run = run_and_describe(catchment, tape, trace, rows, rungs, rain_mm, bool(sighted), seasonal)
        misses = uncushioned(later, run.flow) - run.flow
        for rung in range(len(rungs)):
            known = np.flatnonzero(np.isfinite(later[:, rung]))
            if not len(known):
                continue
            errors, scales = misses[known, rung], run.scales[known, rung]
            count, features, correction = counts[known], run.features[known, rung], np.zeros(len(known))
            if Part.CORRECTION not in without:
                stakes = count * (scales + np.average(scales, weights=count)) ** RIDGE_POWER
                weights[sighted, rung], correction = ridge(
                    run.terms[known, rung], errors, stakes, folds[known], FLOORS
                )
            note_correction(features, correction, scales)
            if Part.NETWORK in without:
                features[:] = 0
            stakes, mean_stakes = count * scales**QUANTILE_POWER, count * scales**MEAN_POWER
            group = np.full(len(known), sighted * len(rungs) + rung)
            columns.append(
                (
                    features,
                    (errors - correction) / scales,
                    stakes / stakes.sum(),
                    mean_stakes / mean_stakes.sum(),
                    known,
                    group,
                )
            )
    features, errors, stakes, mean_stakes, issue, groups = (
        np.concatenate(each) for each in zip(*columns, strict=True)
    )
    network, means, quantiles = train(features, errors, stakes, folds[issue], mean_stakes, progress)
    trust = (mean_stakes * means) @ errors / max(mean_stakes @ means**2, 1e-30)
    widths = settle(quantiles, errors, high[issue], counts[issue], groups, 2 * len(rungs))
    correction_by_lead = Correction(
        rungs=rungs, weights=weights, network=network, mean_trust=float(np.clip(trust, 0, 1))
    )
    return correction_by_lead, widths.reshape(2, len(rungs), 2, 2)


def fit_drift(catchment: Catchment, tape: Floats, first: int) -> Floats:
    """The error after each of GAPS steps without a gauge, in units of the filter's own standard deviation.

    The filter's noises were fitted for its mean, so its variance is checked here by hiding readings.
    """
    gaps, ratios, spreads = [], [], []
    for phase in range(0, 151, 38):
        masked = tape.copy()
        hidden = np.flatnonzero(((np.arange(len(tape)) + phase) % 151 < 110) & (tape[:, SEEN] > 0))
        masked[hidden, SEEN] = 0
        trace = trace_of(catchment, masked, first)[hidden]
        spreads.append(np.sqrt(np.maximum(trace[:, DRIFT], 1e-18)))
        ratios.append(np.abs(tape[hidden, FLOW] - trace[:, BEST_FLOW]) / spreads[-1])
        gaps.append(np.where(trace[:, STARTED] > 0, trace[:, GAP], np.inf))
    gap, ratio, spread = np.concatenate(gaps), np.concatenate(ratios), np.concatenate(spreads)
    factors = np.ones(len(GAPS))
    for index, length in enumerate(GAPS):
        if (rows := (gap > length / 2) & (gap <= 2 * length)).any():
            # It must hold both at most times and where the spread is greatest. The fit flatters, hence 93%.
            in_floods = np.quantile(ratio[rows], 0.93, weights=spread[rows], method="inverted_cdf")
            factors[index] = max(np.quantile(ratio[rows], 0.93), in_floods) / 1.645
    return factors
