"""The files of the workbench: a record with or without dates, other weather, and a topographic index."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bankfull.errors import InvalidInputError
from bankfull.formats.numeric import read_numbers
from bankfull.formats.reader import read_file
from bankfull.formats.table import Column, ReadOptions, Table
from bankfull.operations.records import infer_step, period_of, prepare_table, to_gauge
from bankfull.operations.workbench.basin import Basin, basin_of
from bankfull.times import HOUR, STEPS, duration, parse_time
from bankfull_models.arrays import Floats, Ints
from bankfull_models.identification.observations import Gauging
from bankfull_models.preparation.gauges import Role
from bankfull_models.preparation.prepare import prepare
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record
from bankfull_models.simulation.topmodel import IndexDistribution

_WEATHER = {
    Quantity.RAIN: Role.RAIN,
    Quantity.TEMPERATURE: Role.TEMPERATURE,
    Quantity.EVAPORATION: Role.EVAPORATION,
}
_MOST_MM_A_STEP = 2000


@dataclass(frozen=True, kw_only=True)
class Source:
    """A record's file and what the user says of it."""

    path: Path
    options: ReadOptions
    area_km2: float | None = None
    target: str | None = None
    step: str | None = None
    split: str | None = None
    """A date or, for a file without dates, a row number."""

    @property
    def step_seconds(self) -> int | None:
        if self.step is not None and self.step.lower() not in STEPS:
            raise InvalidInputError(f"--step: {self.step!r} is not one of {', '.join(STEPS)}.")
        return None if self.step is None else STEPS[self.step.lower()]


def load_basin(source: Source) -> Basin:
    step = source.step_seconds
    content = _read(source.path, source.options)
    if not isinstance(content, Table):
        if step is None:
            raise InvalidInputError(
                f"{source.path.name} has no dates. Give the time between its rows with --step "
                f"({', '.join(STEPS)}), or name its dates with --column HEADER=time."
            )
        return _split_rows(_undated(content, step, source), source.split)
    loaded = prepare_table(content, area_km2=source.area_km2, target=source.target, step_seconds=step)
    split = None if source.split is None else parse_time(source.split, "--split")
    return basin_of(loaded.record, split, loaded.notes, loaded.warnings)


def load_weather(path: Path, options: ReadOptions, like: Basin) -> Basin:
    """Rain, temperature and evaporation on the steps of `like`. Any flow in the file is ignored."""
    step = round(like.observed.step_hours * HOUR)
    content = _read(path, _spelling(options))
    if isinstance(content, Table):
        columns = [c for c in content.columns if c.quantity in _WEATHER and np.isfinite(c.values).any()]
        record, notes = _weather_record(columns, step, path)
        weather = basin_of(record, notes=(*content.notes, *notes))
    else:
        blank = {"flow_mm": np.full(len(next(iter(content.values()))), np.nan)}
        weather = _undated(content | blank, step, Source(path=path, options=_spelling(options)))
    return replace(
        weather, gauging=like.gauging, observed=replace(weather.observed, in_mm=like.observed.in_mm)
    )


def load_index(path: Path, options: ReadOptions) -> IndexDistribution:
    """Classes, or single cells, as `topographic_index, area_fraction`."""
    columns = read_numbers(path, _spelling(options))
    areas = [name for name in columns if any(word in name for word in ("area", "frac", "share", "percent"))]
    indices = [name for name in columns if name not in areas]
    if len(indices) > 1:
        indices = [name for name in indices if any(word in name for word in ("topo", "twi", "atb"))]
    if len(areas) != 1 or len(indices) != 1:
        raise InvalidInputError(
            f"--index: {path.name} should have the columns topographic_index and area_fraction; "
            f"it has {', '.join(columns)}. Is a value missing from its first row?"
        )
    if "cum" in areas[0] or not any(
        word in indices[0] for word in ("ind", "idx", "topo", "twi", "atb", "ln")
    ):
        raise InvalidInputError(
            f"--index: {path.name} has {indices[0]} and {areas[0]}. It needs topographic_index and "
            "area_fraction, the share of the catchment in each class."
        )
    return IndexDistribution.of(columns[indices[0]], columns[areas[0]])


