"""A record as the workbench studies it: which steps are fitted, and how results are labelled."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.clean_csv import Times
from bankfull.times import iso
from bankfull_models.arrays import Floats, Ints
from bankfull_models.identification.observations import Gauging, Observations, observe
from bankfull_models.identification.performance import FEWEST_VALIDATION_STEPS
from bankfull_models.record import Record

MOST_FITTED_STEPS = 50_000


@dataclass(frozen=True, kw_only=True)
class Basin:
    observed: Observations
    gauging: Gauging
    labels: Ints
    """Each step's time, or its row number in a file without dates."""
    dated: bool = True
    split: int | None = None
    """Index of the first step that is held back."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.split is None:
            return
        known, whole = np.isfinite(self.observed.flow), self.span(slice(None))
        if not known[: self.split].any():
            raise InvalidInputError(f"--split: no flow comes before it. The record covers {whole}.")
        if (later := known[self.split :].sum()) < FEWEST_VALIDATION_STEPS:
            raise InvalidInputError(
                f"--split: {later} steps with flow follow it, and validation needs "
                f"{FEWEST_VALIDATION_STEPS}. The record covers {whole}."
            )

    @property
    def fitted(self) -> slice:
        stop = self.split
        if stop is None:
            stop = len(self.observed) - int(np.argmax(np.isfinite(self.observed.flow)[::-1]))
        return slice(max(stop - MOST_FITTED_STEPS, 0), stop)

    @property
    def model_unit(self) -> str:
        """Of the parameters that are flows."""
        return "mm per step" if self.observed.in_mm else self.gauging.unit

    def label(self, value: int) -> str | int:
        return iso(value) if self.dated else int(value)

    def span(self, steps: slice) -> str:
        first, last = self.labels[steps][[0, -1]]
        return f"{iso(first)[:10]} to {iso(last)[:10]}" if self.dated else f"rows {first:,} to {last:,}"

    def first_column(self) -> dict[str, Times | Floats]:
        return {"time": Times(self.labels)} if self.dated else {"step": self.labels.astype(float)}

    def remarks(self) -> list[str]:
        remarks = list(self.notes)
        if self.fitted.start:
            remarks.append(
                f"Only the latest {MOST_FITTED_STEPS:,} steps are fitted: {self.span(self.fitted)}."
            )
        if self.observed.warmth_c is None:
            remarks.append(
                "The record has neither temperature nor evaporation, so no model knows the season."
            )
        elif "temp_c" not in self.observed.measured:
            remarks.append("Where a model needs temperature, evaporation stands in, at 5 °C for 1 mm a day.")
        return remarks

    def summary(self) -> dict[str, Any]:
        def period(steps: slice) -> dict[str, str | int]:
            return dict(zip(("start", "end"), map(self.label, self.labels[steps][[0, -1]]), strict=True))

        return {
            "step_hours": self.observed.step_hours,
            "unit": self.gauging.unit,
            "model_unit": self.model_unit,
            "estimation_period": period(self.fitted),
            "validation_period": None if self.split is None else period(slice(self.split, None)),
            "notes": self.remarks(),
        }


def basin_of(
    record: Record, split: int | None = None, notes: tuple[str, ...] = (), warnings: tuple[str, ...] = ()
) -> Basin:
    """Steps that end at or after the time `split` are held back."""
    observed, gauging = observe(record)
    return Basin(
        observed=observed,
        gauging=gauging,
        labels=record.times,
        split=None if split is None else record.steps_before(split),
        notes=notes,
        warnings=warnings,
    )


def rain_gap_warnings(observed: Observations, where: str = "") -> list[str]:
    missing = int(np.isnan(observed.rain_mm).sum())
    if not missing:
        return []
    return [
        f"Rain is missing at {missing:,} of {len(observed):,} steps{where}. The models are given the mean "
        "there, so they miss any storm in a gap."
    ]
