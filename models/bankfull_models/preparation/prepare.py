"""From gauges' readings to a checked record on regular steps."""

from collections.abc import Sequence

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.errors import DataError
from bankfull_models.preparation import rain_checks, river_checks
from bankfull_models.preparation.doubts import part_day_doubts, rain_doubts, river_doubts
from bankfull_models.preparation.flags import flags_of
from bankfull_models.preparation.gauges import Flag, Gauge, Prepared, Role, Ruling
from bankfull_models.preparation.memory import Memory
from bankfull_models.preparation.rating import Rating, convert
from bankfull_models.preparation.readings import Readings, screen
from bankfull_models.preparation.steps import DAY, Steps, blend, sample, spread
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record


def prepare(
    gauges: Sequence[Gauge],
    *,
    start: int,
    stop: int,
    step_seconds: int,
    quantity: Quantity,
    area_km2: float | None,
    memory: Floats | None = None,
    ratings: Sequence[Rating] = (),
) -> Prepared:
    """The steps that end at `start`, a step later, and so on up to `stop`.

    Consecutive pieces, each given the memory of the one before, come out exactly as the whole would.
    No step depends on a later reading, except a total whose span reaches back into it.
    """
    size = max(int((stop - start) // step_seconds) + 1, 0)
    work = _Preparation(Steps(int(start - step_seconds), int(step_seconds), size), memory)
    roles: dict[Role, list[Gauge]] = {}
    for gauge in gauges:
        roles.setdefault(gauge.role, []).append(gauge)
    targets = roles.get(Role.TARGET, [])
    if len(targets) > 1:
        raise DataError(f"A catchment has one target gauge, not {', '.join(g.name for g in targets)}.")

    # In this order, since rain explains a rise upstream, and both explain a rise at the target.
    rain_mm, rain_cover = work.rain(roles[Role.RAIN]) if Role.RAIN in roles else (None, None)
    upstream = {gauge.name: work.upstream(gauge) for gauge in roles.get(Role.UPSTREAM, ())}
    target = work.target(targets[0], quantity, area_km2, ratings) if targets else np.full(size, np.nan)
    record = Record(
        start=int(start),
        step_seconds=int(step_seconds),
        target=target,
        quantity=quantity,
        area_km2=area_km2,
        rain_mm=rain_mm,
        rain_cover=rain_cover,
        temp_c=work.temperature(roles[Role.TEMPERATURE]) if Role.TEMPERATURE in roles else None,
        pet_mm=work.evaporation(roles[Role.EVAPORATION]) if Role.EVAPORATION in roles else None,
        upstream=upstream,
    )
    flags = tuple(sorted(work.flags, key=lambda flag: (flag.time, flag.gauge)))
    return Prepared(record=record, flags=flags, memory=work.memory.pack(), doubts=tuple(work.doubts))


class _Preparation:
    """One call's findings, and the causes of a rise that earlier gauges hand on to later ones."""

    def __init__(self, steps: Steps, memory: Floats | None) -> None:
        self.steps = steps
        self.memory = Memory(memory)
        self.flags: list[Flag] = []
        self.doubts: list[str] = []
        self._nothing = self._wettest_mm = self._rain_cover = np.zeros(steps.size)
        self._rising_upstream = np.zeros(steps.size)

    def rain(self, gauges: list[Gauge]) -> tuple[Floats, Floats]:
        opening, seconds, size = self.steps
        screened, amounts, covers = self._totals(gauges)
        trusted = np.zeros(amounts.shape, dtype=np.uint8)
        for row, readings in enumerate(screened):
            if np.count_nonzero(readings.rulings):
                others = (readings.rulings != Ruling.ACCEPT).view(np.uint8)
                amount, cover = np.zeros((2, size))
                spread(
                    readings.times, readings.spans, readings.values, others, opening, seconds, amount, cover
                )
                trusted[row] = cover > 0
        is_alone = len(gauges) == 1
        states = self.memory.recall(gauges, rain_checks.SIZE)
        faults = np.zeros((len(gauges), 0 if is_alone else size, 3))
        self._wettest_mm, self._rain_cover = rain_checks.check_rain(
            amounts, covers, trusted, opening, seconds, states, faults
        )
        for row, (gauge, readings) in enumerate(zip(gauges, screened, strict=True)):
            if not is_alone:
                times, _, spans, rulings, verdicts, evidence = readings
                rain_checks.blame(times, spans, rulings, verdicts, evidence, opening, seconds, faults[row])
            self.flags += flags_of(gauge, readings, self.steps)
            self.doubts += rain_doubts(gauge, states[row], self.steps, is_alone=is_alone)
        return blend(amounts, covers, _weights(gauges))

    def evaporation(self, gauges: list[Gauge]) -> Floats:
        screened, amounts, covers = self._totals(gauges)
        for gauge, readings in zip(gauges, screened, strict=True):
            self.flags += flags_of(gauge, readings, self.steps)
        pet_mm, cover = blend(amounts, covers, _weights(gauges))
        pet_mm[cover < 1] = np.nan
        return pet_mm

    def temperature(self, gauges: list[Gauge]) -> Floats:
        means = np.empty((len(gauges), self.steps.size))
        for row, gauge in enumerate(gauges):
            readings = screen(gauge, self.steps, None)
            means[row] = sample(readings.times, readings.values, readings.verdicts, *self.steps, True)
            self.flags += flags_of(gauge, readings, self.steps)
        return blend(means, np.isfinite(means).astype(np.float64), _weights(gauges))[0]

    def upstream(self, gauge: Gauge) -> Floats:
        readings = self._river(gauge, None, upstream=self._nothing, rising=self._rising_upstream)
        return self._stepped(readings, readings.values)

    def target(
        self, gauge: Gauge, quantity: Quantity, area_km2: float | None, ratings: Sequence[Rating]
    ) -> Floats:
        readings = self._river(
            gauge, area_km2, upstream=self._rising_upstream, rising=np.zeros(self.steps.size)
        )
        if gauge.quantity is quantity:
            return self._stepped(readings, readings.values)
        rated, extrapolated = convert(
            ratings, readings.times, readings.values, to_flow=quantity is Quantity.FLOW
        )
        latest = (readings.times > self.steps.closing - self.steps.seconds) & (readings.verdicts == 0)
        if np.isnan(rated[latest]).any():
            self.doubts.append(f"{gauge.name} has no rating curve in force, so its readings cannot be used.")
        elif (beyond := readings.values[latest & extrapolated]).size:
            self.doubts.append(
                f"{gauge.name} read {beyond[-1]:g} {gauge.quantity.unit}, which is beyond its rating curve, "
                f"so the {quantity.name.lower()} is extrapolated."
            )
        return self._stepped(readings, rated)

    def _totals(self, gauges: list[Gauge]) -> tuple[list[Readings], Floats, Floats]:
        opening, seconds, size = self.steps
        screened = [screen(gauge, self.steps, None) for gauge in gauges]
        amounts, covers = np.zeros((len(gauges), size)), np.zeros((len(gauges), size))
        for row, (times, values, spans, _, verdicts, _) in enumerate(screened):
            spread(times, spans, values, verdicts, opening, seconds, amounts[row], covers[row])
        return screened, amounts, covers

    def _river(self, gauge: Gauge, area_km2: float | None, *, upstream: Floats, rising: Floats) -> Readings:
        if gauge.quantity not in (Quantity.FLOW, Quantity.LEVEL):
            raise DataError(f"{gauge.name} measures neither flow nor level, so cannot be a river gauge.")
        readings = screen(gauge, self.steps, area_km2)
        times, values, _, rulings, verdicts, evidence = readings
        state = self.memory.recall([gauge], river_checks.SIZE)[0]
        river_checks.check_river(
            times,
            values,
            rulings,
            verdicts,
            evidence,
            self.steps.opening,
            self.steps.seconds,
            gauge.quantity is Quantity.FLOW,
            float(area_km2 or 0),
            self._wettest_mm,
            self._rain_cover,
            upstream,
            rising,
            state,
        )
        flags = flags_of(gauge, readings, self.steps)
        self.flags += flags
        self.doubts += river_doubts(gauge, state, self.steps, flags)
        self.doubts += part_day_doubts(gauge, self.steps)
        return readings

    def _stepped(self, readings: Readings, values: Floats) -> Floats:
        return sample(readings.times, values, readings.verdicts, *self.steps, self.steps.seconds >= DAY)


def _weights(gauges: list[Gauge]) -> Floats:
    return np.array([gauge.weight for gauge in gauges], dtype=np.float64)
