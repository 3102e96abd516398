"""Fit what turns a river's state into forecasts: the regression, its bounds, and the chain."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.network import MEDIAN
from bankfull_models.bounds.training import train
from bankfull_models.bounds.width import settle
from bankfull_models.calibration.sampling import folds_of, ladder
from bankfull_models.routing.chain import Chain
from bankfull_models.routing.issuing import Situation, issue
from bankfull_models.routing.network import HEIGHT, MEAN, SENT, SILENCE
from bankfull_models.routing.predictors import risky_predictors
from bankfull_models.routing.rain import Advice
from bankfull_models.routing.reach import HIGH_GAIN, LOW_GAIN, non_negative, route
from bankfull_models.routing.regression import Regression, regress
from bankfull_models.routing.river import River, Run
from bankfull_models.routing.spread import COMING_RAIN, Spread, doubts
from bankfull_models.routing.trials import outage_cost, staged_outages

MOST_ISSUES = 40_000
SAMPLED_ISSUES = 6_000

Adviser = Callable[[Run, Floats, Ints, Ints, bool], Advice]
"""The rain model's advice for a run over some heights, at some rows and leads, blind or knowing the rain."""


class Fitted(NamedTuple):
    regression: Regression
    spread: Spread
    chain: Chain


def fit_leads(
    river: River, heights: Floats, horizon: int, advise: Adviser, progress: Callable[[float, str], None]
) -> Fitted:
    run = river.run(river.fresh, heights)
    rows = _thinned(np.flatnonzero(np.isfinite(heights[:-1, 0]))[4:] + 1, MOST_ISSUES)
    knots = ladder(horizon, 1.2)
    advice = advise(run, heights, rows, knots, True)
    known = Situation.of(river, run, rows, knots, river.now(run, rows), advice)
    progress(0.0, "Fitting each lead")
    wanted = _ahead(heights[:, 0], rows, knots) - known.now[:, None]
    regression, unseen = _fit_regression(known, wanted, np.arange(len(knots)))

    sample = _thinned(np.arange(len(rows)), SAMPLED_ISSUES)
    blind_advice = advise(run, heights, rows[sample], knots, False)
    blind = Situation.of(river, run, rows[sample], knots, known.now[sample], blind_advice)
    cases = [(blind, unseen[sample])]
    if advice.coming.any():
        sighted = Situation.of(river, run, rows[sample], knots, known.now[sample], advice.at(sample))
        cases.append((sighted, unseen[sample] + regression.weights[:, -1] * advice.coming[sample]))
    progress(0.3, "Fitting the bounds")
    spread = _fit_spread(cases, wanted[sample])
    progress(0.6, "Trying gauges out of service")
    spread = replace(spread, outage_costs=_outage_costs(river, heights, regression, spread, advise))
    progress(0.8, "Fitting the use of upstream forecasts")
    return Fitted(regression, spread, _fit_chain(known, heights, sample, unseen[sample]))


def _thinned(rows: Ints, count: int) -> Ints:
    """A seeded choice, because every nth step could always be the same hour of the day."""
    return (
        rows if len(rows) <= count else np.sort(np.random.default_rng(0).choice(rows, count, replace=False))
    )


def _ahead(heights: Floats, rows: Ints, leads: Ints) -> Floats:
    """The height at each lead from each row of a run; NaN beyond the record."""
    later: Floats = np.append(heights, np.nan)[np.minimum(rows[:, None] - 1 + leads, len(heights))]
    return later


def _fit_regression(known: Situation, wanted: Floats, which: Ints) -> tuple[Regression, Floats]:
    """At the leads numbered `which`. Also returns the held-out predictions, made without coming rain."""
    trace = known.run.trace[known.rows]
    unrest = np.abs(trace[:, :, HEIGHT] - trace[:, :, MEAN]).sum(axis=1)
    weight = 1 / (1 + 0.05 * unrest / (unrest.mean() + 1e-12))
    shared = known.predictors.shape[1]
    terms = np.column_stack([known.predictors, np.empty((len(wanted), COMING_RAIN))])
    risky = risky_predictors(trace.shape[1])
    risky = np.append(risky, np.zeros(terms.shape[1] - len(risky), dtype=bool))
    weights, unseen = np.zeros((len(which), terms.shape[1] + 1)), np.empty((len(wanted), len(which)))
    for knot, at in enumerate(which):
        terms[:, shared:] = known.guides[:, at, :COMING_RAIN]
        # The physical guides go first, so that a short record falls back on them rather than on no change.
        read = np.isfinite(wanted[:, at])
        guides = terms[read, shared:]
        prior = np.minimum(non_negative(guides.T @ guides, guides.T @ wanted[read, at]), 1.0)
        guided = terms[:, shared:] @ prior
        weights[knot, :-1], unseen[:, knot] = regress(terms, wanted[:, at] - guided, weight, risky)
        weights[knot, shared:-1] += prior
        unseen[:, knot] += guided
        left = wanted[:, at] - unseen[:, knot]
        coming = np.where(np.isfinite(left), known.guides[:, at, COMING_RAIN], 0.0)
        weights[knot, -1] = max(coming @ np.nan_to_num(left) / (coming @ coming + 1e-9), 0.0)
    return Regression(known.leads[which], weights.astype(np.float32).astype(np.float64)), unseen


