"""Plots that several of the workbench's reports draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bankfull.operations.workbench.basin import Basin
from bankfull.web.reports.hydrographs import MOST_POINTS
from bankfull.web.reports.page import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Plot, Trace, dates, line
from bankfull_models.arrays import Floats, Ints

COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#e69f00")
_PATHWAY_COLOURS = {
    "instantaneous": PURPLE,
    "quick": ORANGE,
    "surface": ORANGE,
    "temperature": GREEN,
    "base": GREY,
}


def band(name: str, x: Any, low: Floats, high: Floats, colour: str = BLUE) -> Trace:
    red, green, blue = bytes.fromhex(colour[1:])
    return {
        "name": name,
        "x": [*x, *x[::-1]],
        "y": np.concatenate([high, low[::-1]]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": f"rgba({red}, {green}, {blue}, 0.2)",
        "hoverinfo": "skip",
    }


def thin_line(name: str, x: object, y: object, colour: str) -> Trace:
    return line(name, x, y) | {"line": {"color": colour, "width": 1.2}}


def axis(basin: Basin, steps: Ints) -> Any:
    return dates(basin.labels[steps]) if basin.dated else basin.labels[steps]


def flow_title(basin: Basin) -> str:
    return f"{'Level' if basin.gauging.unit == 'm' else 'Flow'} ({basin.gauging.unit})"


def hours_axis(steps: int, step_hours: float) -> tuple[Floats, str]:
    unit, name = (24, "Days") if step_hours >= 24 else (1, "Hours")
    return np.arange(steps) * step_hours / unit, f"{name} after the rain"


def around_peak(flow: Floats, period: slice, step_hours: float) -> Ints:
    """The steps about the highest flow of a period."""
    steps = np.arange(len(flow))[period]
    peak, reach = int(np.nanargmax(flow[steps])), max(round(48 / step_hours), 25)
    return steps[max(peak - reach, 0) : peak + 2 * reach]


def hydrograph(
    title: str,
    basin: Basin,
    flows: Mapping[str, Floats],
    bounds: tuple[Floats, Floats] | None = None,
    steps: Ints | None = None,
) -> Plot:
    """Modelled flows beside the observed, in the gauge's unit: at `steps`, or through the whole record."""
    whole = steps is None
    steps = np.arange(len(basin.observed)) if steps is None else steps
    stride = -(-len(steps) // MOST_POINTS)

    def shown(flow: Floats) -> Floats:
        return basin.gauging.reading(np.fmax.reduceat(flow[steps], np.arange(0, len(steps), stride)))

    x = axis(basin, steps[::stride])
    traces = [band("90% band", x, shown(bounds[0]), shown(bounds[1]))] if bounds else []
    if np.isfinite(observed := shown(basin.observed.flow)).any():
        # A reading between two gaps would be invisible on a line.
        lone = np.isfinite(observed) & (np.convolve(np.isfinite(observed), [1, 0, 1], "same") == 0)
        dots = {"mode": "lines+markers", "marker": {"size": 3 * lone, "line": {"width": 0}, "opacity": 1}}
        traces.append({**thin_line("Observed", x, observed, INK), **(dots if lone.any() else {})})
    modelled = [thin_line(name, x, shown(y), c) for (name, y), c in zip(flows.items(), COLOURS, strict=False)]
    # The first is drawn last, on top, and still listed first.
    traces += reversed([{**trace, "legendrank": 1001 + i} for i, trace in enumerate(modelled)])
    layout: dict[str, Any] = {"hovermode": "x unified"}
    if whole and basin.split is not None:
        (at,) = axis(basin, np.array([basin.split]))
        style = {"color": GREY, "dash": "dash", "width": 1.5}
        rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": at, "x1": at, "line": style}
        layout["shapes"] = [rule | {"name": "Split", "showlegend": True}]
    caption = f"Each point is the highest of {stride} steps." if stride > 1 else ""
    return Plot(
        title,
        traces,
        "" if basin.dated else "Row",
        flow_title(basin),
        layout,
        caption,
        half=not whole and basin.split is not None,
    )


def floods(
    basin: Basin, flows: Mapping[str, Floats], bounds: tuple[Floats, Floats] | None = None
) -> list[Plot]:
    periods = {"The largest flood that was fitted": basin.fitted}
    if basin.split is not None:
        periods["The largest flood after the split"] = slice(basin.split, None)
    observed = basin.observed
    return [
        hydrograph(title, basin, flows, bounds, around_peak(observed.flow, period, observed.step_hours))
        for title, period in periods.items()
    ]


def pathway_colour(name: str) -> str:
    return _PATHWAY_COLOURS.get(name, BLUE)


def pathway_plot(basin: Basin, pathways: Mapping[str, Floats], steps: Ints) -> Plot:
    x = axis(basin, steps)
    traces = [
        line(name.capitalize(), x, basin.gauging.factor * flow[steps], pathway_colour(name))
        for name, flow in pathways.items()
    ]
    layout = {"hovermode": "x unified"}
    return Plot("Flow by pathway", traces, "" if basin.dated else "Row", flow_title(basin), layout, half=True)
