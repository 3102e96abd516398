"""Global sensitivity analysis of a calibrated model, with its runs shared out over an executor."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from bankfull.errors import InvalidInputError
from bankfull.operations.scores import stage
from bankfull.operations.workbench.basin import Basin, rain_gap_warnings
from bankfull.operations.workbench.compare import describe, fit_one, fit_warnings
from bankfull_models.model import Progress, no_progress
from bankfull_models.sensitivity.analysis import Analysis, analyse, design
from bankfull_models.simulation.comparison import Fitted, ModelName
from bankfull_models.simulation.topmodel import IndexDistribution

SAMPLE_SIZES = tuple(2**power for power in range(7, 14))


@dataclass(frozen=True)
class Sensitivity:
    basin: Basin
    fit: Fitted
    analysis: Analysis

    @property
    def next_pass(self) -> str:
        """The options that repeat the analysis on the narrowed ranges."""
        ranges = {each.factor.name: each.next_range for each in self.analysis.findings}
        ranges |= {name: (value, value) for name, value in self.analysis.experiment.fixed.items()}
        spelt = {name: dict.fromkeys(f"{end:.4g}" for end in ends) for name, ends in ranges.items()}
        return " ".join(f"--range {name}={':'.join(ends)}" for name, ends in spelt.items())

    @property
    def warnings(self) -> list[str]:
        own = []
        if (error := max(each.efficiency.total_error for each in self.analysis.findings)) > 0.1:
            own.append(
                f"A total effect is uncertain by {error:.2f}. Raise --runs before acting on the advice."
            )
        return [
            *own,
            *fit_warnings(self.fit),
            *self.basin.warnings,
            *rain_gap_warnings(self.basin.observed),
        ]

    def summary(self) -> dict[str, Any]:
        found = self.analysis
        return {
            "model": self.fit.model.name,
            "runs": len(found.points),
            "model_runs": found.model_runs,
            "factors": [
                {"name": each.factor.name, "range": [each.factor.low, each.factor.high]}
                | {key: value for key, value in vars(each).items() if key != "factor"}
                for each in found.findings
            ],
            "fixed": found.experiment.fixed,
            "glue": {
                "coverage": found.coverage,
                "median_nse": found.median_efficiency,
                "best_nse": float(found.runs.efficiency.max()),
            },
            "next_pass": self.next_pass,
            "calibrated": describe(self.fit),
            **self.basin.summary(),
            "warnings": self.warnings,
        }


def parse_ranges(texts: Sequence[str]) -> dict[str, tuple[float, float]]:
    ranges = {}
    for text in texts:
        name, _, numbers = text.partition("=")
        try:
            ends = [float(end) for end in numbers.split(":")]
        except ValueError:
            ends = []
        if len(ends) not in (1, 2) or not all(map(math.isfinite, ends)):
            raise InvalidInputError(f"--range: {text!r} is not NAME=LOW:HIGH, or NAME=VALUE to fix a factor.")
        ranges[name.strip()] = (ends[0], ends[-1])
    return ranges


def study_sensitivity(
    name: ModelName,
    basin: Basin,
    distribution: IndexDistribution | None,
    executor: Executor,
    *,
    runs: int = 1024,
    ranges: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Sensitivity:
    if runs not in SAMPLE_SIZES:
        raise InvalidInputError(
            f"--runs must be a power of two from {SAMPLE_SIZES[0]} to {SAMPLE_SIZES[-1]}, not {runs}."
        )
    chosen = parse_ranges(ranges)
    fit = fit_one(name, basin, distribution, stage(progress, 0.0, 0.2))
    experiment = design(fit.model, basin.observed.cut(basin.fitted.start, basin.fitted.stop), chosen)
    return Sensitivity(basin, fit, analyse(experiment, runs, executor.map, stage(progress, 0.2, 1.0)))
