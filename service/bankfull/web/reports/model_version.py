"""The report of a stored model: what is served, how it scored, and the workbench's study of its record."""

from bankfull.operations.model_reports import Study
from bankfull.operations.scores import Period
from bankfull.times import iso
from bankfull.web.reports import skill
from bankfull.web.reports.hindcast import summary_blocks
from bankfull.web.reports.page import Section, Table, Verdict, render


def _span(period: Period) -> str:
    return f"{iso(period.start)[:10]} to {iso(period.end)[:10]}"


def model_page(study: Study) -> str:
    model, scores = study.model, study.model.scores
    title = f"{study.name}: model {model.version}"
    fitted = f"Method {model.method}, fitted on {_span(model.calibration)}."
    compared = {"This model": scores.candidate, f"Model {scores.active_version}": scores.active}
    rows = [
        (name, s.persistence_index, s.quantile_skill, skill.percent(s.coverage))
        for name, s in compared.items()
        if s
    ]
    held_back = f"Held back: {_span(scores.held_back)}, means over the leads"
    leading = [
        Section(
            "This model",
            [
                f"{fitted} {model.decision}",
                *skill.skill_verdicts(scores.candidate),
                *(Verdict("caution", warning) for warning in model.warnings),
                Table(
                    held_back, ("Model", "Persistence index", "Quantile skill", "Inside the 90% band"), rows
                ),
                *summary_blocks(model.summary),
            ],
        ),
        skill.skill_section(scores.candidate, model.unit),
    ]
    if isinstance(study.identified, str):
        absent = Verdict(
            "note", f"A rainfall-flow model cannot be identified from this record. {study.identified}"
        )
        return render(title, fitted, [*leading, Section("The identified model", [absent])])

    from bankfull.web.reports.workbench.identify import identification_page

    caveat = (
        "What follows is not the model that is served. It is a simpler one, identified afresh from the same "
        "readings, to show what they support: the pathways, the nonlinearity, and what is left unexplained."
    )
    return identification_page(title, study.identified, [*leading, Section("A second opinion", [caveat])])
