"""From a sample of runs to advice: what to refine, fix or distrust (Ratto et al. 2006, 3.1 and 5.1)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
import scipy

from bankfull_models.arrays import Bools, Floats
from bankfull_models.errors import DataError
from bankfull_models.identification.observations import Observations
from bankfull_models.model import Progress, no_progress
from bankfull_models.sensitivity.effects import crossed, effects, regressed_main_effects, smirnov
from bankfull_models.sensitivity.glue import RAIN, WIDTH, Experiment, Runs, weighted_quantiles
from bankfull_models.simulation.simulator import Parameter, Simulator, sobol_points
from bankfull_models.verification.scores import nash_sutcliffe

NEGLIGIBLE = 0.02
LARGE = 0.05
BEHAVIOURAL_SHARE = 0.1
SIGNIFICANT = 0.01
_RUNS_IN_BATCH = 256

Advice = Literal["refine", "fix", "distrust"]
Mapper = Callable[[Callable[[Floats, bool], Runs], list[Floats], list[bool]], Iterable[Runs]]
"""`map`, or an executor's."""


@dataclass(frozen=True, kw_only=True)
class Influence:
    """Of one factor on one output."""

    main: float
    main_error: float
    total: float
    total_error: float
    elementary: float
    regressed_main: float


@dataclass(frozen=True, kw_only=True)
class Finding:
    factor: Parameter
    likelihood: Influence
    efficiency: Influence
    """On 1 / (2 - NSE), which a few wild runs cannot dominate. It weighs floods, as the likelihood does not."""
    smirnov: float
    smirnov_p: float
    advice: Advice
    next_range: tuple[float, float]
    """For a second pass; both ends are the same for a factor to fix."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    experiment: Experiment
    model_runs: int
    points: Floats
    """The GLUE sample, in the unit cube."""
    runs: Runs
    behavioural: Bools
    findings: tuple[Finding, ...]
    bounds: Floats
    """The weighted 5%, 50% and 95% flows at the experiment's `kept` steps."""
    coverage: float
    median_efficiency: float | None
    """Of the weighted median flow."""


def design(model: Simulator, observed: Observations, ranges: Mapping[str, tuple[float, float]]) -> Experiment:
    """The model's own ranges, the rain multiplier and δ, with any of them replaced from `ranges`."""
    factors = {each.name: each for each in (*model.parameters, RAIN, WIDTH)}
    for name, (low, high) in ranges.items():
        if name not in factors:
            raise DataError(f"This {model.name} model has no factor {name!r}. It has {', '.join(factors)}.")
        _check_range(factors[name], low, high)
        factors[name] = replace(factors[name], low=low, high=high)
    varied = tuple(each for each in factors.values() if each.low < each.high)
    if len(varied) < 2:
        raise DataError("At least two factors must be left free to vary.")
    fixed = {name: each.low for name, each in factors.items() if each.low == each.high}
    return Experiment(model=model, observed=observed, factors=varied, fixed=fixed)


def _check_range(usual: Parameter, low: float, high: float) -> None:
    """A range may be wider than the usual one, as far as the equations still mean something."""
    if usual.logarithmic or usual in (RAIN, WIDTH):
        least, most = usual.low / 100, usual.high * 100
    else:
        span = usual.high - usual.low
        least = usual.low - span if usual.low < 0 else 0.0
        most = 1.0 if usual.name.endswith("_share") else usual.high + span
    if not least <= low <= high <= most:
        raise DataError(f"The range of {usual.name} must rise, and lie between {least:.3g} and {most:.3g}.")


