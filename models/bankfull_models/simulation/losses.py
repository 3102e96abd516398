"""The four ways in which Young (2001, section 4) turns rain into effective rain, before scaling."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats, kernel
from bankfull_models.identification.observations import Observations
from bankfull_models.simulation.simulator import Parameter
from bankfull_models.transfer.function import filtered

_WETNESS = Parameter("wetness_hours", "How long the catchment remembers rain", 12, 8760, logarithmic=True)
_POWER = Parameter("wetness_power", "Power of wetness in the effective rain", 0, 3)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What a loss model may read beside its own parameters."""

    observed: Observations
    mean_rain_mm: float
    """Of the calibration period; wetness starts in balance with it."""
    mean_flow: float
    mean_temp_c: float
    flow_lag: int
    other_flow: Floats
    """The base flow and the temperature's effect."""

    def remembered(self, rain_mm: Floats, hours: float, before: float) -> Floats:
        pole = math.exp(-self.observed.step_hours / hours)
        return filtered([1 - pole], [1, -pole], rain_mm, before)


@dataclass(frozen=True)
class Loss:
    parameters: Callable[[Observations], tuple[Parameter, ...]]
    effective_rain: Callable[[Mapping[str, float], Setting], Floats]


def _dbm_parameters(observed: Observations) -> tuple[Parameter, ...]:
    return (Parameter("gamma", "Power of flow in the effective rain", 0, 1),)


def _dbm(values: Mapping[str, float], setting: Setting) -> Floats:
    """Eq. 2b: the measured flow stands for wetness."""
    data = setting.observed.prepared(setting.flow_lag)
    return data.wetness ** values["gamma"] * data.rain_mm


def _dbms_parameters(observed: Observations) -> tuple[Parameter, ...]:
    weight = Parameter(
        "wetness_gain", "Weight of rain, against season, in wetness", 0.05, 20, logarithmic=True
    )
    return (_WETNESS, _POWER) if observed.warmth_c is None else (_WETNESS, _POWER, weight)


def _dbms(values: Mapping[str, float], setting: Setting) -> Floats:
    """Eq. 2d: a rough simulation of the flow stands for wetness."""
    rain = setting.observed.filled_rain_mm
    recent = setting.remembered(rain, values["wetness_hours"], setting.mean_rain_mm) / setting.mean_rain_mm
    wetness = values.get("wetness_gain", 1.0) * recent + setting.other_flow / setting.mean_flow
    return np.asarray(np.maximum(wetness, 0.0) ** values["wetness_power"] * rain)


def _ihacres_parameters(observed: Observations) -> tuple[Parameter, ...]:
    drying = Parameter("drying_per_degree", "Proportional quickening of drying for each °C (1/f)", 0, 0.4)
    return (_WETNESS, _POWER) if observed.warmth_c is None else (_WETNESS, _POWER, drying)


def _ihacres(values: Mapping[str, float], setting: Setting) -> Floats:
    """Eq. 2a, with the later power law: warmth shortens the memory of rain, which is given at 20 °C."""
    observed, drying = setting.observed, values.get("drying_per_degree", 0.0)
    rate = observed.step_hours / values["wetness_hours"]
    warmth = observed.needed_warmth_c if drying else np.zeros(len(observed))
    usual = setting.mean_rain_mm / -math.expm1(-rate * math.exp(drying * (setting.mean_temp_c - 20)))
    wetness = _drain(observed.filled_rain_mm, np.exp(-rate * np.exp(drying * (warmth - 20))), usual)
    return np.asarray((wetness / usual) ** values["wetness_power"] * observed.filled_rain_mm)


@kernel
def _drain(rain: Floats, kept: Floats, wetness: float) -> Floats:
    series = np.empty(len(rain))
    for t in range(len(rain)):
        wetness = kept[t] * wetness + rain[t]
        series[t] = wetness
    return series


def _bedford_ouse_parameters(observed: Observations) -> tuple[Parameter, ...]:
    if observed.warmth_c is None:
        return _WETNESS, _POWER
    warm = float(np.quantile(observed.monthly_warmth_c, 0.75))
    return (
        _WETNESS,
        _POWER,
        Parameter("reference_c", "Temperature at which all rain is lost", warm, warm + 60),
    )


def _bedford_ouse(values: Mapping[str, float], setting: Setting) -> Floats:
    """Eq. 2, with the power law of appendix 4: rain is first reduced by the month's temperature."""
    rain = setting.observed.filled_rain_mm / setting.mean_rain_mm
    before = 1.0
    if "reference_c" in values:
        margin = np.maximum(values["reference_c"] - setting.observed.monthly_warmth_c, 0.0)
        rain, before = rain * margin, float(margin[0])
    wetness = np.maximum(setting.remembered(rain, values["wetness_hours"], before), 0.0)
    return np.asarray(wetness ** values["wetness_power"] * rain)


LOSSES = {
    "dbm": Loss(_dbm_parameters, _dbm),
    "dbms": Loss(_dbms_parameters, _dbms),
    "ihacres": Loss(_ihacres_parameters, _ihacres),
    "bedford-ouse": Loss(_bedford_ouse_parameters, _bedford_ouse),
}
