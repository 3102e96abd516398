"""One HTML page of verdicts, tables and plots that needs no network and no other file."""

import base64
import hashlib
import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata, resources
from typing import Any, ClassVar, Literal

import numpy as np
from jinja2 import Environment, StrictUndefined, Template

from bankfull.web.assets import plotly_path
from bankfull_models.arrays import Ints

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, PURPLE, GREY, INK = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a949e", "#17212b"

Trace = Mapping[str, Any]
"""A plotly.js trace of a type that is drawn as SVG. It may hold numpy arrays and NaN."""


@dataclass(frozen=True)
class Verdict:
    kind: ClassVar[str] = "verdict"
    level: Literal["good", "caution", "poor", "note"]
    text: str


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]

    @property
    def prose(self) -> list[bool]:
        """For each column, whether it holds sentences, which are set to the left and may wrap."""
        return [
            any(
                isinstance(value, str) and len(value) > 30
                for row in self.rows
                for value in row[column : column + 1]
            )
            for column in range(len(self.headers))
        ]


@dataclass(frozen=True)
class Plot:
    """Every string in it is drawn as text, not as plotly's markup, except a `hovertemplate`."""

    kind: ClassVar[str] = "plot"
    title: str
    traces: Sequence[Trace]
    x_title: str = ""
    y_title: str = ""
    layout: Mapping[str, Any] = field(default_factory=dict)
    caption: str = ""
    half: bool = False
    """Share a row with its neighbour on a wide screen."""


Block = str | Verdict | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def line(name: str, x: object, y: object, colour: str = BLUE, dash: str = "solid") -> dict[str, Any]:
    return {
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines",
        "line": {"color": colour, "dash": dash, "width": 2},
    }


def dates(seconds: Ints) -> list[str]:
    """Times for a plot's axis, which shows them in UTC."""
    return list(np.datetime_as_string(np.asarray(seconds).astype("datetime64[s]"), unit="m").tolist())


def render(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    return _template().render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        style=_own_file("page.css"),
        scripts=_scripts(),
        policy=content_security_policy(),
        version=metadata.version("bankfull"),
    )


@cache
def content_security_policy() -> str:
    """Allows a report's own two scripts and nothing else. It is the same for every report."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in _scripts())
    hashes = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )


def _own_file(name: str) -> str:
    return resources.files("bankfull.web.reports").joinpath(name).read_text(encoding="utf-8")


@cache
def _scripts() -> tuple[str, str]:
    return plotly_path().read_text(encoding="utf-8"), _own_file("page.js")


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(cell=_cell, figure=_figure)
    return environment.from_string(_own_file("page.html"))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        if abs(value) >= 1000:
            return f"{value:,.0f}"
        return (
            f"{value:.3f}"
            if 0.01 <= abs(value) < 10
            else f"{value:.1f}"
            if abs(value) >= 10
            else f"{value:.2g}"
        )
    return f"{value:,}" if type(value) is int and abs(value) >= 10_000 else str(value)


def _figure(plot: Plot) -> Any:
    layout = dict(plot.layout)
    for axis, title in (("xaxis", plot.x_title), ("yaxis", plot.y_title)):
        layout[axis] = {"title": {"text": title}, **layout.get(axis, {})}
    return _plain({"data": plot.traces, "layout": layout})


def _plain(value: Any) -> Any:
    """JSON values, with numbers cut to what a plot can show and text kept from plotly's markup."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        # A time in milliseconds needs all of its digits.
        return None if not math.isfinite(value) else value if abs(value) >= 1e6 else float(f"{value:.6g}")
    if isinstance(value, str):
        return html.escape(value, quote=False)
    if isinstance(value, Mapping):
        return {key: item if key == "hovertemplate" else _plain(item) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    return value