def analyse(
    experiment: Experiment, count: int = 1024, mapper: Mapper = map, progress: Progress = no_progress
) -> Analysis:
    """`count`, a power of two, is the size of the GLUE sample; its two halves are A and B."""
    factors = experiment.factors
    a, b = np.hsplit(sobol_points(count // 2, 2 * len(factors)), 2)
    points = np.vstack([a, b])
    runs, others = _run_all(experiment, points, crossed(a, b).reshape(-1, len(factors)), mapper, progress)
    if not runs.likelihood.any():
        raise DataError("No run came near the observed flow at any step. Widen the ranges, or that of delta.")

    def influences(sample: Floats, extra: Floats) -> list[Influence]:
        found = effects(a, b, sample[: len(a)], sample[len(a) :], extra.reshape(len(factors), -1))
        columns = vars(found) | {"regressed_main": regressed_main_effects(points, sample)}
        return [
            Influence(**{key: float(row[i]) for key, row in columns.items()}) for i in range(len(factors))
        ]

    on_likelihood = influences(runs.likelihood, others.likelihood)
    on_efficiency = influences(1 / (2 - runs.efficiency), 1 / (2 - others.efficiency))
    # The likelihood would only pick the runs with the widest trapezoid.
    ranks = scipy.stats.rankdata(runs.relative_error) + scipy.stats.rankdata(-runs.efficiency)
    behavioural = scipy.stats.rankdata(ranks, "ordinal") <= BEHAVIOURAL_SHARE * count
    distances, chances = smirnov(points, behavioural)
    of_width = sum(
        each.regressed_main for f, each in zip(factors, on_likelihood, strict=True) if f.name == WIDTH.name
    )

    findings = []
    for i, factor in enumerate(factors):
        advice = advise(on_likelihood[i], on_efficiency[i], max(1 - of_width, 0.05))
        low, high = factor.low, factor.high
        if factor.name == WIDTH.name:
            # From the trapezoid whose foot reaches the good runs' usual error to the one whose top does.
            usual = float(np.clip(np.median(runs.relative_error[behavioural]), 4 * WIDTH.low, 1))
            advice, low, high = "refine", usual / 4, usual
        elif advice == "fix":
            low = high = float(np.clip(experiment.model.values.get(factor.name, 1.0), low, high))
        elif chances[i] < SIGNIFICANT:
            low, high = map(factor.value_at, np.quantile(points[behavioural, i], (0.025, 0.975)))
        findings.append(
            Finding(
                factor=factor,
                likelihood=on_likelihood[i],
                efficiency=on_efficiency[i],
                smirnov=float(distances[i]),
                smirnov_p=float(chances[i]),
                advice=advice,
                next_range=(low, high),
            )
        )

    bounds = weighted_quantiles(runs.flows, runs.likelihood, (0.05, 0.5, 0.95))
    flow = experiment.observed.scored[experiment.kept]
    known = np.isfinite(flow)
    return Analysis(
        experiment=experiment,
        model_runs=count + len(others.likelihood),
        points=points,
        runs=runs,
        behavioural=behavioural,
        findings=tuple(findings),
        bounds=bounds,
        coverage=float(np.mean(((bounds[0] <= flow) & (flow <= bounds[2]))[known])),
        median_efficiency=nash_sutcliffe(bounds[1, known], flow[known]),
    )


def advise(likelihood: Influence, efficiency: Influence, not_from_width: float = 1.0) -> Advice:
    """Section 3.1.2. The likelihood's effects count as shares of the variance that δ does not explain."""
    pairs = [(likelihood.regressed_main / not_from_width, likelihood.total / not_from_width)]
    pairs.append((efficiency.regressed_main, efficiency.total))
    if all(total < NEGLIGIBLE for _, total in pairs):
        return "fix"
    if any(main >= LARGE or main >= max(total / 2, NEGLIGIBLE) for main, total in pairs):
        return "refine"
    return "distrust"


def _run_all(
    experiment: Experiment, sample: Floats, extra: Floats, mapper: Mapper, progress: Progress
) -> tuple[Runs, Runs]:
    first, rest = (np.array_split(rows, -(-len(rows) // _RUNS_IN_BATCH)) for rows in (sample, extra))
    doing, done = f"Running the model {len(sample) + len(extra):,} times", []
    progress(0.0, doing)
    for batch in mapper(experiment.run, first + rest, [True] * len(first) + [False] * len(rest)):
        done.append(batch)
        progress(len(done) / len(first + rest), doing)

    def joined(batches: list[Runs]) -> Runs:
        return Runs(
            **{f.name: np.concatenate([getattr(each, f.name) for each in batches]) for f in fields(Runs)}
        )

    return joined(done[: len(first)]), joined(done[len(first) :])
