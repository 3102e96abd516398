"""The report of `bankfull hindcast`."""

from collections.abc import Sequence

import numpy as np

from bankfull.operations.hindcast import Findings, Trial
from bankfull.operations.scores import Period
from bankfull.times import duration, iso
from bankfull.web.reports import hydrographs, skill, thresholds
from bankfull.web.reports.page import Block, Section, Table, Verdict, render
from bankfull_models.forecasters.comparison import AdaptionTable
from bankfull_models.model import Summary
from bankfull_models.preparation.gauges import Flag

FLOODS_DRAWN = 4
MOST_LEADS_LISTED = 6
MOST_FLAGS_LISTED = 200


def headline(findings: Findings) -> str:
    def span(period: Period) -> str:
        gaps = f" ({period.missing:,} of {period.steps:,} steps missing)" if period.missing else ""
        return f"{iso(period.start)[:10]} to {iso(period.end)[:10]}{gaps}"

    return (
        f"{findings.target} in steps of {duration(findings.step_hours * 3600)}, method {findings.method}.\n"
        f"Calibrated on {span(findings.calibration_period)}.\n"
        f"Verified on {span(findings.verification_period)}."
    )


def verdicts(findings: Findings) -> list[Verdict]:
    found = skill.skill_verdicts(findings.verification)
    if findings.threshold:
        found += thresholds.threshold_verdicts(findings.threshold, findings.unit)
    return found + [Verdict("caution", warning) for warning in findings.warnings]


def table1(table: AdaptionTable) -> Table:
    ahead = f"{table.lead_hours:g} h ahead"
    return Table(
        f"Young (2002), Table 1: R² of the paper's model, {ahead}",
        ("Adaption", ahead, "One step ahead", "No decomposition", "Naive"),
        [(row.adaption, row.ahead, row.one_step, row.undecomposed, row.naive) for row in table.rows],
    )


def hindcast_page(name: str, trial: Trial, flags: Sequence[Flag]) -> str:
    findings = trial.findings
    sections = [
        Section("Verdict", [*verdicts(findings), *(Verdict("note", note) for note in findings.notes)]),
        skill.skill_section(findings.verification, findings.unit),
    ]
    if findings.verification.peaks:
        sections.append(_floods(trial))
    if findings.threshold:
        sections.append(thresholds.threshold_section(findings.threshold, findings.unit))
    sections += [_model(findings), _data(trial, flags)]
    return render(f"Hindcast of {name}", headline(findings), sections)


def _threshold(findings: Findings) -> float | None:
    return findings.threshold.threshold if findings.threshold else None


def _floods(trial: Trial) -> Section:
    scores, unit = trial.findings.verification, trial.findings.unit
    count = len(scores.leads)
    listed = np.unique(np.linspace(0, count - 1, MOST_LEADS_LISTED).round().astype(int)).tolist()
    return Section(
        "Floods",
        [
            "Each point of a forecast line was issued one lead earlier. A line that only echoes the river "
            "is late by the lead and reaches the right height, so read height and timing together.",
            *(
                hydrographs.flood(trial.record, trial.forecasts, peak, listed, _threshold(trial.findings))
                for peak in scores.peaks[:FLOODS_DRAWN]
            ),
            skill.peak_summary(scores, unit),
            skill.peak_table(scores, unit, listed),
        ],
    )


def summary_blocks(model: Summary, more_details: Sequence[tuple[str, object]] = ()) -> list[Block]:
    blocks: list[Block] = [model.description]
    if model.residence_times_hours:
        stores = [
            (name, duration(hours * 3600), skill.percent(model.partition.get(name)))
            for name, hours in model.residence_times_hours.items()
        ]
        blocks.append(Table("Pathways", ("Pathway", "Residence time", "Share"), stores))
    if model.travel_times_hours:
        travel = [(gauge, duration(hours * 3600)) for gauge, hours in model.travel_times_hours.items()]
        blocks.append(Table("Upstream gauges", ("Gauge", "Travel time"), travel))
    rows = [*more_details, ("delay_hours", model.delay_hours), *model.details.items()]
    return [*blocks, Table("Details", ("Name", "Value"), rows)]


def _model(findings: Findings) -> Section:
    settings = findings.settings
    switches = {
        "state": settings.state_adaption,
        "gain": settings.gain_adaption,
        "variance": settings.variance_adaption,
    }
    adaption = ", ".join(name for name, on in switches.items() if on) or "none"
    blocks = summary_blocks(findings.model, [("adaption", adaption)])
    if findings.table1:
        blocks.append(table1(findings.table1))
    return Section("Model", blocks)


def _data(trial: Trial, flags: Sequence[Flag]) -> Section:
    split = trial.findings.calibration_period.steps
    blocks: list[Block] = [hydrographs.overview(trial.record, split, _threshold(trial.findings))]
    if flags:
        rows = [(skill.minute(flag.time), flag.gauge, flag.reason) for flag in flags[:MOST_FLAGS_LISTED]]
        part = f" (the first {len(rows)} of {len(flags):,})" if len(flags) > len(rows) else ""
        blocks.append(
            Table(f"Readings left out of the fit and the scores{part}", ("Time", "Gauge", "Why"), rows)
        )
    return Section("Data", blocks)
