"""Patch the gaps of a set of gauges: the one entry point to this package."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Bools, Floats, Ints
from bankfull_models.errors import DataError
from bankfull_models.model import Progress, no_progress
from bankfull_models.patching.em import fit
from bankfull_models.patching.smoother import Dynamics
from bankfull_models.patching.trials import half_width, signs_of_error, trial_gaps
from bankfull_models.patching.windows import (
    bridge,
    delayed_and_stored,
    linear_store,
    regress_locally,
    smooth_locally,
)
from bankfull_models.quantities import Quantity

PATCHABLE = (Quantity.FLOW, Quantity.LEVEL)
LEAST_READINGS = 12
MOST_STEPS = 1_000_000
MOST_GAUGES = 100
GROUP_GAUGES = 7
MOST_LAGS = 4
MOST_ROUNDS = 6
TRIAL_STEPS = 55_000
WINDOW_STEPS = 168
WEEK_SECONDS = 7 * 86400
RAIN_STORE_STEPS = (1.0, 3.0, 10.0, 40.0, 200.0)


@dataclass(frozen=True)
class Series:
    """A gauge's values on regular steps; NaN is missing."""

    quantity: Quantity
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Patch:
    """A gauge with its gaps filled. Where there is a reading, all three arrays hold that reading."""

    estimate: Floats
    q05: Floats
    q95: Floats
    patched: Bools
    neighbours: tuple[str, ...] = ()
    """The gauges that the estimates drew on."""
    note: str = ""
    """Why the gaps were left open, or why their estimates deserve less trust."""


class _Scale:
    """To and from standardised values. Flow is square-rooted, which evens out its errors."""

    def __init__(self, series: Series) -> None:
        self._is_flow = series.quantity is Quantity.FLOW
        values = series.values
        if self._is_flow:
            values = np.maximum(values, 0.0)
            self._shift = 0.1 * float(np.nanmean(values))
            values = np.sqrt(values + self._shift)
        self._mean, self._deviation = float(np.nanmean(values)), float(np.nanstd(values)) or 1.0
        self.standardised: Floats = (values - self._mean) / self._deviation

    def restore(self, standardised: Floats) -> Floats:
        values = standardised * self._deviation + self._mean
        return np.maximum(np.maximum(values, 0.0) ** 2 - self._shift, 0.0) if self._is_flow else values


def patch_gaps(
    gauges: Mapping[str, Series],
    step_seconds: int,
    progress: Progress = no_progress,
    *,
    diagonal: bool = False,
) -> dict[str, Patch]:
    """Patch every flow and level gauge from the others, from rain, and from its own readings around a gap.

    Later readings are used, so the result is for the record and never for a forecast.
    `diagonal` makes Q diagonal.
    """
    rivers = {name: series for name, series in gauges.items() if series.quantity in PATCHABLE}
    _check_size(rivers)
    patches = {name: _unpatched(series.values) for name, series in rivers.items()}
    scales = {name: _Scale(rivers[name]) for name in rivers if not _obstacle(rivers[name].values)}
    rain = {
        name: series.values
        for name, series in gauges.items()
        if series.quantity is Quantity.RAIN and np.any(series.values > 0)
    }
    groups = _groups({name: scale.standardised for name, scale in scales.items()})
    for number, (members, wanted) in enumerate(groups):

        def report(share: float, doing: str, done: int = number) -> None:
            progress((done + share) / len(groups), doing)

        readings = np.column_stack([scales[name].standardised for name in members])
        rain_of = {members.index(name): _best_rain(scales[name].standardised, rain) for name in wanted}
        rain_stores = {gauge: _rain_stores(rain[name]) for gauge, name in rain_of.items() if name}
        estimate, width = _patch_group(readings, rain_stores, step_seconds, diagonal, report)
        for gauge, rain_name in rain_of.items():
            name = members[gauge]
            values, missing = rivers[name].values, np.isnan(readings[:, gauge])
            low, middle, high = (
                np.where(missing, scales[name].restore(estimate[:, gauge] + side * width[:, gauge]), values)
                for side in (-1, 0, 1)
            )
            patches[name] = Patch(
                estimate=middle,
                q05=low,
                q95=high,
                patched=missing,
                neighbours=tuple(other for other in (*members, rain_name) if other and other != name),
                note=_caution(readings, gauge, values, middle),
            )
    progress(1.0, "Patched")
    return patches


def _check_size(rivers: Mapping[str, Series]) -> None:
    if not rivers:
        raise DataError("There is no flow or level gauge to patch.")
    if len(rivers) > MOST_GAUGES:
        raise DataError(f"There are {len(rivers)} gauges; patch at most {MOST_GAUGES} at a time.")
    for name, series in rivers.items():
        if len(series.values) > MOST_STEPS:
            raise DataError(
                f"{name} has {len(series.values):,} steps; patch at most {MOST_STEPS:,} at a time."
            )
        if np.any(np.abs(series.values) > 1e9):
            raise DataError(f"{name} holds {np.nanmax(np.abs(series.values)):g}, which no river can.")


def _obstacle(values: Floats) -> str:
    known = values[~np.isnan(values)]
    if len(known) < LEAST_READINGS:
        return f"Not patched: it has {len(known)} readings, and {LEAST_READINGS} are needed."
    return "" if np.ptp(known) else "Not patched: its readings never change, so nothing can be learnt of it."


def _unpatched(values: Floats) -> Patch:
    note = _obstacle(values) if np.isnan(values).any() else ""
    return Patch(
        estimate=values, q05=values, q95=values, patched=np.zeros(len(values), dtype=bool), note=note
    )


