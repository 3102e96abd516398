"""Patch the gaps in a file's flow and level columns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bankfull.errors import InvalidInputError, NotFoundError, TooLargeError
from bankfull.formats.clean_csv import Times, write_csv
from bankfull.formats.extra_columns import extra_columns
from bankfull.formats.notes import listing
from bankfull.formats.reader import read_file
from bankfull.formats.table import Column, ReadOptions
from bankfull.times import duration, iso
from bankfull_models.arrays import Bools, Floats, Ints
from bankfull_models.model import Progress, no_progress
from bankfull_models.patching.gaps import MOST_STEPS, PATCHABLE, Patch, Series, patch_gaps
from bankfull_models.patching.trials import runs

SUFFIXES = ("q05", "q95", "patched")


@dataclass(frozen=True, kw_only=True)
class PatchedColumn:
    column: str
    observed: int
    patched: int
    unpatched: int
    gaps: int
    longest_gap_hours: float
    neighbours: tuple[str, ...]
    note: str


@dataclass(frozen=True, kw_only=True)
class PatchedFile:
    out: str
    rows: int
    rows_added: int
    """Steps for which the file had no row at all."""
    step_seconds: int
    columns: tuple[PatchedColumn, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Grid:
    """The file's own steps, so that days read at 09:00 or ten-minute loggers keep their times."""

    start: int
    step: int
    size: int

    def nearest(self, times: Ints) -> Ints:
        return (times - self.start + self.step // 2) // self.step

    def series(self, column: Column) -> Series:
        held = ~np.isnan(column.values)
        steps = self.nearest(column.times[held])
        counts = np.bincount(steps, minlength=self.size)
        totals = np.bincount(steps, column.values[held], minlength=self.size)
        divisor = 1 if column.quantity.is_total else np.maximum(counts, 1)
        return Series(column.quantity, np.where(counts > 0, totals / divisor, np.nan))


def patch_file(
    path: Path, out: Path, options: ReadOptions, progress: Progress = no_progress, *, diagonal: bool = False
) -> PatchedFile:
    """Write every column to `out`, each flow or level filled and followed by its band and its mask."""
    if not out.parent.is_dir():
        raise NotFoundError(f"--out: there is no folder {out.parent}.")
    if out.exists() and out.samefile(path):
        raise InvalidInputError("--out: that is the file being read; keep the observed record as it is.")
    table = read_file(path, options)
    names = {column.name for column in table.columns}
    for name in sorted(names):
        if clash := [f"{name}_{suffix}" for suffix in SUFFIXES if f"{name}_{suffix}" in names]:
            raise InvalidInputError(
                f"The file has a column {clash[0]}, so it has been patched already. "
                "Patch the observed record, or its estimates would be taken for readings."
            )
    read_at = np.unique(np.concatenate([column.times for column in table.columns]))
    grid = _grid(read_at)
    gauges = {column.name: grid.series(column) for column in table.columns}
    patches = patch_gaps(gauges, grid.step, progress, diagonal=diagonal)

    absent = np.setdiff1d(np.arange(grid.size), grid.nearest(read_at))
    times = np.union1d(read_at, grid.start + grid.step * absent)
    written: dict[str, Times | Floats] = {"time": Times(times)}
    reports, notes = [], list(table.notes)
    for column in table.columns:
        written[column.name] = values = np.full(len(times), np.nan)
        values[np.searchsorted(times, column.times)] = column.values
        if column.quantity in PATCHABLE:
            patch = patches[column.name]
            filled = _fill(values, patch, grid.nearest(times))
            written |= {column.name + suffix: array for suffix, array in filled.items()}
            reports.append(_report(column.name, np.isnan(values), filled["_patched"] > 0, patch, grid))
        elif missing := int(np.isnan(values).sum()):
            notes.append(
                f"{column.name} keeps its {missing} missing values: only flow and level are patched."
            )
    extra = {key: cells for key, cells in extra_columns(path, table, times).items() if key not in written}
    if extra:
        notes.append(f"Copied without being read: {listing(list(extra))}.")
    write_csv(out, {**written, **extra})
    return PatchedFile(
        out=str(out),
        rows=len(times),
        rows_added=len(absent),
        step_seconds=grid.step,
        columns=tuple(reports),
        notes=tuple(notes),
    )


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _grid(times: Ints) -> _Grid:
    if len(times) < 2:
        raise InvalidInputError("The file has one row; patching needs readings around each gap.")
    step = _commonest(np.diff(times))
    first, last = int(times[0]), int(times[-1])
    start = first - (first - _commonest(times % step) + step // 2) % step + step // 2
    size = (last - start + step // 2) // step + 1
    if size > min(MOST_STEPS, max(20 * len(times), 10_000)):
        widest = int(np.diff(times).argmax())
        raise TooLargeError(
            f"The {len(times):,} rows span {size:,} steps of {duration(step)}; the longest gap is from "
            f"{iso(times[widest])} to {iso(times[widest + 1])}. Patch at most {MOST_STEPS:,} steps, with a "
            "row in at least one in twenty. Is a year mistyped?"
        )
    return _Grid(start, step, size)


def _fill(readings: Floats, patch: Patch, steps: Ints) -> dict[str, Floats]:
    """By suffix. Estimates are rounded to about a ten-thousandth of the gauge's usual variation."""
    patched = np.isnan(readings) & ~np.isnan(patch.estimate[steps])
    variation = float(np.nanstd(readings)) if patched.any() else 1.0
    decimals = max(4 - int(np.floor(np.log10(variation or 1.0))), 3)
    parts = {"": patch.estimate, "_q05": patch.q05, "_q95": patch.q95}
    filled = {key: np.where(patched, part[steps].round(decimals), readings) for key, part in parts.items()}
    return filled | {"_patched": patched.astype(np.float64)}


def _report(name: str, missing: Bools, patched: Bools, patch: Patch, grid: _Grid) -> PatchedColumn:
    lengths = [stop - first for first, stop in runs(missing)]
    return PatchedColumn(
        column=name,
        observed=int((~missing).sum()),
        patched=int(patched.sum()),
        unpatched=int((missing & ~patched).sum()),
        gaps=len(lengths),
        longest_gap_hours=max(lengths, default=0) * grid.step / 3600,
        neighbours=patch.neighbours,
        note=patch.note,
    )
