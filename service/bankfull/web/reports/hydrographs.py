"""A hindcast drawn against the river."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bankfull.web.reports.page import BLUE, GREY, INK, ORANGE, Plot, Trace, dates, line
from bankfull.web.reports.skill import minute
from bankfull_models.arrays import Floats, Ints
from bankfull_models.forecast import Hindcast
from bankfull_models.record import Record
from bankfull_models.verification import Peak

MOST_POINTS = 3000
_BAND = "rgba(0, 114, 178, 0.18)"


def _axis_title(record: Record) -> str:
    return f"{record.quantity.name.capitalize()} ({record.quantity.unit})"


def _rule(value: float | None) -> list[dict[str, Any]]:
    """The threshold, across a plot."""
    style = {"color": ORANGE, "dash": "dash", "width": 1.5}
    rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": value, "y1": value, "line": style}
    return [] if value is None else [rule | {"name": "Threshold", "showlegend": True}]


def overview(record: Record, split: int, threshold: float | None) -> Plot:
    """The whole record, thinned by keeping the highest of each run of steps so that no peak is lost."""
    stride = -(-len(record) // MOST_POINTS)
    traces = []
    for name, part, colour in (
        ("Calibration", record.cut(0, split), GREY),
        ("Verification", record.cut(split), BLUE),
    ):
        highest = np.fmax.reduceat(part.target, np.arange(0, len(part), stride))
        traces.append(
            line(name, dates(part.times[::stride]), highest) | {"line": {"color": colour, "width": 1}}
        )
    thinned = f"Each point is the highest of {stride} steps. " if stride > 1 else ""
    return Plot(
        "The record",
        traces,
        y_title=_axis_title(record),
        layout={"height": 280, "shapes": _rule(threshold)},
        caption=f"{thinned}Breaks are missing or rejected readings.",
    )


def flood(
    record: Record, forecasts: Hindcast, peak: Peak, columns: Sequence[int], threshold: float | None
) -> Plot:
    """One flood, with the forecasts for each of its steps at one lead; a menu chooses among `columns`."""
    step, middle = record.step_seconds, (len(columns) - 1) // 2
    reach = max(int(forecasts.leads[-1]), 30 * 3600 // step, 8) * step
    around = record.cut(
        record.steps_before(peak.time - reach), record.steps_before(peak.time + reach * 3 // 2)
    )
    traces: list[Trace] = []
    choices = []
    for position, column in enumerate(columns):
        valid_at = forecasts.issued_at + forecasts.leads[column] * step
        shown = (valid_at >= around.start) & (valid_at <= around.end)
        quantiles, visible = forecasts.quantiles[shown, column], {"visible": position == middle}
        traces += [
            _band(valid_at[shown], quantiles[:, 0], quantiles[:, -1]) | visible,
            line("Forecast", dates(valid_at[shown]), forecasts.mean[shown, column], BLUE, "dash") | visible,
        ]
        switched = range(2 * len(columns))
        choices.append(
            {
                "label": f"{forecasts.leads[column] * record.step_hours:g} h ahead",
                "method": "restyle",
                "args": [{"visible": [index // 2 == position for index in switched]}, switched],
            }
        )
    traces.append(line("Observed", dates(around.times), around.target, INK))
    menu = {"buttons": choices, "active": middle, "x": 0, "xanchor": "left", "y": 1.06, "yanchor": "bottom"}
    layout: dict[str, Any] = {
        "height": 400,
        "shapes": _rule(threshold),
        "hovermode": "x unified",
        "updatemenus": [menu | {"bgcolor": "#fff"}],
        "legend": {"y": -0.2, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        "xaxis": {"nticks": 5, "tickangle": 0},
    }
    if around.rain_mm is not None:
        rain = {"type": "bar", "name": "Rain", "x": dates(around.times), "y": around.rain_mm, "yaxis": "y2"}
        traces.append(rain | {"marker": {"color": GREY}, "showlegend": False})
        layout["yaxis"] = {"domain": [0, 0.78]}
        layout["yaxis2"] = {
            "domain": [0.84, 1],
            "autorange": "reversed",
            "nticks": 3,
            "title": {"text": "Rain (mm)"},
        }
    return Plot(
        f"The flood of {minute(peak.time)[:10]}",
        traces,
        y_title=_axis_title(record),
        layout=layout,
        half=True,
    )


def _band(times: Ints, low: Floats, high: Floats) -> dict[str, Any]:
    return {
        "name": "90% band",
        "x": dates(np.concatenate([times, times[::-1]])),
        "y": np.concatenate([high, low[::-1]]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": _BAND,
        "hoverinfo": "skip",
    }
