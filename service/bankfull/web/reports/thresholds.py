"""Warnings of one threshold, as verdicts, tables and plots."""

from bankfull.web.reports.page import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Block,
    Plot,
    Section,
    Table,
    Trace,
    Verdict,
    line,
)
from bankfull.web.reports.skill import minute, percent
from bankfull_models.verification import ThresholdScores
from bankfull_models.verification.thresholds import ReliabilityBin

LEAST_CROSSINGS = 5
LEAST_IN_BIN = 10
MOST_CROSSINGS_LISTED = 100


def _question(scores: ThresholdScores, unit: str) -> str:
    return f"exceeding {scores.threshold:g} {unit} within {scores.within_hours:g} h"


def _hours(hours: float | None) -> str | None:
    return None if hours is None else f"{hours:g} h"


def threshold_verdicts(scores: ThresholdScores, unit: str) -> list[Verdict]:
    skill, count = scores.brier_skill_persistence, len(scores.crossings)
    if skill is None or not count:
        text = f"The river was not seen to rise through {scores.threshold:g} {unit}, so warnings cannot be judged."
        return [Verdict("caution", text)]
    verdicts = [
        Verdict(
            "good" if skill > 0 else "poor",
            f"For {_question(scores, unit)}, the Brier score is {scores.brier_score:.2g} against "
            f"persistence's {scores.brier_persistence:.2g}, a skill of {skill:.2f}.",
        )
    ]
    verdicts += _leaning(scores)
    if count < LEAST_CROSSINGS:
        times = "once" if count == 1 else f"{count} times"
        verdicts.append(
            Verdict("caution", f"It was crossed only {times}: too few to choose a probability by.")
        )
    return verdicts


def _leaning(scores: ThresholdScores) -> list[Verdict]:
    """Whether the middling probabilities, on which a decision turns, ran too high or too low."""
    middling = [one for one in scores.reliability if one.lower >= 0.15 and one.upper < 1]
    count = sum(one.count for one in middling)
    if count < 3 * LEAST_IN_BIN:
        return []
    said = sum(one.count * (one.probability or 0) for one in middling) / count
    happened = sum(one.count * (one.frequency or 0) for one in middling) / count
    if abs(said - happened) <= 0.15:
        return []
    text = (
        f"Middling probabilities ran too {'high' if said > happened else 'low'}: they averaged {said:.0%}, "
        f"and the threshold was then exceeded {happened:.0%} of the time."
    )
    return [Verdict("caution", text)]


def decision_table(scores: ThresholdScores, unit: str) -> Table:
    rows = [
        (percent(row.probability), row.hits, row.misses, row.false_alarms, _hours(row.median_warning_hours))
        for row in scores.decisions
    ]
    headers = ("Warn at", "Hits", "Misses", "False alarms", "Median warning time")
    return Table(f"Warnings of {_question(scores, unit)}", headers, rows)


def threshold_section(scores: ThresholdScores, unit: str) -> Section:
    brier = (
        scores.count,
        scores.brier_score,
        scores.brier_skill_persistence,
        scores.brier_skill_from_below,
        scores.brier_skill_climatology,
    )
    headers = ("Cases", "Score", "Skill over persistence", "The same, while below", "Skill over climatology")
    blocks: list[Block] = [
        "A hit is a crossing that was warned of beforehand. A false alarm is a spell of warnings that no "
        "exceedance followed. Warning at a lower probability catches more floods, and sooner, at the cost "
        "of more false alarms.",
        _decision_plot(scores),
        _reliability_plot(scores),
        decision_table(scores, unit),
        Table("Brier score", headers, [brier]),
    ]
    if scores.crossings:
        blocks.append(_crossing_table(scores, unit))
    return Section("Warnings", blocks)


def _decision_plot(scores: ThresholdScores) -> Plot:
    chances = [row.probability for row in scores.decisions]
    curves = (
        ("Hits", "hits", GREEN, "solid"),
        ("Misses", "misses", ORANGE, "dash"),
        ("False alarms", "false_alarms", GREY, "dot"),
    )
    return Plot(
        "Choosing the probability at which to warn",
        [
            line(name, chances, [getattr(row, count) for row in scores.decisions], colour, dash)
            | {"mode": "lines+markers"}
            for name, count, colour, dash in curves
        ],
        "Warn at",
        "Events",
        {"xaxis": {"tickformat": ".0%"}, "yaxis": {"rangemode": "tozero"}, "hovermode": "x unified"},
        half=True,
    )


def _reliability_points(name: str, bins: list[ReliabilityBin], mode: str, symbol: str) -> Trace:
    return line(name, [one.probability for one in bins], [one.frequency for one in bins], BLUE) | {
        "mode": mode,
        "marker": {"size": 9, "symbol": symbol},
        "customdata": [one.count for one in bins],
        "hovertemplate": "Forecast %{x:.1%}, happened %{y:.1%}<br>%{customdata:,} forecasts<extra></extra>",
    }


def _reliability_plot(scores: ThresholdScores) -> Plot:
    many = [one for one in scores.reliability if one.count >= LEAST_IN_BIN]
    few = [one for one in scores.reliability if 0 < one.count < LEAST_IN_BIN]
    axis = {"tickformat": ".0%", "range": [-0.03, 1.03]}
    return Plot(
        "Reliability",
        [
            line("Perfect", [0, 1], [0, 1], GREY, "dot") | {"hoverinfo": "skip"},
            _reliability_points("Observed", many, "lines+markers", "circle"),
            _reliability_points(f"Under {LEAST_IN_BIN} forecasts", few, "markers", "circle-open"),
        ],
        "Forecast probability",
        "How often it happened",
        {"xaxis": axis, "yaxis": axis},
        "One flood gives many forecasts, so expect scatter where floods are few.",
        half=True,
    )


def _crossing_table(scores: ThresholdScores, unit: str) -> Table:
    shown = range(0, len(scores.decisions), 2)
    highest = sorted(scores.crossings, key=lambda crossing: -crossing.peak)[:MOST_CROSSINGS_LISTED]
    rows = [
        (
            minute(crossing.time),
            crossing.peak,
            percent(crossing.highest_probability),
            *(_hours(crossing.warning_hours[index]) or "missed" for index in shown),
        )
        for crossing in highest
    ]
    at = (f"Warning at {scores.decisions[index].probability:.0%}" for index in shown)
    which = "each crossing" if len(highest) == len(scores.crossings) else f"the {len(highest)} highest floods"
    return Table(f"Warning time for {which}", ("Crossed", f"Peak ({unit})", "Highest probability", *at), rows)
