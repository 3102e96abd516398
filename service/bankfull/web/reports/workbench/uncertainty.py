"""Monte Carlo ranges of a model's physical reading, and Norton's limits on it."""

from collections.abc import Mapping

import numpy as np

from bankfull.operations.workbench.identify import Identification
from bankfull.web.reports.page import INK, Block, Plot, Section, Table, Verdict, line
from bankfull.web.reports.skill import percent
from bankfull.web.reports.workbench import charts
from bankfull.web.reports.workbench.judgement import hours
from bankfull_models.arrays import Floats
from bankfull_models.identification.monte_carlo import DRAWS, spread_of
from bankfull_models.identification.study import Study


def range_table(found: Study) -> Table:
    stores, draws = found.fit.model.stores, found.uncertainty
    times = stores.residence_times_hours(found.step_hours)
    rows = []
    for name, share in stores.partition.items():
        time_range = share_range = None
        if draws:
            share_range = " to ".join(f"{end:.0%}" for end in spread_of(draws.partition[name])[::2])
            if name in draws.residence_times_hours:
                time_range = " to ".join(
                    f"{hours(end)}" for end in spread_of(draws.residence_times_hours[name])[::2]
                )
        rows.append((name.capitalize(), hours(times[name]), time_range, percent(share), share_range))
    return Table("Pathways, with 90% ranges", ("Pathway", "Residence time", "Range", "Share", "Range"), rows)


def uncertainty_section(result: Identification) -> Section:
    draws, basin = result.study.uncertainty, result.basin
    if draws is None:
        text = f"Hardly any of {DRAWS:,} draws of the coefficients reads as stores, so no range can be given."
        return Section("Monte Carlo", [Verdict("poor", text)])
    steps = np.arange(len(basin.observed))[basin.fitted][draws.flood]
    x, (low, middle, high) = charts.axis(basin, steps), basin.gauging.reading(draws.response)
    response = [
        charts.band("90% range", x, low, high),
        line("Median", x, middle),
        line("Observed", x, basin.gauging.reading(basin.observed.flow[steps]), INK),
    ]
    decades = {name: np.log10(values) for name, values in draws.residence_times_hours.items()}
    marks = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000]
    scale = {"tickvals": np.log10(marks), "ticktext": [f"{mark:,}" for mark in marks]}
    blocks: list[Block] = [
        f"Of {DRAWS:,} draws of the coefficients and γ, {draws.rejected:.0%} had no reading as stores and were "
        "dropped. The ranges hold only if the structure is right.",
        range_table(result.study),
        _histograms("Residence times", decades, "Hours", scale),
    ]
    if len(draws.partition) > 1:
        blocks.append(_histograms("Partition", draws.partition, "Share of the flow", {"tickformat": ".0%"}))
    blocks.append(
        Plot("Response to the largest flood, with noise", response, y_title=charts.flow_title(basin))
    )
    return Section("Monte Carlo", blocks)


def _histograms(title: str, draws: Mapping[str, Floats], x_title: str, scale: Mapping[str, object]) -> Plot:
    edges, traces = np.histogram_bin_edges(np.concatenate(list(draws.values())), 70), []
    for name, values in draws.items():
        bars = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": np.histogram(values, edges)[0]}
        look = {"marker": {"color": charts.pathway_colour(name)}, "opacity": 0.7, "hoverinfo": "skip"}
        traces.append(bars | look | {"name": name.capitalize()})
    return Plot(
        title, traces, x_title, "Draws", {"barmode": "overlay", "bargap": 0, "xaxis": scale}, half=True
    )


def limits_section(found: Study) -> Section:
    timing = [
        (name.capitalize(), f"{each.late_rain:+.1%}", f"{each.early_rain:+.1%}", f"{each.dead_time:+.1%}")
        for name, each in found.timing.items()
    ]
    headers = ("Store", "Rain at the step's end", "Rain at its start", "Delay half a step out")
    blocks: list[Block] = [
        "A record does not show when within a step the rain fell, nor a delay of less than a step. Either "
        "changes a store's response to one storm, however well the model is fitted (Norton 2010).",
        Table("Change in the response", headers, timing),
    ]
    if found.sensitivities:
        results = ("p1", "p2", "g1", "g2")
        rows = [(name, *(row.get(result) for result in results)) for name, row in found.sensitivities.items()]
        blocks += [
            "Splitting the two stores' transfer function into its parts magnifies errors. Each figure is the "
            "percentage change in a result for a 1% change in one coefficient alone. Errors of estimation "
            "partly cancel, as Monte Carlo allows for; errors of rounding do not.",
            Table(
                "Sensitivities", ("Coefficient", "Quick pole", "Slow pole", "Quick size", "Slow size"), rows
            ),
        ]
    return Section("Limits of the reading", blocks)
