"""The report of `bankfull identify`, which is also a stored model's report."""

from collections.abc import Sequence

import numpy as np

from bankfull.operations.workbench.identify import Identification, coefficient_names, coefficients
from bankfull.web.reports.page import BLUE, GREY, INK, Block, Plot, Section, Table, Verdict, line, render
from bankfull.web.reports.workbench import charts, judgement
from bankfull.web.reports.workbench.nonlinearity import nonlinearity_section
from bankfull.web.reports.workbench.uncertainty import limits_section, uncertainty_section
from bankfull_models.identification.monte_carlo import hydrograph_steps
from bankfull_models.identification.study import Study


def identification_page(title: str, result: Identification, leading: Sequence[Section] = ()) -> str:
    found = result.study
    sections = [
        *leading,
        Section("The identified model", [description(result), *verdicts(result)]),
        _fit(result),
        _pathways(result),
        _structure(found),
        nonlinearity_section(result),
        _diagnostics(result),
        uncertainty_section(result),
        limits_section(found),
    ]
    return render(title, judgement.periods(result.basin), sections)


def description(result: Identification) -> str:
    model, step = result.study.fit.model, result.study.step_hours
    times = model.stores.residence_times_hours(step)
    paths = ", ".join(
        f"{share:.0%} " + (f"through a store of {judgement.hours(times[name])}" if times[name] else "at once")
        for name, share in model.stores.partition.items()
    )
    delay = (
        f"After a delay of {judgement.hours(model.function.delay * step)}, it"
        if model.function.delay
        else "It"
    )
    text = (
        f"A {model.function.structure} model. Effective rain grows as flow to the power {model.gamma:.2f}. "
        f"{delay} reaches the river {paths}."
    )
    factor, unit = result.basin.gauging.factor, result.basin.gauging.unit
    if model.base_flow is not None:
        text += f" A constant {factor * model.base_flow:.3g} {unit} is added."
    if model.temperature:
        held = judgement.hours(-step / np.log(-model.temperature.a[0]))
        text += f" Each °C above the mean adds {factor * model.temperature.gain:+.2g} {unit}, over {held}."
    return text


def verdicts(result: Identification) -> list[Verdict]:
    return [
        *judgement.fit_verdicts(result.study.performance),
        judgement.check_verdict(result.study.diagnostics.checks),
        *judgement.cautions(result.warnings, result.basin),
    ]


def structure_table(found: Study, most: int | None = None) -> Table:
    selection = found.fit.chosen.selection
    rows = [
        (
            str(each.structure),
            each.gamma,
            each.estimate.rt2,
            each.estimate.yic,
            each.estimate.aic,
            "chosen" if each is selection.chosen else each.objection or "sensible",
        )
        for place, each in enumerate(selection.candidates)
        if most is None or place < most or each is selection.chosen
    ]
    return Table("Structures", ("[n m δ]", "γ", "R_T²", "YIC", "AIC", "Reading"), rows)


def _fit(result: Identification) -> Section:
    performance, basin = result.study.performance, result.basin
    flows, bounds = {"Model": performance.simulated}, performance.errors.band(performance.simulated)
    return Section(
        "Fit and validation",
        [
            "R_T² scores the model's simulation, in which measured flow serves only to say how wet the "
            "catchment is. The one-step R² adds the noise model and is high for almost any model, so Norton's "
            "R² sets the same prediction against a straight line through the last flow.",
            judgement.score_table(performance),
            charts.hydrograph("The whole record", basin, flows, bounds),
            *charts.floods(basin, flows, bounds),
        ],
    )