def _caution(readings: Floats, gauge: int, values: Floats, estimate: Floats) -> str:
    missing = np.isnan(readings[:, gauge])
    notes = []
    if alone := int(np.isnan(readings).all(axis=1).sum()):
        notes.append(f"No other river gauge was reading in {alone} of the patched steps.")
    if estimate[missing].max() > np.nanmax(values):
        notes.append("Some estimates are above its highest reading.")
    if missing.mean() > 0.5:
        notes.append("More than half of it is patched.")
    return " ".join(notes)


def _likeness(first: Floats, second: Floats) -> float:
    """The size of their correlation, where both are known."""
    both = ~np.isnan(first + second)
    if both.sum() < LEAST_READINGS or not np.ptp(first[both]) or not np.ptp(second[both]):
        return 0.0
    return abs(float(np.corrcoef(first[both], second[both])[0, 1]))


def _groups(gauges: Mapping[str, Floats]) -> list[tuple[list[str], list[str]]]:
    """The gauges to model together, and which of them to take from that model.

    Cost grows as the cube of a group's size, so in a large network each gauge gets its likest neighbours.
    A gauge that never read at the same time as another has nothing to learn from it.
    """
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, values in gauges.items():
        if np.isnan(values).any():
            likeness = {other: _likeness(values, gauges[other]) for other in gauges if other != name}
            room = min(GROUP_GAUGES, int(np.count_nonzero(~np.isnan(values))) // LEAST_READINGS) - 1
            best = sorted(filter(likeness.get, likeness), key=lambda other: -likeness[other])[:room]
            groups.setdefault(tuple(sorted([name, *best])), []).append(name)
    return [(list(members), wanted) for members, wanted in groups.items()]


def _rain_stores(rain_mm: Floats) -> Floats:
    """Rain through stores of several speeds, and the quick ones again as the slowest wets the ground."""
    mean = np.nanmean(rain_mm)
    inflow = np.maximum(np.nan_to_num(rain_mm / mean, nan=1.0), 0.0)[:, None]
    *quick, wetness = (linear_store(linear_store(inflow, 1.5), steps) for steps in RAIN_STORE_STEPS)
    stores: Floats = np.sqrt(np.column_stack([*quick, wetness, *(store * wetness for store in quick)]))
    return stores


def _best_rain(readings: Floats, rain: Mapping[str, Floats]) -> str:
    """The rain gauge that best foretells the river's rises, among those that read through its gaps."""
    missing = np.isnan(readings)
    if np.count_nonzero(~missing) < 2 * WINDOW_STEPS:
        return ""
    rises = np.diff(readings, prepend=np.nan)
    useful = [name for name, values in rain.items() if np.isnan(values[missing]).mean() < 0.5]
    return max(useful, key=lambda name: _likeness(rises, _rain_stores(rain[name])[:, 1]), default="")


def _patch_group(
    readings: Floats, rain_stores: Mapping[int, Floats], step_seconds: int, diagonal: bool, progress: Progress
) -> tuple[Floats, Floats]:
    """The estimates and half their 90% band, both standardised."""
    missing = np.isnan(readings)
    fewest = int(np.count_nonzero(~missing, axis=0).min())
    lags = min(max(fewest // (25 * readings.shape[1]), 1), MOST_LAGS)
    progress(0.0, "Fitting how the gauges move together")
    dynamics = fit(readings, lags, diagonal=diagonal).dynamics
    window = np.arange(len(readings)) // max(WINDOW_STEPS, WEEK_SECONDS // step_seconds)
    rounds = min(max(TRIAL_STEPS // len(readings), 1), MOST_ROUNDS)
    outcomes = []
    for seed in range(rounds):
        progress(0.3 + 0.7 * seed / (rounds + 1), "Measuring errors on trial gaps")
        trials = trial_gaps(missing, seed)
        estimate, signs = _estimate(
            np.where(trials, np.nan, readings), dynamics, rain_stores, window, diagonal
        )
        outcomes.append((signs[trials], (readings - estimate)[trials], np.nonzero(trials)[1]))
    progress(0.3 + 0.7 * rounds / (rounds + 1), "Patching")
    estimate, signs = _estimate(readings, dynamics, rain_stores, window, diagonal)
    return estimate, half_width(signs, *(np.concatenate(part) for part in zip(*outcomes, strict=True)))


def _estimate(
    readings: Floats, dynamics: Dynamics, rain_stores: Mapping[int, Floats], window: Ints, diagonal: bool
) -> tuple[Floats, Floats]:
    """The mean of the smoother and the regression, whose errors differ; and the signs of its error."""
    smoothed = smooth_locally(readings, dynamics, window, diagonal=diagonal)
    regressed, misfit = smoothed.mean.copy(), readings - smoothed.mean
    for gauge, values in enumerate(readings.T):
        regressors = delayed_and_stored(np.delete(smoothed.mean, gauge, axis=1))
        if gauge in rain_stores:
            regressors = np.column_stack([regressors, rain_stores[gauge]])
        if len(values) > np.count_nonzero(~np.isnan(values)) >= 8 * regressors.shape[1] > 0:
            fitted = regress_locally(values, regressors, window)
            misfit[:, gauge] = values - fitted
            regressed[:, gauge] = fitted + bridge(misfit[:, gauge])
    estimate = (smoothed.mean + regressed) / 2
    return estimate, signs_of_error(estimate, smoothed.standard_error, smoothed.mean - regressed, misfit)
