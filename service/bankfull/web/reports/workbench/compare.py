"""The report of `bankfull compare`."""

from bankfull.operations.workbench.compare import Comparison
from bankfull.web.reports.page import Plot, Section, Table, Verdict, line, render
from bankfull.web.reports.skill import percent
from bankfull.web.reports.workbench import charts, judgement
from bankfull.web.reports.workbench.judgement import TITLES
from bankfull_models.identification.monte_carlo import hydrograph_steps
from bankfull_models.simulation.hybrid import Hybrid

TOO_CLOSE = 0.02


def comparison_page(title: str, result: Comparison) -> str:
    basin, flows = result.basin, {TITLES[fit.model.name]: fit.performance.simulated for fit in result.fits}
    scores, pathways, checks = tables(result)
    sections = [
        Section("Verdict", verdicts(result)),
        Section(
            "Fit and validation",
            [scores, charts.hydrograph("The whole record", basin, flows), *charts.floods(basin, flows)],
        ),
        Section("Pathways", [pathways, _unit_hydrographs(result)]),
        Section("Diagnostics", [checks]),
        Section("Parameters", [judgement.parameter_table(fit.model, basin) for fit in result.fits]),
    ]
    return render(title, judgement.periods(basin), sections)


def verdicts(result: Comparison) -> list[Verdict]:
    def rt2(name: str) -> float:
        performance = fits[name].performance
        return (performance.validation or performance.estimation).rt2 or 0.0

    fits = {TITLES[fit.model.name]: fit for fit in result.ranked}
    best, *others = (name for name in fits if name != "DBM")
    ties = [name for name in others if rt2(best) - rt2(name) < TOO_CLOSE]
    judged = judgement.fit_verdicts(fits[best].performance)[-1]
    tied = f", with little to choose between it and {' or '.join(ties)}" if ties else ""
    found = [
        Verdict(judged.level, f"From weather alone, {best} does best{tied}. {judged.text}"),
        Verdict(
            "note",
            f"DBM scores {rt2('DBM'):.2f} on the same steps. It reads the measured flow for wetness, which "
            "suits forecasting but rules out scenarios.",
        ),
    ]
    slowest = [max(times.values()) for fit in result.fits if (times := fit.residence_times_hours)]
    if max(slowest) > 3 * min(slowest):
        span = f"{judgement.hours(min(slowest))} to {judgement.hours(max(slowest))}"
        text = (
            f"The models' slowest stores run from {span}: that time belongs to the model, not the catchment."
        )
        found.append(Verdict("caution", text))
    return found + judgement.cautions(result.warnings, result.basin)


def tables(result: Comparison) -> tuple[Table, Table, Table]:
    """The first two are the equivalents of Young's (2001) tables 2 and 3."""
    names = [TITLES[fit.model.name] for fit in result.fits]
    scores, shares = [], []
    order = ("instantaneous", "quick", "slow", "store", "surface", "subsurface")
    paths = [path for path in order if any(path in fit.partition for fit in result.fits)]
    for name, fit in zip(names, result.fits, strict=True):
        early, late = fit.performance.estimation, fit.performance.validation
        later = (
            (late.rt2, late.r2, percent(late.volume_error), percent(late.coverage)) if late else (None,) * 4
        )
        scores.append((name, early.rt2, early.r2, *later))
        cells = {path: f"{share:.0%}" for path, share in fit.partition.items()}
        for path, time in fit.residence_times_hours.items():
            cells[path] += f" ({judgement.hours(time)})" if time else ""
        shares.append((name, *(cells.get(path) for path in paths)))
    outcomes = [
        {c.name.replace("effective ", ""): f"{c.verdict} ({c.statistic:.2g})" for c in fit.checks}
        for fit in result.fits
    ]
    checks = [(check.capitalize(), *(each.get(check) for each in outcomes)) for check in outcomes[0]]
    headers = (
        "Model",
        "Fitted R_T²",
        "Fitted R²",
        "Later R_T²",
        "Later R²",
        "Later volume",
        "Later in 90% band",
    )
    return (
        Table("Simulation (R_T²) and one-step prediction (R²)", headers, scores),
        Table(
            "Share and residence time of each pathway",
            ("Model", *(path.capitalize() for path in paths)),
            shares,
        ),
        Table("Checks, with their statistics", ("Check", *names), checks),
    )


def _unit_hydrographs(result: Comparison) -> Plot:
    linear = {
        TITLES[fit.model.name]: fit.model.stores for fit in result.fits if isinstance(fit.model, Hybrid)
    }
    length = min(map(hydrograph_steps, linear.values()))
    x, x_title = charts.hours_axis(length, result.basin.observed.step_hours)
    traces = [
        line(name, x, stores.combined().unit_hydrograph(length), colour)
        for (name, stores), colour in zip(linear.items(), charts.COLOURS, strict=False)
    ]
    return Plot("Unit hydrographs", traces, x_title, "Flow for a unit of effective rain")
