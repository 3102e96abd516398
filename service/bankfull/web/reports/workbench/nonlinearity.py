"""The state-dependent and time-variable estimates, drawn with their errors."""

from typing import Any

import numpy as np

from bankfull.operations.workbench.identify import Identification
from bankfull.web.reports.page import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Plot,
    Section,
    Table,
    Trace,
    Verdict,
    line,
)
from bankfull.web.reports.skill import percent
from bankfull.web.reports.workbench import charts
from bankfull_models.identification.nonlinearity import FEWEST_WET_STEPS, Curve, Law

_TITLE = "The nonlinearity"


def nonlinearity_section(result: Identification) -> Section:
    found, basin = result.study.nonlinearity, result.basin
    if found is None:
        text = f"It cannot be estimated: that takes {FEWEST_WET_STEPS} wet steps with flow at and just before them."
        return Section(_TITLE, [Verdict("note", text)])
    flows, earlier = (basin.gauging.factor * curve.x for curve in (found.gain, found.recession))
    gain = _drawn("Non-parametric", flows, found.gain, INK)
    for law, colour in zip(found.laws, (BLUE, ORANGE, GREEN), strict=True):
        gain.append(line(law.name.capitalize(), flows, law.values, colour, "dash"))
    times = charts.axis(basin, found.drift_with_rain.x.astype(np.int64) + basin.fitted.start)
    drift = _drawn("With rain", times, found.drift_with_rain, ORANGE)
    drift += _drawn("With effective rain", times, found.drift_with_effective_rain, BLUE)
    rows = [
        (
            law.name.capitalize(),
            law.formula,
            ", ".join(f"{name} {value:.3g}" for name, value in law.parameters.items()),
            law.weighted_r2,
            percent(law.within_errors),
        )
        for law in found.laws
    ]
    title, scale = charts.flow_title(basin), {"xaxis": {"type": "log"}}
    headers = ("Law", "Formula", "Parameters", "Weighted R²", "Within two errors")
    return Section(
        _TITLE,
        [
            "In flow = a · last flow + b · rain, fixed-interval smoothing lets a and b follow the flow in any "
            "shape. Bands are two standard errors. The model's own γ is fitted to the whole response, which "
            "floods dominate, and this curve to the first rise after any rain, so the two powers differ.",
            _law_verdict(found.laws, found.gain),
            Plot("Effect of rain, b", gain, title, f"{basin.model_unit} for each mm", scale, half=True),
            Plot(
                "Recession, a",
                _drawn("a", earlier, found.recession, INK),
                title,
                "Share kept",
                scale,
                half=True,
            ),
            Table(f"Laws fitted to b by weighted least squares (y in {basin.model_unit})", headers, rows),
            Plot(
                "Effect of rain through time",
                drift,
                y_title="Ratio to its mean",
                caption="What still varies with effective rain as the input, the power law does not explain.",
            ),
        ],
    )


def _drawn(name: str, x: Any, curve: Curve, colour: str) -> list[Trace]:
    low, high = (curve.values + side * curve.standard_errors for side in (-2, 2))
    errors = charts.band(name, x, low, high, GREY if colour == INK else colour)
    return [{**errors, "showlegend": False}, line(name, x, curve.values, colour)]


def _law_verdict(laws: tuple[Law, ...], gain: Curve) -> Verdict:
    power, best = laws[0], max(laws, key=lambda law: law.weighted_r2)
    text = f"A power law is within two standard errors of {power.within_errors:.0%} of the curve's points"
    excess = float(power.values[-1] - gain.values[-1])
    if astray := abs(excess) > max(2 * gain.standard_errors[-1], 0.2 * abs(gain.values[-1])):
        text += (
            f"; at the highest flow it gives {power.values[-1]:.2g} and the data give {gain.values[-1]:.2g}"
        )
    if power.within_errors >= 0.8 and not astray:
        return Verdict("good", f"{text}.")
    return Verdict("caution", f"{text}. The best of the three laws is: {best.name}.")
