"""What the demo plays: simulated rivers going into flood, or a real record."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bankfull.formats.table import ReadOptions
from bankfull.operations.catchments import NewCatchment
from bankfull.operations.records import load_record
from bankfull.specs import SEVERITIES, Threshold
from bankfull.times import HOUR, STEPS, parse_time
from bankfull_models import synthetic
from bankfull_models.arrays import Floats, Ints
from bankfull_models.errors import DataError
from bankfull_models.exceedance import suggest_thresholds
from bankfull_models.quantities import Quantity
from bankfull_models.synthetic import Basin

_HISTORY_HOURS, _FUTURE_HOURS = 460 * 24, 365 * 24
_STORM_MM = np.array([0.4, 1, 1.6, 2.2, 2.6, 3, 3.4, 4, 4.5, 5.5, 6.5, 7, 6, 5, 4, 3, 2.5, 2, 1.2, 0.6])
_SHOWER_MM = np.array([0.6, 1.8, 3.2, 4.4, 3.6, 2.6, 1.6, 1, 0.4])
_STORM_BEGUN_HOURS, _SHOWER_BEGUN_HOURS = 6, 50
_LONGEST_RISE_STEPS = 96


@dataclass(frozen=True)
class River:
    catchment: NewCatchment
    columns: dict[str, Floats]
    true_rain_mm: Floats | None = None
    """Where it is known, the demo makes fallible rain forecasts from it."""
    method: str | None = None


@dataclass(frozen=True)
class Script:
    description: str
    times: Ints
    opening: int
    """Index of the step at which the demo opens."""
    rivers: tuple[River, ...]
    """Upstream first; the first is the one to watch."""
    gapped: tuple[str, ...] = ()
    """The rivers with a recent gap to patch."""

    def foreseen_share(self, index: int) -> float:
        """How much of the coming rain its forecast sees: little until the opening, and then ever more."""
        return float(np.interp(index - self.opening, [-8, -7, 0, 1, 8], [0, 0.1, 0.1, 0.42, 1]))


def simulated() -> Script:
    """Three gauges on one river as a storm sets in, a brook whose gauge fails in it, and one that it spares."""
    random, opening = np.random.default_rng(7), _HISTORY_HOURS
    times = parse_time("2025-11-14T03:00Z", "") + HOUR * np.arange(-opening, _FUTURE_HOURS)
    hills = synthetic.hourly_rain_mm(len(times), random)
    storm, shower = opening - _STORM_BEGUN_HOURS, opening - _SHOWER_BEGUN_HOURS
    hills[shower - 30 : storm + 72] = 0
    hills[shower : shower + len(_SHOWER_MM)] = _SHOWER_MM
    hills[storm : storm + len(_STORM_MM)] = _STORM_MM
    last_winter = opening - 280 * 24  # a larger flood, so that this one is within the models' experience
    hills[last_winter : last_winter + len(_STORM_MM)] = 1.25 * _STORM_MM
    valley, plain = 0.8 * hills * random.lognormal(0, 0.2, len(times)), 0.45 * np.roll(hills, 2)

    top = synthetic.hourly_flow_m3s(
        Basin(area_km2=85, soil_mm=70, reservoir_hours=8, rise_hours=3), times, hills
    )
    middle = synthetic.routed(top, 2, 2) + synthetic.hourly_flow_m3s(Basin(area_km2=125), times, valley)
    town = 0.25 + 0.24 * (1.1 * synthetic.routed(middle, 3, 3)) ** 0.55
    brook = synthetic.hourly_flow_m3s(
        Basin(area_km2=60, soil_mm=200, reservoir_hours=40, rise_hours=7), times, plain
    )
    downs = synthetic.hourly_rain_mm(len(times), random)
    downs[shower : storm + 72] = 0.15 * hills[shower : storm + 72]
    bourne = synthetic.hourly_flow_m3s(Basin(area_km2=70, recharge_share=0.6), times, downs)

    def river(
        id: str, name: str, values: Floats, rain: Floats | None, limits: dict[str, float], **more: object
    ) -> River:
        quantity = Quantity.FLOW if "area_km2" in more else Quantity.LEVEL
        columns = {quantity.value: synthetic.gauged_river(values, random)}
        if rain is not None:
            columns[Quantity.RAIN.value] = synthetic.gauged_rain(rain, random)
        thresholds = [
            {"name": label, quantity.value: value, "severity": severity}
            for (label, value), severity in zip(limits.items(), SEVERITIES, strict=False)
        ]
        given = {"id": id, "name": f"{name} (simulated)", "thresholds": thresholds, **more}
        return River(NewCatchment.model_validate(given), columns, rain)

    rivers = (
        river(
            "highgill",
            "Alder at Highgill",
            top,
            hills,
            {"Ford impassable": 28, "Out of bank": 58},
            area_km2=85,
        ),
        river(
            "millbridge",
            "Alder at Millbridge",
            middle,
            valley,
            {"Meadows flood": 70, "Mill Lane floods": 100, "Bridge closed": 130},
            area_km2=210,
            upstream=["highgill"],
        ),
        river(
            "wexcombe",
            "Alder at Wexcombe",
            town,
            None,
            {"Towpath floods": 3.1, "Quayside floods": 3.7, "Town wall overtopped": 4.5},
            upstream=["millbridge"],
        ),
        river("sedge", "Sedge Brook", brook, plain, {"Fields flood": 9}, area_km2=60),
        # The simpler method is quick to fit, and leaves the viewer a model to improve on.
        replace(
            river("bourne", "Chalk Bourne", bourne, downs, {"Cress beds flood": 12}, area_km2=70),
            method="young2002",
        ),
    )
    highgill, millbridge, _, sedge, _ = (one.columns.get(Quantity.FLOW, np.empty(0)) for one in rivers)
    highgill[opening - 20] *= 9
    millbridge[shower + 9 : shower + 19] = np.nan
    sedge[opening - 2 : opening + 14] = np.nan
    description = "The rivers and their rain forecasts are simulated."
    return Script(description, times, opening, rivers, gapped=("millbridge",))


def _before_rise(values: Floats, peak: int) -> int:
    """A few steps before the river has made a twentieth of its rise to this peak."""
    first = peak - _LONGEST_RISE_STEPS
    rise = values[first : peak + 1] - np.nanmin(values[first : peak + 1])
    return first + int((rise <= rise[-1] / 20).nonzero()[0][-1]) - 6


def recorded(path: Path, options: ReadOptions, area_km2: float | None, target: str | None = None) -> Script:
    """A real record, opening shortly before the largest flood of its last third."""
    record = load_record(path, options, area_km2=area_km2, target=target).record
    seen = np.isfinite(record.target).nonzero()[0]
    if len(seen) < 300:
        raise DataError(
            f"{path.name} has {len(seen)} usable readings of the river; a demo needs some months."
        )
    late = int(seen[len(seen) * 2 // 3])
    opening = _before_rise(record.target, late + int(np.nanargmax(record.target[late:])))
    thresholds = [
        {
            "name": f"{found.name} (suggested)",
            record.quantity.value: found.value,
            "severity": SEVERITIES[found.rank - 1],
        }
        for found in suggest_thresholds(record.cut(0, opening))
    ]
    catchment = NewCatchment(
        id="replay",
        name=f"{''.join(filter(str.isprintable, path.stem))[:150]} (replay)",
        area_km2=area_km2,
        step=next(name for name, seconds in STEPS.items() if seconds == record.step_seconds),
        thresholds=tuple(map(Threshold.model_validate, thresholds)),
    )
    arrays = {
        record.quantity: record.target,
        Quantity.RAIN: record.rain_mm,
        Quantity.TEMPERATURE: record.temp_c,
        Quantity.EVAPORATION: record.pet_mm,
    }
    columns = {quantity.value: values for quantity, values in arrays.items() if values is not None}
    return Script(f"This is a replay of {path.name}.", record.times, opening, (River(catchment, columns),))
