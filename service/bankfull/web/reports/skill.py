"""Skill by lead and at the peaks, as verdicts, tables and plots."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

from bankfull.times import iso
from bankfull.web.reports.page import BLUE, GREEN, GREY, ORANGE, PURPLE, Plot, Section, Table, Verdict, line
from bankfull_models.verification import LeadScores, Verification

SOUND_COVERAGE = (0.85, 0.95)
SOUND_COVERAGE_HIGH = 0.80
LEAST_HIGH_CASES = 30


def percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.0%}"


def minute(time: int) -> str:
    return iso(time)[:16].replace("T", " ")


def skill_verdicts(scores: Verification) -> list[Verdict]:
    if not any(lead.count for lead in scores.leads):
        return [Verdict("caution", "No forecast has a known outcome, so nothing could be scored.")]
    return [_against_persistence(scores), *_bounds(scores.leads), *_peaks(scores)]


def _at(leads: Iterable[LeadScores]) -> str:
    return ", ".join(f"{lead.lead_hours:g}" for lead in leads) + " h"


def _span(shares: Sequence[float]) -> str:
    low, high = f"{min(shares):.0%}", f"{max(shares):.0%}"
    return low if low == high else f"{low} to {high}"


def _against_persistence(scores: Verification) -> Verdict:
    index = scores.persistence_index
    if index is None:
        return Verdict(
            "caution", "The river never moved, so the forecasts cannot be compared with persistence."
        )
    worse = [
        lead for lead in scores.leads if lead.persistence_index is not None and lead.persistence_index <= 0
    ]
    benchmark = "assuming that the river stays as it is"
    if index <= 0:
        return Verdict("poor", f"On average the forecasts are no better than {benchmark} ({_at(worse)}).")
    text = f"On average the forecasts remove {index:.0%} of the squared error of {benchmark}"
    if worse:
        return Verdict("caution", f"{text}, but at {_at(worse)} they are no better.")
    return Verdict("good" if index >= 0.1 else "caution", f"{text}.")


def _bounds(leads: Sequence[LeadScores]) -> list[Verdict]:
    verdicts = []
    if shares := [lead.coverage for lead in leads if lead.coverage is not None]:
        text = f"The 90% band held {_span(shares)} of outcomes"
        if min(shares) < SOUND_COVERAGE[0]:
            verdicts.append(Verdict("poor" if min(shares) < 0.8 else "caution", f"{text}: it is too narrow."))
        elif max(shares) > SOUND_COVERAGE[1]:
            verdicts.append(Verdict("caution", f"{text}: it is wider than it need be."))
        else:
            verdicts.append(Verdict("good", f"{text}."))
    high = [
        lead.coverage_high
        for lead in leads
        if lead.coverage_high is not None and lead.count_high >= LEAST_HIGH_CASES
    ]
    if not high:
        return [
            *verdicts,
            Verdict("caution", "Too few forecasts were issued at high water to judge the band there."),
        ]
    text = f"When the river was high, the band held {_span(high)}"
    if min(high) < SOUND_COVERAGE_HIGH:
        return [*verdicts, Verdict("poor", f"{text}: do not rely on it in a flood.")]
    return [*verdicts, Verdict("good", f"{text}.")]


def _above_band(scores: Verification, column: int) -> tuple[int, int]:
    """How many peaks rose above q95 at one lead, and of how many."""
    above = [peak.observed > top for peak in scores.peaks if (top := peak.leads[column].q95) is not None]
    return sum(above), len(above)


def _peaks(scores: Verification) -> list[Verdict]:
    """Peaks are picked for being high, so some must pass the band; it matters when most do."""
    for column, lead in enumerate(scores.leads):
        above, count = _above_band(scores, column)
        if above >= 2 and 2 * above > count:
            text = (
                f"{above} of the {count} highest peaks rose above the band forecast {lead.lead_hours:g} h "
                "before them. Expect a large flood to be underestimated that far ahead."
            )
            return [Verdict("caution", text)]
    return []


def lead_tables(scores: Verification, unit: str) -> list[Table]:
    means = [
        (f"{lead.lead_hours:g} h", lead.persistence_index, lead.norton_r2, lead.nse, lead.kge, lead.count)
        for lead in scores.leads
    ]
    bounds = [
        (
            f"{lead.lead_hours:g} h",
            percent(lead.coverage),
            percent(lead.coverage_high),
            lead.quantile_skill,
            lead.quantile_score,
        )
        for lead in scores.leads
    ]
    return [
        Table("Skill by lead", ("Lead", "Persistence index", "Norton R_k²", "NSE", "KGE", "Cases"), means),
        Table(
            "Bounds by lead",
            ("Lead", "In 90% band", "When high", "Quantile skill", f"Quantile score ({unit})"),
            bounds,
        ),
    ]


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def _signed_hours(hours: float | None) -> str | None:
    return None if hours is None else f"{hours:+g} h" if hours else "0 h"


def peak_summary(scores: Verification, unit: str) -> Table:
    rows = [
        (
            f"{lead.lead_hours:g} h",
            _median(peak.leads[column].height_error for peak in scores.peaks),
            _signed_hours(_median(peak.leads[column].timing_error_hours for peak in scores.peaks)),
            "{} of {}".format(*_above_band(scores, column)),
        )
        for column, lead in enumerate(scores.leads)
    ]
    headers = ("Lead", f"Median height error ({unit})", "Median lateness", "Above the band")
    return Table("The highest peaks", headers, rows)


def peak_table(scores: Verification, unit: str, columns: Sequence[int]) -> Table:
    def errors(height: float | None, hours: float | None) -> str | None:
        return None if height is None else f"{float(f'{height:.3g}'):+g}, {_signed_hours(hours)}"

    rows = [
        (
            minute(peak.time),
            peak.observed,
            *(
                errors(peak.leads[column].height_error, peak.leads[column].timing_error_hours)
                for column in columns
            ),
        )
        for peak in scores.peaks
    ]
    ahead = (f"{scores.leads[column].lead_hours:g} h ahead" for column in columns)
    return Table(
        f"Each peak's error in height ({unit}) and timing", ("Peak", f"Observed ({unit})", *ahead), rows
    )


def skill_section(scores: Verification, unit: str) -> Section:
    hours = [lead.lead_hours for lead in scores.leads]

    def curve(name: str, score: str, colour: str, dash: str = "solid") -> dict[str, Any]:
        values = [getattr(lead, score) for lead in scores.leads]
        return line(name, hours, values, colour, dash) | {"mode": "lines+markers"}

    x_axis = {"tickvals": hours} if len(hours) <= 8 else {}
    nominal = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 0.9, "y1": 0.9}
    lowest = min([0.7, *(min(lead.coverage or 1, lead.coverage_high or 1) for lead in scores.leads)])
    high = (
        ""
        if scores.high_above is None
        else f"High is the top 5% at issue: above {scores.high_above:.5g} {unit}."
    )
    return Section(
        "Skill",
        [
            Plot(
                "Skill scores",
                [
                    curve("Persistence index", "persistence_index", BLUE),
                    curve("Quantile skill", "quantile_skill", GREEN, "dash"),
                    curve("Norton R_k²", "norton_r2", PURPLE, "dashdot"),
                    curve("NSE", "nse", GREY, "dot"),
                ],
                "Lead (h)",
                layout={"xaxis": x_axis, "yaxis": {"rangemode": "tozero"}, "hovermode": "x unified"},
                caption="1 is perfect, and 0 no better than the score's benchmark. NSE's benchmark is the "
                "mean, so it flatters short leads; go by the persistence index.",
                half=True,
            ),
            Plot(
                "Outcomes inside the 90% band",
                [curve("All", "coverage", BLUE), curve("When high", "coverage_high", ORANGE, "dash")],
                "Lead (h)",
                layout={
                    "xaxis": x_axis,
                    "yaxis": {"tickformat": ".0%", "range": [lowest - 0.02, 1.01]},
                    "shapes": [nominal | {"line": {"color": GREY, "dash": "dot", "width": 1.5}}],
                    "hovermode": "x unified",
                },
                caption=f"Sound bounds lie on the dotted line. {high}",
                half=True,
            ),
            *lead_tables(scores, unit),
        ],
    )
