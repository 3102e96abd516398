"""Archives of rain forecasts, put on a catchment's steps."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.collector import Collector
from bankfull.formats.forecast_rows import ForecastRows, read_forecast_rows
from bankfull.formats.table import NO_OPTIONS, ReadOptions, Table
from bankfull.formats.text import opened
from bankfull.times import duration, iso
from bankfull_models.arrays import Floats, Ints
from bankfull_models.forecast import RainForecast

_NOISE_MM = 1.0
"""Weather models give slightly negative rain. More than this is some other kind of value."""


def read_rain_forecasts(
    source: Path | BinaryIO,
    step_seconds: int,
    options: ReadOptions = NO_OPTIONS,
    *,
    issued_at: int | None = None,
    notes: list[str] | None = None,
) -> list[RainForecast]:
    """Every issue in a file, oldest first. `issued_at` is for a file that does not say, such as Open-Meteo's.

    A row of the record labelled t may use a forecast if its `issued_at` is t or earlier.
    What was assumed in reading is appended to `notes`.
    """
    with opened(source) as stream, Collector(options) as collector:
        rows = read_forecast_rows(stream, step_seconds, collector, issued_at)
    if notes is not None:
        notes += collector.notes
    return _forecasts(rows, step_seconds)


def rain_forecast_of(table: Table, issued_at: int, step_seconds: int) -> RainForecast:
    """One issue whose members are a table's rain columns."""
    return _forecasts(ForecastRows.of_table(table, issued_at), step_seconds)[0]


def _forecasts(rows: ForecastRows, step: int) -> list[RainForecast]:
    if np.isnan(rows.rain_mm).all():
        raise InvalidInputError("The file has no forecasts of rain.")
    if (rows.rain_mm < -_NOISE_MM).any():
        row = int(np.nanargmin(rows.rain_mm))
        raise InvalidInputError(
            f"{_name(rows, row)} is {rows.rain_mm[row]:g} mm, but rain cannot be negative."
        )
    order = np.lexsort((rows.valid_at, rows.member, rows.issued_at))
    issued, member, valid, rain = (
        each[order] for each in (rows.issued_at, rows.member, rows.valid_at, rows.rain_mm)
    )
    repeats = np.append(False, (np.diff(issued) == 0) & (np.diff(member) == 0) & (np.diff(valid) == 0))
    clashes = repeats & ~np.isclose(rain, np.roll(rain, 1), equal_nan=True)
    if clashes.any():
        raise InvalidInputError(
            f"{_name(rows, order[clashes.argmax()])} is given twice with different values. The members of an "
            "ensemble need a column called member."
        )
    issued, member, valid, rain = (each[~repeats] for each in (issued, member, valid, np.maximum(rain, 0)))
    forecasts, size = [], 0
    for issue in _runs(issued):
        members = [(valid[issue][run], rain[issue][run]) for run in _runs(member[issue])]
        spans = [_spans(times, rows.span_seconds, step) for times, _ in members]
        begins = min(times[0] - span[0] for (times, _), span in zip(members, spans, strict=True))
        first, last = int(begins // step), int(-(-valid[issue].max() // step))
        size += (last - first) * len(members)
        limits.check(size, limits.VALUES_IN_MEMORY, f"values at a step of {duration(step)}")
        edges = np.arange(first, last + 1) * step
        on_steps = [_on_steps(*each, span, edges) for each, span in zip(members, spans, strict=True)]
        forecasts.append(
            RainForecast(issued_at=int(issued[issue][0]), start=int(edges[1]), rain_mm=np.array(on_steps))
        )
    return forecasts


def _name(rows: ForecastRows, row: int) -> str:
    return f"The rain forecast for {iso(rows.valid_at[row])}"


def _runs(keys: Ints) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]
    return map(slice, edges, edges[1:])


def _spans(times: Ints, known: int | None, step: int) -> Ints:
    """The period that each value covers. Models lengthen it with lead time, but a lone long gap is a hole."""
    if known or len(times) == 1:
        return np.full(len(times), known or step)
    gaps = np.diff(times)
    before = np.append(gaps[0], gaps)
    after = np.append(gaps, gaps[-2:].min())
    spans: Ints = np.minimum(before, after)
    return spans


def _on_steps(times: Ints, rain: Floats, spans: Ints, edges: Ints) -> Floats:
    """Each value falls evenly over its period. A step not wholly covered is NaN, never a part total."""
    known = ~np.isnan(rain)
    corners = np.column_stack([times - spans, times]).ravel()

    def per_step(amounts: Floats) -> Floats:
        running = np.append(0.0, np.cumsum(amounts))
        at_edges: Floats = np.interp(edges, corners, np.column_stack([running[:-1], running[1:]]).ravel())
        return np.diff(at_edges)

    covered = per_step(np.where(known, spans, 0.0)) > np.diff(edges) - 0.5
    return np.where(covered, per_step(np.where(known, rain, 0.0)).round(9), np.nan)
