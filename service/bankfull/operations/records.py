"""From a file to a checked record, by the same preparation that the service uses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.formats.reader import read_file
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull.times import DAY, STEPS, duration, iso
from bankfull_models.arrays import Ints
from bankfull_models.preparation.concerns import concerns
from bankfull_models.preparation.gauges import Flag, Gauge, Prepared, Role
from bankfull_models.preparation.prepare import prepare
from bankfull_models.preparation.spans import infer_spans
from bankfull_models.quantities import Quantity

MOST_STEPS = 10_000_000
LONGEST_SILENCE = 3653 * DAY
"""A few rows that lie further than this from all the others have a mistyped year."""


@dataclass(frozen=True, kw_only=True)
class Loaded(Prepared):
    target: str
    """Name of the column that is forecast."""
    notes: tuple[str, ...]
    """What was assumed, chosen or left out, by the reader and since."""
    warnings: tuple[str, ...]
    """What is wrong with the record as a whole."""


def load_record(
    path: Path,
    options: ReadOptions,
    *,
    area_km2: float | None = None,
    target: str | None = None,
    upstream: Sequence[str] = (),
    step_seconds: int | None = None,
) -> Loaded:
    return prepare_table(
        read_file(path, options),
        area_km2=area_km2,
        target=target,
        upstream=upstream,
        step_seconds=step_seconds,
    )


def prepare_table(
    table: Table,
    *,
    area_km2: float | None = None,
    target: str | None = None,
    upstream: Sequence[str] = (),
    step_seconds: int | None = None,
) -> Loaded:
    """`load_record` for a file that has been read already."""
    if area_km2 is not None and not 0 < area_km2 < 1e7:
        raise InvalidInputError(
            f"The catchment's area must be above 0 and under 10 million km2, not {area_km2:g}."
        )
    chosen = choose_columns(table.columns, target=target, upstream=upstream)
    gauges = [to_gauge(column, role) for column, role in chosen]
    river = gauges[0]
    step = step_seconds or infer_step(river.times, river.name)
    if step not in STEPS.values():
        raise InvalidInputError(f"The step must be one of {', '.join(STEPS)}.")
    start, stop = period_of([column for column, _ in chosen], step)
    prepared = prepare(
        gauges, start=start, stop=stop, step_seconds=step, quantity=river.quantity, area_km2=area_km2
    )
    return Loaded(
        record=prepared.record,
        flags=prepared.flags,
        memory=prepared.memory,
        doubts=prepared.doubts,
        target=river.name,
        notes=(*table.notes, _choices(gauges, step), *_left_out(prepared.flags)),
        warnings=(*concerns(prepared.record), *_foresight(gauges, step)),
    )


def _choices(gauges: Sequence[Gauge], step_seconds: int) -> str:
    inputs = ", ".join(gauge.name for gauge in gauges[1:])
    step = "a day" if step_seconds == DAY else duration(step_seconds)
    return f"Using {gauges[0].name} at steps of {step}" + (f", with {inputs}." if inputs else ".")


def _left_out(flags: Sequence[Flag]) -> Iterator[str]:
    checks: dict[str, Counter[str]] = {}
    for flag in flags:
        checks.setdefault(flag.gauge, Counter())[flag.check] += 1
    for gauge, counts in checks.items():
        tally = ", ".join(f"{count:,} {check}" for check, count in counts.most_common())
        yield f"Suspect readings of {gauge} were left out: {tally}."


def _foresight(gauges: Sequence[Gauge], step_seconds: int) -> Iterator[str]:
    """A total that is spread back over earlier steps tells them of rain that nobody had yet measured."""
    for gauge in gauges:
        if gauge.role is Role.RAIN:
            first_step = (gauge.times - gauge.spans) // step_seconds + 1
            early = gauge.times - first_step * step_seconds
            if np.mean(early > 0.1 * step_seconds) > 0.1:
                yield (
                    f"The totals of {gauge.name} are spread over steps ending up to {duration(early.max())} "
                    "before they were read, so skill in real time will be lower than on this file."
                )


def choose_columns(
    columns: Sequence[Column], *, target: str | None = None, upstream: Sequence[str] = ()
) -> list[tuple[Column, Role]]:
    """The columns that a catchment uses and what each is to it, the target first."""
    rivers = [column for column in columns if column.quantity in (Quantity.FLOW, Quantity.LEVEL)]
    if not rivers:
        held = ", ".join(column.name for column in columns) or "nothing"
        raise InvalidInputError(f"The file has no flow or level to forecast; it holds {held}.")
    river = find_column(rivers, target, "--target") if target else _sole_river(rivers)
    chosen = [(river, Role.TARGET)]
    for name in upstream:
        column = find_column(rivers, name, "--upstream")
        if column is river:
            raise InvalidInputError(f"--upstream: {column.name} is the target, so cannot be upstream of it.")
        if all(column is not other for other, _ in chosen):
            chosen.append((column, Role.UPSTREAM))
    for column, _ in chosen:
        if _is_empty(column):
            raise InvalidInputError(f"The column {column.name} has no values.")
    for role, quantity in _WEATHER.items():
        offered = [c for c in columns if c.quantity is quantity and not _is_empty(c)]
        own = [c for c in offered if c.gauge == river.gauge]
        plain = [c for c in offered if not c.gauge]
        chosen += [(column, role) for column in own or plain or offered]
    return chosen


_WEATHER = {
    Role.RAIN: Quantity.RAIN,
    Role.TEMPERATURE: Quantity.TEMPERATURE,
    Role.EVAPORATION: Quantity.EVAPORATION,
}


def find_column(columns: Sequence[Column], name: str, place: str) -> Column:
    """By our name for it, by the gauge's alone, or by the file's header; `place` names the option."""
    wanted = name.strip().casefold()
    matches = [column for column in columns if column.name == wanted] or [
        column for column in columns if wanted and wanted in (column.gauge, column.header.strip().casefold())
    ]
    if len(matches) == 1:
        return matches[0]
    problem = "could be several columns" if matches else "is not a flow or level column of the file"
    choices = ", ".join(column.name for column in matches or columns)
    raise InvalidInputError(f"{place}: {name!r} {problem}. Choose from {choices}.")


def _sole_river(rivers: Sequence[Column]) -> Column:
    filled = [column for column in rivers if not _is_empty(column)] or rivers
    for quantity in (Quantity.FLOW, Quantity.LEVEL):
        matches = [column for column in filled if column.quantity is quantity]
        if len(matches) == 1:
            return matches[0]
    choices = ", ".join(column.name for column in filled)
    raise InvalidInputError(f"The file has several gauges. Name one with --target: {choices}.")


def _is_empty(column: Column) -> bool:
    return bool(np.isnan(column.values).all())


def to_gauge(column: Column, role: Role) -> Gauge:
    """Rows without a value are dropped, once they have shown how long the totals beside them are."""
    held = ~np.isnan(column.values)
    spans = infer_spans(column.times) if column.quantity.is_total else np.zeros_like(column.times)
    return Gauge(
        name=column.name,
        role=role,
        quantity=column.quantity,
        times=column.times[held],
        values=column.values[held],
        spans=spans[held],
        quality=column.quality[held],
        rulings=np.zeros(int(held.sum()), dtype=np.uint8),
    )


def infer_step(times: Ints, name: str = "The gauge") -> int:
    """The finest step that readings at these times fill, outages apart."""
    if len(times) < 2:
        raise InvalidInputError(f"{name} has too few readings to show how often it is read.")
    gaps = np.diff(times)
    working = gaps[gaps <= 1.5 * DAY]
    if 2 * len(working) < len(gaps):
        raise InvalidInputError(
            f"{name} is read about every {np.median(gaps) / DAY:.0f} days; at least once a day is needed."
        )
    for step in sorted(STEPS.values())[:-1]:
        filled = np.minimum(working, step).sum() / working.sum()
        if filled > 0.55 and np.median(working) <= 1.2 * step:
            return step
    return DAY


def period_of(columns: Sequence[Column], step_seconds: int) -> tuple[int, int]:
    """Ends of the first and last steps that hold a value. Steps end at multiples of the step since 1970."""
    held = {column.name: column.times[~np.isnan(column.values)] for column in columns}
    for name, times in held.items():
        for i in np.flatnonzero(np.diff(times) > LONGEST_SILENCE):
            before, after = i + 1, len(times) - i - 1
            if min(before, after) <= max(len(times) // 100, 1):
                stray, rest = (times[i], times[i + 1]) if before < after else (times[i + 1], times[i])
                raise InvalidInputError(
                    f"{name} has a reading at {iso(stray)}, far from the rest, the nearest of which is at "
                    f"{iso(rest)}. Is its year mistyped? Correct or remove that row."
                )
    first = min(int(times[0]) for times in held.values())
    last = max(int(times[-1]) for times in held.values())
    if (last - first) // step_seconds >= MOST_STEPS:
        raise TooLargeError(
            f"The readings run from {iso(first)} to {iso(last)}, which is more than {MOST_STEPS:,} steps "
            f"of {duration(step_seconds)}. Is a year mistyped?"
        )
    return -(-first // step_seconds) * step_seconds, -(-last // step_seconds) * step_seconds