def _spelling(options: ReadOptions) -> ReadOptions:
    """The options that name no column or sheet, and so can hold for a second file."""
    return options.model_copy(update={"column": (), "unit": (), "cumulative": (), "sheet": None})


def _read(path: Path, options: ReadOptions) -> Table | dict[str, Floats]:
    try:
        return read_file(path, options)
    except InvalidInputError as error:
        if not str(error).startswith("No column holds dates"):
            raise
    # A row of units under the header repeats the unit that our names already carry.
    return {name.replace("_mm_mm", "_mm"): values for name, values in read_numbers(path, options).items()}


def _weather_record(columns: list[Column], step: int, path: Path) -> tuple[Record, list[str]]:
    rain = [column for column in columns if column.quantity is Quantity.RAIN]
    if not rain:
        raise InvalidInputError(f"--weather: {path.name} has no rain.")
    if (own := infer_step(rain[0].times, rain[0].name)) > step:
        raise InvalidInputError(
            f"--weather: {path.name} has steps of {duration(own)}, and the model needs {duration(step)}."
        )
    start, stop = period_of(columns, step)
    gauges = [to_gauge(column, _WEATHER[column.quantity]) for column in columns]
    prepared = prepare(
        gauges, start=start, stop=stop, step_seconds=step, quantity=Quantity.FLOW, area_km2=None
    )
    flags = prepared.flags
    return prepared.record, [
        f"{len(flags):,} suspect readings of {path.name} were left out."
    ] if flags else []


def _undated(columns: dict[str, Floats], step: int, source: Source) -> Basin:
    flow_name = next((name for name in ("flow_mm", "flow_m3s") if name in columns), None)
    if flow_name is None or "rain_mm" not in columns:
        raise InvalidInputError(
            f"{source.path.name} has no dates, so it needs the columns rain_mm and flow_mm (or flow_m3s); "
            f"it has {', '.join(columns)}. Rename one with --column HEADER=NAME."
        )
    if source.options.unit or source.options.cumulative:
        raise InvalidInputError("--unit and --cumulative need a file with dates; convert the columns first.")
    if source.area_km2 is not None and not 0 < source.area_km2 < 1e7:
        raise InvalidInputError(f"--area-km2 must be above 0 and under 10 million, not {source.area_km2:g}.")
    for name in sorted(columns.keys() & {"rain_mm", "pet_mm", flow_name}):
        wrong = (columns[name] < 0) | (columns[name] > (1e6 if name == "flow_m3s" else _MOST_MM_A_STEP))
        if wrong.any():
            row = int(wrong.argmax())
            raise InvalidInputError(
                f"{source.path.name}: {name} is {columns[name][row]:g} in data row {row + 1}, which is "
                "impossible. Leave a missing value empty."
            )
    record = Record(
        start=0,
        step_seconds=step,
        target=columns[flow_name],
        area_km2=None if flow_name == "flow_mm" else source.area_km2,
        rain_mm=columns["rain_mm"],
        temp_c=columns.get("temp_c"),
        pet_mm=columns.get("pet_mm"),
    )
    note = (
        f"{source.path.name} has no dates: its rows are taken as {duration(step)} apart, and are not checked."
    )
    basin = replace(basin_of(record, notes=(note,)), dated=False, labels=_row_numbers(columns, source.path))
    if flow_name == "flow_mm":
        return replace(basin, observed=replace(basin.observed, in_mm=True), gauging=Gauging("mm per step"))
    return basin


def _row_numbers(columns: dict[str, Floats], path: Path) -> Ints:
    count, own = len(columns["rain_mm"]), columns.get("step")
    if own is None:
        return np.arange(count)
    if (skips := np.flatnonzero(np.diff(own) != 1)).size:
        raise InvalidInputError(
            f"{path.name}: step goes from {own[skips[0]]:g} to {own[skips[0] + 1]:g}. Without dates, every "
            "step needs a row, in order."
        )
    return np.arange(count) + int(np.nan_to_num(own[0]))


def _split_rows(basin: Basin, split: str | None) -> Basin:
    if split is None:
        return basin
    if not split.strip().isdecimal() or len(split) > 12:
        raise InvalidInputError(f"--split: the file has no dates, so give a row number, not {split!r}.")
    return replace(basin, split=int(np.searchsorted(basin.labels, int(split))))