def _pathways(result: Identification) -> Section:
    found, basin = result.study, result.basin
    stores, step = found.fit.model.stores, found.step_hours
    length = hydrograph_steps(stores)
    (x, x_title), parts = charts.hours_axis(length, step), stores.pathways(np.eye(1, length)[0])
    draws = found.uncertainty
    traces = (
        [charts.band("90% range", x, draws.unit_hydrograph[0], draws.unit_hydrograph[2], GREY)]
        if draws
        else []
    )
    traces.append(line("Total", x, sum(parts.values()), INK))
    if len(parts) > 1:
        traces += [
            line(name.capitalize(), x, y, charts.pathway_colour(name), "dot") for name, y in parts.items()
        ]
    flood = charts.around_peak(basin.observed.flow, basin.fitted, step)
    return Section(
        "Pathways",
        [
            "Parallel stores are one reading of the transfer function. No pathway is measured on its own.",
            judgement.pathway_table(stores.partition, stores.residence_times_hours(step)),
            Plot("Unit hydrograph", traces, x_title, "Flow for a unit of effective rain", half=True),
            charts.pathway_plot(basin, found.fit.model.pathways(basin.observed), flood),
        ],
    )


def _structure(found: Study) -> Section:
    fit, names = found.fit, coefficient_names(found)
    terms = [
        (
            ", ".join(["Rain", *["base flow"] * each.base_flow, *["temperature"] * each.temperature]),
            "a step before" if each.flow_lag else "same step",
            str(each.selection.chosen.structure),
            each.selection.chosen.estimate.rt2,
            "chosen" if each is fit.chosen else each.selection.chosen.objection or "sensible",
        )
        for each in fit.variants
    ]
    sriv = coefficients(fit.estimate, names) | {"gamma": fit.model.gamma}
    riv = coefficients(found.riv.estimate, names)
    plain, robust = (np.sqrt(np.diag(c)) for c in (fit.estimate.covariance, fit.estimate.robust_covariance))
    riv_errors = dict(zip(riv, np.sqrt(np.diag(found.riv.estimate.covariance)).tolist(), strict=True))
    rows = [
        (name, f"{sriv[name]:.7g}", f"{plain[i]:.2g}", f"{robust[i]:.2g}")
        + ((f"{riv[name]:.7g}", f"{riv_errors[name]:.2g}") if name in riv else (None, None))
        for i, name in enumerate(names)
    ]
    return Section(
        "Structure and estimates",
        [
            "[n m δ] counts the poles, the numerator's coefficients and the steps of delay. Among the "
            "structures that water could follow and that fit within 3% of the best, the lowest YIC wins. A base "
            "flow or a temperature effect is kept if it removes 3% of the unexplained variance.",
            structure_table(found),
            Table("Terms", ("Inputs", "Wetness from flow of", "[n m δ]", "R_T²", "Reading"), terms),
            "SRIV's plain standard errors assume white noise. The robust ones allow for errors that persist "
            "and grow in floods, and Monte Carlo draws from them. RIV models the noise instead: here as "
            f"AR({len(found.riv.noise.c)}), by AIC.",
            Table("Coefficients", ("Name", "SRIV", "Plain error", "Robust error", "RIV", "RIV error"), rows),
        ],
    )


def _diagnostics(result: Identification) -> Section:
    diagnostics = result.study.diagnostics
    blocks: list[Block] = [
        f"The checks are on the one-step errors left by the AR({len(result.study.performance.noise.c)}) noise "
        "model, at the 5% level. A correlation that is significant but under 0.1 is marginal.",
        judgement.check_table(result.checks),
        *(
            Verdict("caution", f"{c.name.capitalize()} fails. {c.meaning}")
            for c in result.checks
            if c.verdict == "fail"
        ),
    ]
    style = {"color": GREY, "dash": "dash", "width": 1}
    rules = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": style}
        for y in (-diagnostics.limit, diagnostics.limit)
    ]
    for name, values in diagnostics.correlations.items():
        first = int("autocorrelation" in name)
        bars = {
            "type": "bar",
            "x": np.arange(first, len(values)),
            "y": values[first:],
            "marker": {"color": BLUE},
        }
        layout = {"shapes": rules, "height": 240}
        blocks.append(Plot(name.capitalize(), [bars], "Lag (steps)", "Correlation", layout, half=True))
    return Section("Diagnostics", blocks)
