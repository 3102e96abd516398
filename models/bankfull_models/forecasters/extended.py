"""The default method: Young's decomposed model in its Kalman filter, extended where that earns skill."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.mixture import widen
from bankfull_models.bounds.width import adapt, in_high_flow, stretch
from bankfull_models.calibration.catchment import fit_catchment
from bankfull_models.calibration.correction import GAPS, fit_correction, fit_drift
from bankfull_models.calibration.parts import Part
from bankfull_models.calibration.requirements import usable_part
from bankfull_models.calibration.sampling import outcomes, rain_after
from bankfull_models.correction.by_lead import Correction, Described, run_and_describe
from bankfull_models.correction.cushion import cushion, uncushioned
from bankfull_models.correction.predictors import pulse_responses
from bankfull_models.filter.assimilation import fresh_memory, run_filter
from bankfull_models.filter.catchment import LOW_FLOW, Catchment, excess
from bankfull_models.filter.trace import (
    BEST_FLOW,
    DRIFT,
    GAIN,
    GAP,
    INNOVATION,
    LOG_VARIANCE,
    STARTED,
    TRACED,
    UNSEEN_RAIN,
)
from bankfull_models.forecasters.base import RainDrivenModel
from bankfull_models.forecasters.run import ROWS_AT_ONCE, Prediction, Present, Run, calibration_tape
from bankfull_models.forecasters.summary import summarise, summary_from_json, summary_to_json
from bankfull_models.model import Progress, Settings, Summary, no_progress
from bankfull_models.packing import pack, unpack
from bankfull_models.rainfall.nowcast import Nowcast, fit_nowcast
from bankfull_models.rainfall.tape import FLOW, SEEN, UNMEASURED, Climate, climate_of, spans_seasons
from bankfull_models.record import Record

WIDTH_RATE = 0.05
"""How much a miss widens a side of the bounds, in logarithms."""
UNTRIED_ERROR = 0.35
"""Assumed for the part of a flood that is above anything in calibration, as a share of it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ExtendedModel(RainDrivenModel):
    method: ClassVar[str] = "extended"

    catchment: Catchment
    nowcast: Nowcast
    correction: Correction
    seasonal: bool
    first_widths: Floats
    """Shape (without and with known rain, the correction's rungs, 2, 2)."""
    width_rate: float
    high_flow: float
    drift_factors: Floats
    fitted_from: int
    fitted_until: int
    """The widths learn nothing from the calibration period, where the forecasts are flattered."""
    account: Summary

    @classmethod
    def calibrate(
        cls,
        record: Record,
        settings: Settings,
        progress: Progress = no_progress,
        without: Collection[Part] = (),
    ) -> Self:
        part = usable_part(record, settings)
        climate, seasonal, horizon = climate_of(part), spans_seasons(part), settings.horizon_steps
        tape, first = calibration_tape(climate, part)
        fitted = fit_catchment(
            climate, tape, first, settings, seasonal, without,
            lambda share: progress(0.8 * share, "Fitting the catchment"),
        )  # fmt: skip
        nowcast = fit_nowcast(tape, first, horizon)
        if Part.NOWCAST in without:
            nowcast = Nowcast(0 * nowcast.weights, nowcast.heavy_mm)
        high_flow = max(float(np.quantile(tape[tape[:, SEEN] > 0, FLOW], 0.9)), 1.0)
        correction, widths = fit_correction(
            fitted.catchment, nowcast, tape, first, horizon, high_flow, seasonal, without,
            lambda share: progress(0.8 + 0.2 * share, "Fitting the bounds"),
        )  # fmt: skip
        model = cls(
            settings=settings,
            step_seconds=record.step_seconds,
            quantity=record.quantity,
            climate=climate,
            largest=float(np.nanmax(part.target)),
            catchment=fitted.catchment,
            nowcast=nowcast,
            correction=correction,
            seasonal=seasonal,
            first_widths=widths,
            width_rate=WIDTH_RATE if settings.variance_adaption and Part.WIDTHS not in without else 0.0,
            high_flow=high_flow,
            drift_factors=fit_drift(fitted.catchment, tape, first),
            fitted_from=part.start,
            fitted_until=part.end,
            account=summarise(fitted, climate, record, part),
        )
        progress(1.0, "Fitting the bounds")
        return model

    def parameters(self) -> dict[str, Any]:
        return {
            "climate": self.climate._asdict(),
            "largest": self.largest,
            "catchment": self.catchment._asdict(),
            "nowcast": {"weights": pack(self.nowcast.weights), "heavy_mm": self.nowcast.heavy_mm},
            "correction": self.correction.to_json(),
            "seasonal": self.seasonal,
            "first_widths": pack(self.first_widths),
            "width_rate": self.width_rate,
            "high_flow": self.high_flow,
            "drift_factors": self.drift_factors.tolist(),
            "fitted_from": self.fitted_from,
            "fitted_until": self.fitted_until,
            "account": summary_to_json(self.account),
        }

    @classmethod
    def restore(cls, parameters: Mapping[str, Any], **common: Any) -> Self:
        built = {
            "climate": Climate(**parameters["climate"]),
            "catchment": Catchment(**parameters["catchment"]),
            "nowcast": Nowcast(unpack(parameters["nowcast"]["weights"]), parameters["nowcast"]["heavy_mm"]),
            "correction": Correction.from_json(parameters["correction"]),
            "first_widths": unpack(parameters["first_widths"]),
            "drift_factors": np.array(parameters["drift_factors"]),
            "account": summary_from_json(parameters["account"]),
        }
        return cls(**common, **{**parameters, **built})

    def summary(self) -> Summary:
        return self.account

    @property
    def _delay_hours(self) -> float:
        return self.catchment.delay_hours

    def _fresh(self) -> tuple[Floats, Floats]:
        return fresh_memory(self.catchment), self.first_widths

    def _filter(self, memory: Floats, tape: Floats, first: int, kept_at: int) -> tuple[Floats, Floats]:
        trace = np.zeros((len(tape), TRACED))
        run_filter(self.catchment, memory, tape, first, kept_at, trace)
        run_filter(self.catchment, memory.copy(), tape, kept_at, len(tape), trace)
        return trace, memory

    def _present(self, run: Run, row: int) -> Present:
        now = run.trace[row].tolist()
        variance = math.exp(now[LOG_VARIANCE]) * (max(now[BEST_FLOW], 0.0) + LOW_FLOW) ** 2
        startled = excess(self.catchment, now[BEST_FLOW], now[INNOVATION])
        return Present(now[BEST_FLOW], now[GAIN], variance, bool(now[STARTED]), bool(startled))

    def _expected_rain(self, run: Run, rows: Ints, steps: int) -> Floats:
        return self.nowcast.expect(run.tape, rows, steps)

    def _describe(self, run: Run, rows: Ints, leads: Ints, rain_mm: Floats | None) -> Described:
        sighted = rain_mm is not None
        rain_mm = self._expected_rain(run, rows, int(leads.max())) if rain_mm is None else rain_mm
        return run_and_describe(
            self.catchment, run.tape, run.trace, rows, leads, rain_mm, sighted, self.seasonal
        )

    def _judge(self, run: Run, rows: Ints, widths: Floats, sighted: bool) -> Floats:
        """The widths after each of these forecasts, made afresh, has met its outcomes."""
        horizon, rungs = self.settings.horizon_steps, self.correction.rungs
        made = self._describe(run, rows, rungs, rain_after(run.tape, rows, horizon) if sighted else None)
        later = uncushioned(outcomes(run.tape, rows, rungs), made.flow)
        if sighted:
            unmeasured = np.cumsum(run.tape[rows[:, None] + np.arange(1, horizon + 1), UNMEASURED], axis=1)
            later[unmeasured[:, rungs - 1] >= 0.5] = np.nan
        _, quantiles = self.correction.apply(made, rungs, sighted)
        high = in_high_flow(run.trace[rows, BEST_FLOW], self.high_flow)
        return adapt(widths, quantiles, np.ascontiguousarray(later), high, self.width_rate)[1:]

    def _learn(self, run: Run, first: int) -> Run:
        """Judge each forecast as its last lead comes true, both without and with its rain."""
        horizon = self.settings.horizon_steps
        # Neighbouring forecasts say much the same. Five shares no factor with the steps in a day.
        every = 5 if self.step_seconds <= 7200 else 1
        due = first + -(run.start // self.step_seconds + first) % every
        if due >= len(run.tape) or not self.width_rate:
            return run
        rows = np.arange(due, len(run.tape), every) - horizon
        times = run.start + rows * self.step_seconds
        is_new = (times < self.fitted_from) | (times >= self.fitted_until)
        rows = rows[is_new & (run.tape[rows, SEEN] > 0) & (run.trace[rows, UNSEEN_RAIN] < 0.5)]
        if not len(rows):
            return run
        history = [run.widths]
        for block in np.array_split(rows, -(-len(rows) * len(self.correction.rungs) // ROWS_AT_ONCE)):
            blind, sighted = history[-1][-1]
            judged = self._judge(run, block, blind, False), self._judge(run, block, sighted, True)
            history.append(np.stack(judged, axis=1))
        return run._replace(widths=np.concatenate(history), learned_at=rows + horizon)

    def _allow_for_gaps(self, run: Run, rows: Ints, leads: Ints, mean: Floats, quantiles: Floats) -> Floats:
        """Widen for the river's drift since its last reading, and for rain that went unmeasured."""
        now = run.trace[rows].T[..., None]
        factor = np.interp(np.log(np.maximum(now[GAP], 1.0)), np.log(GAPS), self.drift_factors)
        drift = factor * np.sqrt(np.maximum(now[DRIFT], 0.0)) + (1 - now[STARTED])
        drift = drift * np.sqrt(np.maximum(mean / (np.abs(now[BEST_FLOW]) + LOW_FLOW), 1.0))
        pulses = pulse_responses(self.catchment, run.trace, rows, int(leads.max()))[:, leads]
        unseen = np.sqrt(now[UNSEEN_RAIN]) * self.climate.rain_spread_mm * pulses
        # Unmeasured rain can add far more to the usual than it can take away.
        return widen(quantiles, np.hypot(drift, 0.3 * unseen), np.hypot(drift, unseen))

    def _predict(self, run: Run, rows: Ints, leads: Ints, rain_mm: Floats | None) -> Prediction:
        made, sighted = self._describe(run, rows, leads, rain_mm), rain_mm is not None
        mean, quantiles = self.correction.apply(made, leads, sighted)
        widths = run.widths[np.searchsorted(run.learned_at, rows, side="right"), int(sighted)]
        # Floods are few, so their widths are noisy; each rung borrows from its neighbours.
        widths[:, 1:-1, 1] = 0.4 * widths[:, 1:-1, 1] + 0.3 * (widths[:, :-2, 1] + widths[:, 2:, 1])
        below, above, along = (each[leads - 1] for each in self.correction.between)
        widths = widths[:, below] + along[:, None, None] * (widths[:, above] - widths[:, below])
        high = np.repeat(in_high_flow(run.trace[rows, BEST_FLOW], self.high_flow), len(leads))
        stretch(quantiles.reshape(mean.size, -1), np.ascontiguousarray(widths.reshape(-1, 2, 2)), high)
        gaps = np.flatnonzero(run.trace[rows, GAP] + run.trace[rows, UNSEEN_RAIN])
        if len(gaps):
            quantiles[gaps] = self._allow_for_gaps(run, rows[gaps], leads, mean[gaps], quantiles[gaps])
        largest = (self.largest - self.climate.datum) / self.climate.scale
        if (untried := made.highest > largest).any():
            moved = 2 * made.highest - made.flow - run.trace[rows, BEST_FLOW, None]
            at_stake = np.minimum(moved, np.abs(made.flow))[untried]
            doubt = UNTRIED_ERROR * (1 - largest / made.highest[untried]) * at_stake
            quantiles[untried] = widen(quantiles[untried], doubt, doubt)
        for values in (mean, quantiles):
            cushion(values.reshape(mean.size, -1), made.flow.ravel())
        return Prediction(mean, quantiles, made.slow)
