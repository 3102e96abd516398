"""The contract of a forecasting method: settings, fitted parameters and evolving state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

from bankfull_models.arrays import Floats, Ints
from bankfull_models.forecast import Forecast, Hindcast, Outlook, RainForecast
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record

Progress = Callable[[float, str], None]
"""Told the share of the work that is done, and what is under way."""

FutureRain = Literal["none", "observed"] | Sequence[RainForecast]
"""What a hindcast knows of coming rain. An archive is in order of issue."""


def no_progress(share: float, doing: str) -> None:
    """The `Progress` of a caller who is not watching."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that are made before calibration."""

    horizon_steps: int = 48
    state_adaption: bool = True
    gain_adaption: bool = True
    variance_adaption: bool = True


@dataclass(frozen=True)
class State:
    """All that a model remembers of the readings up to `time`. It depends on nothing else."""

    time: int
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A fitted model as a hydrologist would describe it."""

    description: str
    """A few plain sentences."""
    residence_times_hours: Mapping[str, float]
    partition: Mapping[str, float]
    """Share of the flow taking each pathway, under the same names as the residence times."""
    delay_hours: float
    travel_times_hours: Mapping[str, float] = field(default_factory=dict)
    """By upstream gauge."""
    details: Mapping[str, float | str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    """What calibration found doubtful in the data or the fit."""


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A calibrated model.

    `advance`, `forecast` and `hindcast` run the same kernels: advancing through a record in any
    number of pieces and then forecasting gives the hindcast's numbers.
    """

    method: ClassVar[str]

    settings: Settings
    step_seconds: int
    quantity: Quantity
    dependence: tuple[float, ...] = ()
    """How errors at different leads move together; fitted and read by `exceedance`."""

    @classmethod
    @abstractmethod
    def calibrate(cls, record: Record, settings: Settings, progress: Progress = no_progress) -> Self:
        """Fit to the whole record, deterministically. Raises `DataError` where it is too poor."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """The subclass's own fields as JSON values, losing nothing."""

    @classmethod
    @abstractmethod
    def restore(cls, parameters: Mapping[str, Any], **common: Any) -> Self:
        """The inverse of `parameters`; `common` holds the fields of this base class."""

    @abstractmethod
    def summary(self) -> Summary: ...

    @abstractmethod
    def initial_state(self, time: int) -> State:
        """The state of knowing nothing, one step before the first reading."""

    @abstractmethod
    def advance(self, state: State, record: Record) -> State:
        """Filter through `record`, which starts one step after `state.time`.

        An input that the model was fitted on and the record lacks counts as missing.
        """

    @abstractmethod
    def forecast(self, state: State, outlook: Outlook) -> Forecast:
        """Forecast `settings.horizon_steps` ahead of `state.time`."""

    @abstractmethod
    def hindcast(
        self,
        record: Record,
        issues: Ints,
        leads: Ints,
        future_rain: FutureRain = "none",
        progress: Progress = no_progress,
    ) -> Hindcast:
        """Filter from the record's start, forecasting at the rising step indices `issues`."""
