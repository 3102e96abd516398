"""A catchment's weather and flow, as the models of the workbench read them."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record
from bankfull_models.transfer.function import delayed
from bankfull_models.transfer.power_law import RainAndFlow, bridged

DEGREES_PER_MM_A_DAY = 5.0
"""A rough exchange between temperature and evaporation, for a record that has only one of them."""
LEAST_RAIN_COVER = 0.9
MONTH_HOURS = 730


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Arrays of one length. NaN is missing."""

    step_hours: float
    rain_mm: Floats
    flow: Floats
    """In mm a step where `in_mm`; otherwise a flow, or a level above the river's lowest."""
    in_mm: bool = True
    temp_c: Floats | None = None
    pet_mm: Floats | None = None

    def __len__(self) -> int:
        return len(self.rain_mm)

    def cut(self, first: int, stop: int | None = None) -> "Observations":
        return replace(
            self,
            rain_mm=self.rain_mm[first:stop],
            flow=self.flow[first:stop],
            temp_c=None if self.temp_c is None else self.temp_c[first:stop],
            pet_mm=None if self.pet_mm is None else self.pet_mm[first:stop],
        )

    def with_rain_times(self, factor: float) -> "Observations":
        """Quick enough to call for each of thousands of runs: what was derived already is kept."""
        changed = copy.copy(self)
        vars(changed).update(rain_mm=self.rain_mm * factor, filled_rain_mm=self.filled_rain_mm * factor)
        vars(changed)["_prepared"] = {
            lag: replace(data, rain_mm=changed.filled_rain_mm) for lag, data in self._prepared.items()
        }
        return changed

    @cached_property
    def _prepared(self) -> dict[int, RainAndFlow]:
        return {}

    def prepared(self, flow_lag: int = 0) -> RainAndFlow:
        if flow_lag not in self._prepared:
            self._prepared[flow_lag] = RainAndFlow.prepare(self.rain_mm, self.flow, self.step_hours, flow_lag)
        return self._prepared[flow_lag]

    @cached_property
    def scored(self) -> Floats:
        """The flow at the steps on which every model is fitted and judged; NaN at the others."""
        return self.prepared().flow

    @cached_property
    def filled_rain_mm(self) -> Floats:
        """A gap holds the mean: missing rain is not dry weather."""
        return np.where(np.isfinite(self.rain_mm), self.rain_mm, np.nanmean(self.rain_mm))

    @property
    def measured(self) -> set[str]:
        """Which of `temp_c` and `pet_mm` are complete enough to use."""
        return {name for name in ("temp_c", "pet_mm") if _complete(getattr(self, name)) is not None}

    @cached_property
    def warmth_c(self) -> Floats | None:
        """Temperature without gaps or, failing that, its equivalent in the last day's evaporation."""
        if (temperature := _complete(self.temp_c)) is not None:
            return temperature
        if (evaporation := _complete(self.pet_mm)) is not None:
            return DEGREES_PER_MM_A_DAY * 24 / self.step_hours * self._recent_mean(evaporation, 24)
        return None

    @cached_property
    def filled_pet_mm(self) -> Floats | None:
        return _complete(self.pet_mm)

    @property
    def needed_warmth_c(self) -> Floats:
        if self.warmth_c is None:
            raise DataError(
                "The model was fitted with temperature or evaporation, which most steps here lack."
            )
        return self.warmth_c

    @cached_property
    def monthly_warmth_c(self) -> Floats:
        return self._recent_mean(self.needed_warmth_c, MONTH_HOURS)

    def _recent_mean(self, values: Floats, hours: float) -> Floats:
        steps = max(round(hours / self.step_hours), 1)
        totals = np.cumsum(values)
        return (totals - delayed(totals, steps)) / np.minimum(np.arange(1, len(values) + 1), steps)


def _complete(values: Floats | None) -> Floats | None:
    """A series that is under half there would be more invention than measurement."""
    return None if values is None or np.isfinite(values).mean() < 0.5 else bridged(values)


@dataclass(frozen=True)
class Gauging:
    """How the modelled flow becomes the gauge's reading."""

    unit: str
    factor: float = 1.0
    datum: float = 0.0

    def reading(self, flow: Floats) -> Floats:
        return self.factor * flow + self.datum


def observe(record: Record) -> tuple[Observations, Gauging]:
    if record.rain_mm is None or not np.isfinite(record.rain_mm).any():
        raise DataError("These models turn rain into flow, and the record has no rain.")
    rain = record.rain_mm
    if record.rain_cover is not None:
        rain = np.where(record.rain_cover >= LEAST_RAIN_COVER, rain, np.nan)
    gauging, area = Gauging(record.quantity.unit), None
    if record.quantity is Quantity.LEVEL and np.isfinite(record.target).any():
        gauging = replace(gauging, datum=float(np.nanquantile(record.target, 0.001)))
    elif area := record.area_km2:
        gauging = replace(gauging, factor=area * 1000 / record.step_seconds)
    observations = Observations(
        step_hours=record.step_hours,
        rain_mm=rain,
        flow=(record.target - gauging.datum) / gauging.factor,
        in_mm=bool(area),
        temp_c=record.temp_c,
        pet_mm=record.pet_mm,
    )
    return observations, gauging
