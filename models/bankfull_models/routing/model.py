"""The method "routing": a forecast from upstream gauges, with or without rain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.calibration.requirements import usable_part
from bankfull_models.errors import DataError
from bankfull_models.forecast import QUANTILES, Forecast, Hindcast, Outlook
from bankfull_models.forecasters.extended import ExtendedModel
from bankfull_models.forecasters.summary import summary_from_json, summary_to_json
from bankfull_models.model import FutureRain, Model, Progress, Settings, State, Summary, no_progress
from bankfull_models.record import Record
from bankfull_models.routing import storage
from bankfull_models.routing.description import forecast_doubts, summarise
from bankfull_models.routing.fitting import Fitted, fit_leads
from bankfull_models.routing.following import GAIN, LOG_VARIANCE, LOW_WATER, ROUTED
from bankfull_models.routing.identification import choose_gauges, fit_river
from bankfull_models.routing.issuing import Situation, above_low_water, issue
from bankfull_models.routing.learning import Learner, Learnt
from bankfull_models.routing.network import MEAN
from bankfull_models.routing.rain import Advice, for_rain_model, hindcast_advice
from bankfull_models.routing.river import River, Run
from bankfull_models.routing.spread import high_water

_ISSUES_AT_ONCE = 2000


@dataclass(frozen=True, kw_only=True)
class RoutingModel(Model):
    """The state is the river's memory, followed by the rain model's or the learner's."""

    method: ClassVar[str] = "routing"

    river: River
    leads: Fitted
    rain_model: Model | None
    described: Summary

    @classmethod
    def calibrate(cls, record: Record, settings: Settings, progress: Progress = no_progress) -> Self:
        part = usable_part(replace(record, rain_mm=None), settings)
        part = record.cut(record.steps_before(part.start), record.steps_before(part.end) + 1)
        names, warnings = choose_gauges(part)
        progress(0.0, "Identifying travel times")
        river, found = fit_river(part, names, settings)
        rain_model, done = None, 0.2
        if part.rain_mm is not None:
            try:
                if np.isfinite(part.rain_mm).mean() <= 0.1:
                    raise DataError("It was measured in under a tenth of the steps.")
                rain_model = ExtendedModel.calibrate(
                    replace(part, upstream={}),
                    settings,
                    lambda share, doing: progress(0.1 + 0.5 * share, doing),
                )
                done = 0.6
            except DataError as error:
                warnings += (f"The rain is not used. {error}",)

        def advise(run: Run, heights: Floats, rows: Ints, leads: Ints, sighted: bool) -> Advice:
            future: FutureRain = "observed" if sighted else "none"
            return hindcast_advice(rain_model, river, run, part, heights, rows, leads, future)

        heights = river.heights(part)
        leads = fit_leads(
            river,
            heights,
            settings.horizon_steps,
            advise,
            lambda share, doing: progress(done + (1 - done) * share, doing),
        )
        return cls(
            settings=settings,
            step_seconds=record.step_seconds,
            quantity=record.quantity,
            river=river,
            leads=leads,
            rain_model=rain_model,
            described=summarise(river, found, heights, record.step_hours, rain_model is not None, warnings),
        )

    def parameters(self) -> dict[str, Any]:
        return {
            "river": storage.river_to_json(self.river),
            "leads": storage.leads_to_json(self.leads),
            "rain_model": self.rain_model.parameters() if self.rain_model else None,
            "summary": summary_to_json(self.described),
        }

    @classmethod
    def restore(cls, parameters: Mapping[str, Any], **common: Any) -> Self:
        rain = parameters["rain_model"]
        return cls(
            river=storage.river_from_json(parameters["river"]),
            leads=storage.leads_from_json(parameters["leads"]),
            rain_model=ExtendedModel.restore(rain, **common) if rain else None,
            described=summary_from_json(parameters["summary"]),
            **common,
        )

    def summary(self) -> Summary:
        return self.described

    @cached_property
    def _learner(self) -> Learner | None:
        """With rain, the bounds follow the rain model's, which learn from their own misses."""
        learns = self.settings.variance_adaption and not self.rain_model
        return Learner(self.settings.horizon_steps) if learns else None

    def initial_state(self, time: int) -> State:
        rain = self.rain_model.initial_state(time).values if self.rain_model else ()
        learnt = self._learner.fresh if self._learner else ()
        return State(time, np.concatenate([self.river.remember(self.river.fresh), rain, learnt]))

    def _rest(self, state: State) -> State:
        return State(state.time, state.values[self.river.memory_size :])

    def _learn(self, learner: Learner, memory: Floats, run: Run, record: Record, heights: Floats) -> Learnt:
        def bands(rows: Ints) -> tuple[Floats, Floats]:
            now, advice = self.river.now(run, rows), Advice.none(len(rows), len(learner.rungs))
            quantiles = self._issue(Situation.of(self.river, run, rows, learner.rungs, now, advice))[1]
            quantiles[np.isnan(heights[rows - 1]).any(axis=1)] = np.nan  # An outage has bounds of its own.
            return quantiles, high_water(self.river.ranges, now)

        return learner.learn(memory, record.start // self.step_seconds, heights[:, 0], bands)

    def _issue(self, situation: Situation, widths: Floats | None = None) -> tuple[Floats, Floats]:
        mean, quantiles, _ = issue(situation, self.leads.regression, self.leads.spread)
        if self._learner and widths is not None:
            high = high_water(self.river.ranges, situation.now)
            quantiles = self._learner.stretched(quantiles, widths, situation.leads, high)
        return mean, quantiles

    def _check_step(self, record: Record) -> None:
        if record.step_seconds != self.step_seconds:
            raise DataError(
                f"The model has steps of {self.step_seconds} s, and the record of {record.step_seconds} s."
            )

    def advance(self, state: State, record: Record) -> State:
        if not len(record):
            return state
        self._check_step(record)
        if record.start != state.time + self.step_seconds:
            raise DataError("The record must start one step after the state.")
        heights = self.river.heights(record)
        run = self.river.run(self.river.recall(state.values), heights)
        values = self.river.remember(run)
        if self.rain_model:
            rain = self.rain_model.advance(
                self._rest(state), for_rain_model(self.river, run, record, heights)
            )
            values = np.append(values, rain.values)
        if self._learner:
            learnt = self._learn(self._learner, self._rest(state).values, run, record, heights)
            values = np.append(values, learnt.memory)
        return State(record.end, values)

    def forecast(self, state: State, outlook: Outlook) -> Forecast:
        river, steps = self.river, self.settings.horizon_steps
        run, rows = river.recall(state.values), np.zeros(1, dtype=np.int64)
        now = river.now(run, rows)
        advice, rain_mm = Advice.none(1, steps), np.zeros(steps)
        if self.rain_model:
            blind = sighted = self.rain_model.forecast(self._rest(state), Outlook())
            if outlook.rain:
                sighted = self.rain_model.forecast(self._rest(state), replace(outlook, upstream={}))
            advice, rain_mm = Advice.of(river, now, blind, sighted), sighted.rain_mm
        situation = Situation.of(river, run, rows, np.arange(1, steps + 1), now, advice)
        widths = self._learner.widths(self._rest(state).values) if self._learner else None
        mean, quantiles = (issued[0] for issued in self._issue(situation, widths))
        if given := self._usable(outlook.upstream, state.time):
            mean, quantiles = self.leads.chain.extend(situation, given, mean, quantiles)

        known, followed = run.trace[0], run.followed[0]
        mean, quantiles = (part[0] for part in above_low_water(now, mean[None], quantiles[None]))
        values = river.in_unit(mean)
        slow = np.minimum(values, river.in_unit(known[0, MEAN + 3 : MEAN + 4]))
        size = river.scales[0] * (abs(followed[ROUTED]) + LOW_WATER)
        return Forecast(
            issued_at=state.time,
            step_seconds=self.step_seconds,
            now=float(river.in_unit(now)[0]),
            mean=values,
            quantiles=river.in_unit(quantiles),
            quick=values - slow,
            slow=slow,
            rain_mm=rain_mm,
            gain=float(followed[GAIN]),
            variance=float(np.exp(followed[LOG_VARIANCE]) * size**2),
            doubts=forecast_doubts(river, known, float(mean.max())),
        )

    def _usable(self, forecasts: Mapping[str, Forecast], time: int) -> dict[int, Forecast]:
        return {
            gauge: forecast
            for gauge, name in enumerate(self.river.names)
            if (forecast := forecasts.get(name))
            and (forecast.issued_at, forecast.step_seconds) == (time, self.step_seconds)
            and np.isfinite(forecast.mean.sum() + forecast.quantiles.sum())
        }

    def hindcast(
        self,
        record: Record,
        issues: Ints,
        leads: Ints,
        future_rain: FutureRain = "none",
        progress: Progress = no_progress,
    ) -> Hindcast:
        self._check_step(record)
        if not 1 <= leads.min() <= leads.max() <= self.settings.horizon_steps:
            raise DataError(f"Leads must be from 1 to {self.settings.horizon_steps} steps.")
        river, rows = self.river, issues + 1
        heights = river.heights(record)
        run = river.run(river.fresh, heights)
        advice = hindcast_advice(self.rain_model, river, run, record, heights, rows, leads, future_rain)
        learner = self._learner
        learnt = self._learn(learner, learner.fresh, run, record, heights) if learner else None
        mean, quantiles = np.empty((len(rows), len(leads))), np.empty((len(rows), len(leads), len(QUANTILES)))
        for first in range(0, len(rows), _ISSUES_AT_ONCE):
            progress(first / len(rows), "Forecasting")
            some = slice(first, first + _ISSUES_AT_ONCE)
            situation = Situation.of(
                river, run, rows[some], leads, river.now(run, rows[some]), advice.at(some)
            )
            widths = learnt.widths[np.searchsorted(learnt.judged_at, rows[some], "right")] if learnt else None
            mean[some], quantiles[some] = above_low_water(situation.now, *self._issue(situation, widths))
        return Hindcast(
            issued_at=record.times[issues],
            step_seconds=self.step_seconds,
            leads=leads,
            mean=river.in_unit(mean),
            quantiles=river.in_unit(quantiles),
        )