def _fit_spread(cases: list[tuple[Situation, Floats]], wanted: Floats) -> Spread:
    """Each case is a situation and the changes predicted in it."""
    situation = cases[0][0]
    known = np.isfinite(wanted)
    issues, knots = (np.tile(index, len(cases)) for index in np.nonzero(known))
    described = [(*case.describe_error(change), wanted - change) for case, change in cases]
    features, scales, high, errors = (
        np.concatenate([part[known] for part in parts]) for parts in zip(*described, strict=True)
    )
    usual = (np.bincount(knots, scales) / np.maximum(np.bincount(knots), 1))[knots]
    relative = np.minimum(scales / usual, 20.0)
    network, _, held_out = train(
        features, errors / scales, relative**0.4, folds_of(situation.rows)[issues], relative**1.5
    )
    widths = settle(
        held_out, errors / scales, high, np.ones(len(errors)), knots, len(situation.leads)
    ).reshape(-1, 4)
    costs = np.zeros((len(situation.leads), len(situation.river.ranges)))
    return Spread(network=network, knots=situation.leads, widths=widths, outage_costs=costs)


def _outage_costs(
    river: River, heights: Floats, regression: Regression, spread: Spread, advise: Adviser
) -> Floats:
    gauges, knots = heights.shape[1], spread.knots
    hidden = staged_outages(len(heights), np.eye(gauges, dtype=bool))
    shown = np.where(hidden, np.nan, heights)
    run = river.run(river.fresh, shown)
    rows = _thinned(np.flatnonzero(hidden.any(axis=1)) + 1, 2 * SAMPLED_ISSUES)
    situation = Situation.of(
        river, run, rows, knots, river.now(run, rows), advise(run, shown, rows, knots, False)
    )
    issued = issue(situation, regression, spread)
    errors = _ahead(heights[:, 0], rows, knots) - issued.quantiles[..., MEDIAN]
    offsets = issued.quantiles[..., [0, -1]] - issued.quantiles[..., MEDIAN, None]
    unsure = doubts(run.trace, rows, knots, issued.scales)
    # A floor, for a record too short or too quiet to show what an outage costs.
    gains = np.append(1.0, river.reaches[:, [LOW_GAIN, HIGH_GAIN]].mean(axis=1) + 0.05)
    costs = np.tile(0.5 * gains, (len(knots), 1))
    for knot, gauge in np.ndindex(costs.shape):
        tried = hidden[rows - 1, gauge] & np.isfinite(errors[:, knot]) & (unsure[:, knot, gauge] > 0)
        if tried.sum() >= 20:
            outcomes = errors[tried, knot], offsets[tried, knot], unsure[tried, knot, gauge]
            costs[knot, gauge] = max(costs[knot, gauge], outage_cost(*outcomes, issued.scales[tried, knot]))
    return costs


def _fit_chain(known: Situation, heights: Floats, sample: Ints, changes: Floats) -> Chain:
    """Give each upstream gauge a perfect forecast, and see how much of the error in `changes` that explains."""
    river, run, knots = known.river, known.run, known.leads
    which = np.unique(np.searchsorted(knots, ladder(int(knots[-1]), 2.0)))
    leads = np.arange(1, knots[-1] + 1)
    rows, news, expectations = known.rows[sample], [], []
    predicted, own = known.now[sample, None] + changes, np.zeros(changes.shape)
    errors = _ahead(heights[:, 0], rows, knots) - predicted
    for gauge in range(len(river.names)):
        height = run.trace[known.rows, gauge + 1, HEIGHT]
        read = np.where(run.trace[known.rows, gauge + 1, SILENCE] > 0, np.nan, height)
        expectation, unseen = _fit_regression(
            known, _ahead(heights[:, gauge + 1], known.rows, knots) - read[:, None], which
        )
        expectations.append(expectation)
        actual = _ahead(run.trace[1:, gauge + 1, HEIGHT], rows, leads)
        routed = np.empty((len(rows), len(knots)))
        for at, (row, index) in enumerate(zip(rows, sample, strict=True)):
            start = river.reaches, gauge, run.trace[row, gauge + 1, SENT], run.past_at(row)[gauge]
            expected = height[index] + np.interp(leads, knots[which], unseen[index])
            foreseen = route(*start, expected)[knots - 1]
            routed[at] = route(*start, actual[at])[knots - 1] - foreseen
            own[at] += foreseen
        news.append(routed)
    news.append(river.simulated(run, rows, knots, own) - predicted)
    gains, shares = np.zeros((2, len(knots), len(news)))
    for knot in range(len(knots)):
        terms, error = np.column_stack([routed[:, knot] for routed in news]), errors[:, knot]
        usable = np.isfinite(terms.sum(axis=1) + error)
        terms, error = terms[usable], error[usable]
        gains[knot] = np.minimum(non_negative(terms.T @ terms, terms.T @ error), 2.0)
        gains[knot, -1] = min(gains[knot, -1], 1.0)
        share = np.maximum(gains[knot] * (terms.T @ error) / (error @ error + 1e-12), 0.0)
        shares[knot] = share / max(share.sum() / 0.9, 1.0)
    return Chain(
        expectations=tuple(expectations),
        knots=knots,
        gains=gains[:, :-1],
        shares=shares[:, :-1],
        pulls=gains[:, -1],
    )
