"""Fitting a candidate, and scoring it beside the active model and persistence on data it has not seen."""

from dataclasses import dataclass

import numpy as np

from bankfull.operations.forecasting.served import Served
from bankfull.operations.model_versions import Scores
from bankfull.operations.scores import (
    ShownVerification,
    describe_period,
    lead_steps,
    show_verification,
    stage,
)
from bankfull.times import DAY, duration
from bankfull_models import methods
from bankfull_models.errors import DataError
from bankfull_models.forecast import QUANTILES, Hindcast
from bankfull_models.model import Model, Progress, Settings
from bankfull_models.record import Record
from bankfull_models.verification import verify

HELD_BACK_SHARE = 0.25
LEAST_HELD_BACK_DAYS, LEAST_HELD_BACK_STEPS = 30, 90
"""Fewer readings than this are not a fair test, where more can be had."""


@dataclass(frozen=True)
class Rival:
    """The active model, with the record as it sees it."""

    version: int
    served: Served
    record: Record


@dataclass(frozen=True)
class Trial:
    model: Model
    scores: Scores
    warnings: tuple[str, ...]


def run_trial(
    record: Record,
    fitted_steps: int,
    method: str | None,
    settings: Settings,
    rival: Rival | None,
    progress: Progress,
) -> Trial:
    """Fit to the first `fitted_steps` of the record.

    Where enough readings follow them, those are the test. Otherwise the last quarter is, and the
    candidate is fitted twice: without it to be scored, and with it to be served.
    """
    refitted = not _is_enough(record.cut(fitted_steps))
    model = methods.calibrate(
        record.cut(0, fitted_steps), method, settings, stage(progress, 0.05, 0.5 if refitted else 0.9)
    )
    scored, split = model, fitted_steps
    if refitted:
        record = record.cut(0, fitted_steps)
        seen = np.isfinite(record.target).nonzero()[0]
        split = int(seen[int(len(seen) * (1 - HELD_BACK_SHARE))])
        try:
            scored = methods.calibrate(record.cut(0, split), method, settings, stage(progress, 0.5, 0.9))
        except DataError as error:
            raise DataError(
                f"The last quarter is held back for scoring, and the rest is too little. {error}"
            ) from None

    progress(0.9, "Scoring on held-back readings")
    warnings = []
    if rival is not None and (unseen := record.steps_before(rival.served.fitted_until + 1)) > split:
        if _is_enough(record.cut(unseen)):
            split = unseen
        else:
            warnings.append(f"Model {rival.version} was fitted on the held-back readings, which favours it.")
    held_back = record.cut(split)
    if (seen_seconds := int(np.isfinite(held_back.target).sum()) * record.step_seconds) < 180 * DAY:
        warnings.append(
            f"The scores rest on only {duration(seen_seconds)} of readings, and so on few floods."
        )
    scores = Scores(
        held_back=describe_period(held_back),
        refitted=refitted,
        candidate=_score(scored, record, held_back),
        persistence=_score_persistence(held_back),
        active_version=rival and rival.version,
        active=rival and _score(rival.served.model, rival.record, held_back),
    )
    if (scores.candidate.persistence_index or 0) <= 0:
        warnings.append(
            "On the held-back readings it did no better than assuming that the river stays as it is."
        )
    return Trial(model, scores, tuple(warnings))


def _is_enough(part: Record) -> bool:
    least = max(LEAST_HELD_BACK_DAYS * DAY // part.step_seconds, LEAST_HELD_BACK_STEPS)
    return int(np.isfinite(part.target).sum()) >= least


def _score(model: Model, record: Record, held_back: Record) -> ShownVerification:
    issues = np.arange(record.steps_before(held_back.start), record.steps_before(held_back.end + 1))
    return show_verification(
        verify(model.hindcast(record, issues, lead_steps((), record.step_seconds)), held_back)
    )


def _score_persistence(held_back: Record) -> ShownVerification:
    leads = lead_steps((), held_back.step_seconds)
    mean = np.repeat(held_back.target[:, None], len(leads), axis=1)
    forecasts = Hindcast(
        issued_at=held_back.times,
        step_seconds=held_back.step_seconds,
        leads=leads,
        mean=mean,
        quantiles=np.repeat(mean[:, :, None], len(QUANTILES), axis=2),
    )
    return show_verification(verify(forecasts, held_back))
