"""The dashboard's files, the policy that they are served under, and what it words on the server."""

from functools import cache
from pathlib import Path

from bankfull.errors import NotFoundError
from bankfull.fields import Shown
from bankfull.operations.service import Service
from bankfull.operations.verification import FEW_FORECASTS, Question, verify_issued
from bankfull.web.reports.page import Verdict
from bankfull.web.reports.skill import skill_verdicts
from bankfull_models.verification import LeadScores

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
}
"""With trusted types required and none allowed, no string can become markup."""

# Not from `mimetypes`, which on Windows may call a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FOLDER = Path(__file__).parent / "static"
_SHOWN_LEAD_STEPS = (1, 3, 6, 12, 24, 48)


class RecentSkill(Shown):
    forecasts: int
    unit: str
    verdicts: list[Verdict]
    notes: list[str]
    leads: list[LeadScores]


@cache
def _files() -> dict[str, Path]:
    found = (path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(_FOLDER).as_posix(): path for path in found}


def static_file(name: str) -> tuple[bytes, str]:
    """Its content and media type. The name is looked up, never joined to a path."""
    if (path := _files().get(name)) is None:
        raise NotFoundError("The dashboard has no such file.")
    return path.read_bytes(), _MEDIA_TYPES[path.suffix]


def recent_skill(service: Service, id: str) -> RecentSkill:
    """The verification of the stored forecasts, in the words of the reports once there are enough to judge."""
    found = verify_issued(service, id, Question())
    scores = found.verification
    return RecentSkill(
        forecasts=scores.forecasts,
        unit=found.unit,
        verdicts=skill_verdicts(scores) if scores.leads[0].count >= FEW_FORECASTS else [],
        notes=found.notes,
        leads=[
            lead for steps, lead in enumerate(scores.leads, 1) if steps in _SHOWN_LEAD_STEPS and lead.count
        ],
    )
