"""The report of `bankfull simulate` and `bankfull topmodel`."""

import numpy as np

from bankfull.operations.workbench.simulate import UNCHANGED, Simulation
from bankfull.web.reports.page import BLUE, INK, ORANGE, Block, Plot, Section, Table, Verdict, line, render
from bankfull.web.reports.workbench import charts, judgement

_STATISTICS = {"low": "Low (exceeded 95%)", "mean": "Mean", "high": "High (exceeded 1%)", "peak": "Peak"}


def simulation_page(title: str, result: Simulation) -> str:
    basin, fit, weather = result.basin, result.fit, result.weather
    fitted = {"Calibrated": fit.performance.simulated}
    bounds = fit.performance.errors.band(fit.performance.simulated)
    flood = charts.around_peak(result.simulated, slice(None), basin.observed.step_hours)
    run: list[Block] = [*run_tables(result)]
    if weather is not basin or result.scenario != UNCHANGED:
        flows = {"Scenario": result.simulated} | (
            {} if result.scenario == UNCHANGED else {"Baseline": result.baseline}
        )
        run.append(
            charts.hydrograph("The scenario", weather, flows, fit.performance.errors.band(result.simulated))
        )
    run += [_durations(result), charts.pathway_plot(weather, result.pathways, flood)]
    calibration: list[Block] = [
        judgement.score_table(fit.performance),
        charts.hydrograph("The whole record", basin, fitted, bounds),
        *charts.floods(basin, fitted, bounds),
        judgement.check_table(fit.checks),
    ]
    model = [
        judgement.parameter_table(fit.model, basin),
        judgement.pathway_table(fit.partition, fit.residence_times_hours),
    ]
    sections = [
        Section("Verdict", verdicts(result)),
        Section("The run", run),
        Section("Calibration", calibration),
        Section("The model", model),
    ]
    return render(title, headline(result), sections)


def headline(result: Simulation) -> str:
    return f"{judgement.TITLES[result.fit.model.name]}, from weather alone. {judgement.periods(result.basin)}"


def verdicts(result: Simulation) -> list[Verdict]:
    found, scenario = judgement.fit_verdicts(result.fit.performance), result.scenario
    if balance := result.water_balance:
        closed = abs(balance.error_mm) <= 1e-6 * max(balance.rain_mm, 1)
        text = f"The water balance {'closes, to' if closed else 'is out by'} {abs(balance.error_mm):.0e} mm."
        found.append(Verdict("good" if closed else "poor", text))
    if scenario != UNCHANGED:
        changes = {
            f"rain × {scenario.rain_factor:g}": scenario.rain_factor != 1,
            f"{scenario.warming_c:+g} °C": scenario.warming_c != 0,
            f"evaporation × {scenario.evaporation_factor:g}": scenario.evaporation_factor != 1,
        }
        text = (
            f"The scenario is {', '.join(name for name, made in changes.items() if made)}. Its band holds only "
            "the errors of calibration: try other models to see how much the answer depends on this one."
        )
        found.append(Verdict("note", text))
    return found + judgement.cautions(result.warnings, result.basin)


def run_tables(result: Simulation) -> list[Table]:
    now, before = result.statistics["simulated"], result.statistics.get("baseline")
    title = charts.flow_title(result.basin)
    if before is None:
        tables = [
            Table(title, ("Statistic", "Simulated"), [(text, now[key]) for key, text in _STATISTICS.items()])
        ]
    else:
        rows = [
            (text, before[key], now[key], f"{now[key] / before[key] - 1:+.0%}" if before[key] > 0 else None)
            for key, text in _STATISTICS.items()
        ]
        tables = [Table(title, ("Statistic", "Baseline", "Scenario", "Change"), rows)]
    if result.water_balance:
        terms = vars(result.water_balance).items()
        totals = [(name.removesuffix("_mm").replace("_", " ").capitalize(), value) for name, value in terms]
        tables.append(Table("Water balance", ("Term", "mm"), totals))
    return tables


def _durations(result: Simulation) -> Plot:
    shares, traces = np.linspace(0.001, 0.999, 250), []
    for name, colour in (("observed", INK), ("baseline", ORANGE), ("simulated", BLUE)):
        if name in result.columns:
            traces.append(
                line(name.capitalize(), shares, np.nanquantile(result.columns[name], 1 - shares), colour)
            )
    layout = {
        "xaxis": {"tickformat": ".0%"},
        "yaxis": {"type": "linear" if result.basin.gauging.datum else "log"},
    }
    return Plot(
        "Flow duration",
        traces,
        "Share of the time exceeded",
        charts.flow_title(result.basin),
        layout,
        half=True,
    )
