"""The report of `bankfull sensitivity`."""

import numpy as np

from bankfull.operations.workbench.sensitivity import Sensitivity
from bankfull.web.reports.page import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Plot,
    Section,
    Table,
    Verdict,
    line,
    render,
)
from bankfull.web.reports.workbench import charts, judgement
from bankfull_models.sensitivity.analysis import Analysis

_MOST_DOTS = 1024
_OUTPUTS = {"likelihood": "the likelihood weight", "efficiency": "the Nash-Sutcliffe efficiency"}


def sensitivity_page(title: str, result: Sensitivity) -> str:
    found = result.analysis
    advice, *influences = tables(result)
    sections = [
        Section("Advice", [*verdicts(result), advice, f"For a second pass, add: {result.next_pass}"]),
        Section(
            "Effects",
            [
                "A main effect is the share of the variance that a factor causes alone; a total effect adds "
                "its interactions. The likelihood weighs all flows alike, and the efficiency weighs floods. "
                "It enters as 1 / (2 - NSE), so that a few wild runs cannot dominate. The regression needs "
                "only the GLUE sample, and checks the sampled main effects.",
                *(_bars(found, output) for output in _OUTPUTS),
                *influences,
            ],
        ),
        Section("GLUE bounds", [_bounds(result)]),
        Section(
            "Where the good runs lie",
            [
                "Blue runs are behavioural: the best tenth by efficiency and by relative error together. The "
                "Smirnov statistic says how differently from the rest they are spread along a factor.",
                *(_dots(found, column) for column in range(len(found.findings))),
            ],
        ),
        Section("The calibrated model", [judgement.parameter_table(result.fit.model, result.basin)]),
    ]
    return render(title, headline(result), sections)


def headline(result: Sensitivity) -> str:
    return (
        f"{judgement.TITLES[result.fit.model.name]} on {result.basin.span(result.basin.fitted)}: "
        f"{len(result.analysis.points):,} runs for GLUE, {result.analysis.model_runs:,} in all."
    )


def verdicts(result: Sensitivity) -> list[Verdict]:
    found = result.analysis
    verdicts = [judgement.fit_verdicts(result.fit.performance)[0]]
    for advice, verdict in {
        "refine": Verdict("note", "Refine {}: knowing these better would narrow the predictions most."),
        "fix": Verdict("note", "Fix {}: no value in the range makes a difference to the fit."),
        "distrust": Verdict(
            "caution", "Distrust {}: these act mostly through others, so the data cannot settle them."
        ),
    }.items():
        if names := [each.factor.name for each in found.findings if each.advice == advice]:
            verdicts.append(Verdict(verdict.level, verdict.text.format(", ".join(names))))
    held = f"The 90% GLUE bounds hold {found.coverage:.0%} of the flows"
    if found.coverage > 0.97:
        verdicts.append(Verdict("caution", f"{held}, so they are too wide. Try a second pass."))
    elif found.coverage < 0.8:
        verdicts.append(
            Verdict("caution", f"{held}: no parameters in these ranges make up for the model's errors.")
        )
    else:
        verdicts.append(Verdict("good", f"{held}."))
    return verdicts + judgement.cautions(result.warnings, result.basin)


def tables(result: Sensitivity) -> list[Table]:
    def span(low: float, high: float) -> str:
        return " to ".join(dict.fromkeys(map(judgement.rounded, (low, high))))

    findings = result.analysis.findings
    advice = [
        (
            f.factor.name,
            f.advice,
            span(f.factor.low, f.factor.high),
            span(*f.next_range),
            f.smirnov,
            f"{f.smirnov_p:.1g}",
        )
        for f in findings
    ]
    found = [Table("Factors", ("Factor", "Advice", "Range", "Next range", "Smirnov", "p"), advice)]
    for output, words in _OUTPUTS.items():
        rows = [
            (
                name,
                f"{on.main:z.2f} ± {on.main_error:.2f}",
                f"{on.regressed_main:.2f}",
                f"{on.total:.2f} ± {on.total_error:.2f}",
                f"{on.elementary:.3f}",
            )
            for name, on in ((each.factor.name, getattr(each, output)) for each in findings)
        ]
        found.append(
            Table(
                f"Effects on {words}", ("Factor", "Main", "Main by regression", "Total", "Elementary"), rows
            )
        )
    return found


def _bars(found: Analysis, output: str) -> Plot:
    names = [each.factor.name for each in found.findings]
    traces = [
        {"type": "bar", "orientation": "h", "name": name, "y": names, "marker": {"color": colour}}
        | {"x": [getattr(getattr(each, output), key) for each in found.findings]}
        for key, name, colour in (
            ("main", "Main", BLUE),
            ("regressed_main", "By regression", GREEN),
            ("total", "Total", ORANGE),
        )
    ]
    layout = {"yaxis": {"autorange": "reversed"}, "height": 140 + 34 * len(names)}
    return Plot(f"On {_OUTPUTS[output]}", traces, "Share of the variance", layout=layout, half=True)


def _bounds(result: Sensitivity) -> Plot:
    basin, found = result.basin, result.analysis
    steps = np.arange(len(basin.observed))[basin.fitted][found.experiment.kept]
    x, (low, middle, high) = charts.axis(basin, steps), basin.gauging.reading(found.bounds)
    known = np.isfinite(observed := basin.gauging.reading(basin.observed.flow[steps]))
    traces = [
        charts.band("90% bounds", x, low, high),
        line("Observed", np.array(x)[known], observed[known])
        | {"mode": "markers", "marker": {"color": INK, "size": 2}},
        charts.thin_line("Weighted median", x, middle, BLUE),
    ]
    stride = found.experiment.kept.step
    caption = f"One step in {stride} is drawn." if stride > 1 else ""
    return Plot("Flow", traces, "" if basin.dated else "Row", charts.flow_title(basin), caption=caption)


def _dots(found: Analysis, column: int) -> Plot:
    factor = found.findings[column].factor
    shown = np.arange(len(found.points)) < _MOST_DOTS
    traces = [
        {
            "x": [factor.value_at(share) for share in found.points[rows, column]],
            "y": found.runs.likelihood[rows],
            "mode": "markers",
            "marker": {"color": colour, "size": 4, "opacity": opacity},
            "hoverinfo": "skip",
        }
        for rows, colour, opacity in (
            (shown & ~found.behavioural, GREY, 0.5),
            (shown & found.behavioural, BLUE, 1),
        )
    ]
    layout = {
        "showlegend": False,
        "height": 240,
        "xaxis": {"type": "log" if factor.logarithmic else "linear"},
    }
    return Plot(factor.name, traces, factor.meaning, "Likelihood", layout, half=True)
