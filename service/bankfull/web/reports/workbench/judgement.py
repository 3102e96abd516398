"""A model's scores and checks, in tables and in words."""

from collections.abc import Iterable, Mapping, Sequence

from bankfull.operations.workbench.basin import Basin
from bankfull.times import HOUR, duration
from bankfull.web.reports.page import Table, Verdict
from bankfull.web.reports.skill import percent
from bankfull_models.identification.diagnostics import Check
from bankfull_models.identification.performance import USEFUL_RT2, Performance
from bankfull_models.simulation.simulator import Simulator

TITLES = {
    "dbm": "DBM",
    "dbms": "DBMS",
    "ihacres": "IHACRES",
    "bedford-ouse": "Bedford-Ouse",
    "topmodel": "TOPMODEL",
}
GOOD_RT2 = 0.75


def hours(value: float | None) -> str | None:
    return None if value is None else duration(value * HOUR) if value else "within the step"


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def periods(basin: Basin) -> str:
    later = "" if basin.split is None else f"; validated on {basin.span(slice(basin.split, None))}"
    return f"Steps of {hours(basin.observed.step_hours)}. Fitted on {basin.span(basin.fitted)}{later}."


def cautions(warnings: Iterable[str], basin: Basin) -> list[Verdict]:
    return [Verdict("caution", text) for text in warnings] + [
        Verdict("note", text) for text in basin.remarks()
    ]


def fit_verdicts(performance: Performance) -> list[Verdict]:
    rt2, later = performance.estimation.rt2 or 0.0, performance.validation
    verdicts = [
        Verdict(
            "good" if rt2 >= GOOD_RT2 else "caution" if rt2 >= USEFUL_RT2 else "poor",
            f"The model explains {max(rt2, 0):.0%} of the variance of the flow that it was fitted to.",
        )
    ]
    if not (checks := performance.validation_checks) or later is None:
        return [*verdicts, Verdict("caution", "It is not validated: no new data were held back to test it.")]
    facts = (
        f"after the split R_T² is {later.rt2:.2f}, the volume is out by {later.volume_error or 0:+z.0%}, "
        f"and the 90% band holds {later.coverage:.0%} of flows"
    )
    outcomes = {check.verdict for check in checks}
    if outcomes == {"pass"}:
        return [*verdicts, Verdict("good", f"It is conditionally valid: {facts}.")]
    if "fail" in outcomes:
        return [
            *verdicts,
            Verdict("poor", f"It fails validation: {facts}. Do not rely on it in other periods."),
        ]
    return [*verdicts, Verdict("caution", f"It narrowly misses validation: {facts}.")]


def check_verdict(checks: Sequence[Check]) -> Verdict:
    failed = [check.name for check in checks if check.verdict == "fail"]
    if not failed:
        return Verdict("good", "Its errors fail none of the checks.")
    if set(failed) <= {"normality", "heteroscedasticity"}:
        usual = "as those of nearly all rainfall-flow models do; the ranges allow for it"
        return Verdict("good", f"Its errors fail only on {' and '.join(failed)}, {usual}.")
    return Verdict(
        "caution", f"Its errors fail on {', '.join(failed)}: the model misses something in the data."
    )


def check_table(checks: Sequence[Check]) -> Table:
    rows = [(check.name.capitalize(), check.statistic, check.limit, check.verdict) for check in checks]
    return Table("Checks", ("Check", "Statistic", "Limit", "Verdict"), rows)


def score_table(performance: Performance) -> Table:
    rows = [
        (
            name,
            s.steps,
            s.rt2,
            s.r2,
            s.norton_r2,
            *map(percent, (s.volume_error, s.coverage, s.coverage_high)),
        )
        for name, s in (("Estimation", performance.estimation), ("Validation", performance.validation))
        if s is not None
    ]
    headers = (
        "Period",
        "Steps",
        "R_T²",
        "One-step R²",
        "Norton's R²",
        "Volume error",
        "In 90% band",
        "In floods",
    )
    return Table("Scores", headers, rows)


def pathway_table(partition: Mapping[str, float], times: Mapping[str, float]) -> Table:
    rows = [(name.capitalize(), hours(times.get(name)), percent(share)) for name, share in partition.items()]
    return Table("Pathways", ("Pathway", "Residence time", "Share"), rows)


def parameter_table(model: Simulator, basin: Basin) -> Table:
    rows = [
        (p.name, model.values[p.name], f"{rounded(p.low)} to {rounded(p.high)}", p.meaning)
        for p in model.parameters
    ]
    caption = f"Parameters of {TITLES[model.name]} (flows in {basin.model_unit})"
    return Table(caption, ("Name", "Value", "Range", "Meaning"), rows)
