"""What the rain-driven methods share: their state, and the way rain forecasts are taken in.

A state is the filter's memory as it was `horizon_steps` ago, and the tape since a little before then.
Each call filters that stretch again, which takes microseconds. In return every forecast can look back
along an ordinary trace, past forecasts can be judged without being stored, and the live cycle runs the
very code of a hindcast.
"""

import math
from abc import abstractmethod
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.calibration.sampling import rain_after
from bankfull_models.errors import DataError
from bankfull_models.forecast import QUANTILES, RAIN_FORECAST_LIFE_HOURS, Forecast, Hindcast, Outlook
from bankfull_models.forecasters.outlook import under
from bankfull_models.forecasters.run import ROWS_AT_ONCE, Prediction, Present, Run, lookback_steps
from bankfull_models.model import FutureRain, Model, Progress, State, no_progress
from bankfull_models.quantities import Quantity
from bankfull_models.rainfall.scenarios import Scenarios, is_too_old, scenarios_of
from bankfull_models.rainfall.tape import KEPT_COLUMNS, UNMEASURED, Climate, blank_rows, extend
from bankfull_models.record import Record


@dataclass(frozen=True, kw_only=True)
class RainDrivenModel(Model):
    climate: Climate
    largest: float
    """The highest reading in calibration, in the target's unit."""

    @property
    @abstractmethod
    def _delay_hours(self) -> float: ...

    @abstractmethod
    def _fresh(self) -> tuple[Floats, Floats]:
        """The memory and the widths of knowing nothing."""

    @abstractmethod
    def _filter(self, memory: Floats, tape: Floats, first: int, kept_at: int) -> tuple[Floats, Floats]:
        """The trace from row `first` on, and the memory before row `kept_at`."""

    @abstractmethod
    def _present(self, run: Run, row: int) -> Present: ...

    @abstractmethod
    def _predict(self, run: Run, rows: Ints, leads: Ints, rain_mm: Floats | None) -> Prediction:
        """With exactly this rain after each row, or knowing nothing of it."""

    def _expected_rain(self, run: Run, rows: Ints, steps: int) -> Floats:
        return np.zeros((len(rows), steps))

    def _learn(self, run: Run, first: int) -> Run:
        """Adapt the widths to the outcomes from row `first` on."""
        return run

    @property
    def _kept_rows(self) -> int:
        """Enough to filter, and then to look back from, a forecast whose last lead has just come true."""
        return self._delay_steps + lookback_steps(self.step_seconds) + self.settings.horizon_steps

    @property
    def _delay_steps(self) -> int:
        return math.ceil(self._delay_hours * 3600 / self.step_seconds) + 2

    def initial_state(self, time: int) -> State:
        parts = (*self._fresh(), blank_rows(self.climate, self._kept_rows, time))
        return State(time, np.concatenate([part.ravel() for part in parts]))

    def _run(self, state: State, record: Record | None) -> tuple[Run, Floats]:
        memory, widths = self._fresh()
        kept, cut = self._kept_rows, memory.size + widths.size
        if len(state.values) != cut + kept * KEPT_COLUMNS:
            raise DataError("The saved state belongs to another model.")
        if record is not None and record.step_seconds != self.step_seconds:
            raise DataError(
                f"The model was calibrated on steps of {self.step_seconds} s, not {record.step_seconds} s."
            )
        if record is not None and record.quantity is not self.quantity:
            raise DataError(f"The model was calibrated on {self.quantity}, not {record.quantity}.")
        if record is not None and record.start != state.time + self.step_seconds:
            raise DataError("The record must start one step after the state.")
        tape = extend(self.climate, state.values[cut:].reshape(kept, KEPT_COLUMNS), state.time, record)
        first = self._delay_steps
        trace, later = self._filter(state.values[: memory.size].copy(), tape, first, first + len(tape) - kept)
        widths = state.values[memory.size : cut].reshape((1, *widths.shape)).copy()
        run = Run(tape, trace, state.time - (kept - 1) * self.step_seconds, widths, np.empty(0, np.int64))
        return self._learn(run, kept), later

    def advance(self, state: State, record: Record) -> State:
        if not len(record):
            return state
        run, memory = self._run(state, record)
        kept = run.tape[-self._kept_rows :, :KEPT_COLUMNS]
        return State(record.end, np.concatenate([memory, run.widths[-1].ravel(), kept.ravel()]))

    def _in_unit(self, mean: Floats, quantiles: Floats) -> tuple[Floats, Floats]:
        if self.quantity is Quantity.FLOW:
            quantiles = np.maximum(quantiles, 0.0)
        # A small chance of a storm can carry the mean out of the band, where nobody would look for it.
        mean = np.clip(mean, quantiles[..., 0], quantiles[..., -1])
        datum, scale = self.climate.datum, self.climate.scale
        return datum + scale * mean, datum + scale * quantiles

    def _under(self, run: Run, row: int, leads: Ints, scenarios: Scenarios) -> Prediction:
        def predict(leads: Ints, rain_mm: Floats | None) -> Prediction:
            return self._predict(run, np.full(1 if rain_mm is None else len(rain_mm), row), leads, rain_mm)

        return under(scenarios, leads, predict)

    def _doubts(self, present: Present, mean: Floats, outlook: Outlook, time: int) -> tuple[str, ...]:
        name = "level" if self.quantity is Quantity.LEVEL else "flow"
        doubts = []
        if not present.has_started:
            doubts.append(f"The model has had no {name} reading yet, so it starts from the river's average.")
        if present.is_startled:
            doubts.append(
                f"The last {name} reading is far from what the rain explains. The forecast takes it as true; "
                "check the gauge."
            )
        if max(mean.max(), self.climate.datum + self.climate.scale * present.flow) > self.largest:
            doubts.append(
                f"The {name} is or is forecast to be above {self.largest:.4g} {self.quantity.unit}, "
                "the highest that the model was calibrated on."
            )
        if outlook.rain is not None and not self.climate.has_rain:
            doubts.append("The model was calibrated without rain, so the rain that was given has no effect.")
        elif outlook.rain is not None and not outlook.rain_is_exact and is_too_old(outlook.rain, time):
            doubts.append(
                f"The rain forecast is over {RAIN_FORECAST_LIFE_HOURS} hours old, and was not used."
            )
        return tuple(doubts)

    def forecast(self, state: State, outlook: Outlook) -> Forecast:
        run, _ = self._run(state, None)
        steps, row = self.settings.horizon_steps, len(run.tape) - 1
        leads, rows = np.arange(1, steps + 1), np.array([row])
        rain_mm, scenarios = self._expected_rain(run, rows, steps)[0], None
        if outlook.rain is not None and self.climate.has_rain:
            scenarios = scenarios_of(
                outlook.rain, outlook.rain_is_exact, state.time, self.step_seconds, steps
            )
        if scenarios is None:
            made = self._predict(run, rows, leads, None)
        else:
            made = self._under(run, row, leads, scenarios)
            rain_mm = np.where(scenarios.known, scenarios.given_mm, rain_mm)
        mean, quantiles = self._in_unit(made.mean[0], made.quantiles[0])
        present, datum, scale = self._present(run, row), self.climate.datum, self.climate.scale
        slow = np.minimum(datum + scale * made.slow[0], mean)
        now = datum + scale * present.flow
        return Forecast(
            issued_at=state.time,
            step_seconds=self.step_seconds,
            now=max(now, 0.0) if self.quantity is Quantity.FLOW else now,
            mean=mean,
            quantiles=quantiles,
            quick=mean - slow,
            slow=slow,
            rain_mm=rain_mm,
            gain=present.gain,
            variance=present.variance * scale**2,
            doubts=self._doubts(present, mean, outlook, state.time),
        )

    def _replayed(self, run: Run, row: int, future_rain: FutureRain, issued: list[int]) -> Scenarios | None:
        """What a hindcast knows at a row, when that is neither nothing nor all the rain that fell."""
        steps = self.settings.horizon_steps
        time = run.start + row * self.step_seconds
        if isinstance(future_rain, str):
            known = np.zeros(steps, np.bool_)
            coming = run.tape[row + 1 : row + 1 + steps, UNMEASURED]
            known[: len(coming)] = coming < 0.5
            rain_mm = rain_after(run.tape, np.array([row]), steps) * known
            return Scenarios(rain_mm, known, np.ones(steps), rain_mm[0])
        return scenarios_of(
            future_rain[bisect_right(issued, time) - 1], False, time, self.step_seconds, steps
        )

    def hindcast(
        self,
        record: Record,
        issues: Ints,
        leads: Ints,
        future_rain: FutureRain = "none",
        progress: Progress = no_progress,
    ) -> Hindcast:
        issues, leads = np.asarray(issues, np.int64), np.asarray(leads, np.int64)
        if not len(leads) or leads.min() < 1 or leads.max() > self.settings.horizon_steps:
            raise DataError(
                f"Leads must be from 1 to {self.settings.horizon_steps} steps, the model's horizon."
            )
        if len(issues) and (issues.min() < 0 or issues.max() >= len(record)):
            raise DataError("Forecasts can only be issued at the steps of the record.")
        progress(0.0, "Filtering")
        run, _ = self._run(self.initial_state(record.start - record.step_seconds), record)
        rows, times, steps = issues + self._kept_rows, record.times[issues], int(leads.max())
        future_rain = future_rain if self.climate.has_rain else "none"
        issued = [] if isinstance(future_rain, str) else [rain.issued_at for rain in future_rain]

        # Most issues are made in bulk. Those with a rain forecast, or a gap in the rain to come, are made singly.
        sighted, single = np.zeros(len(rows), np.bool_), times >= (issued[0] if issued else np.inf)
        if future_rain == "observed":
            gaps = np.cumsum(np.append(run.tape[:, UNMEASURED] >= 0.5, np.ones(steps, np.bool_)))
            missing = gaps[rows + steps] - gaps[rows]
            sighted, single = missing == 0, (missing > 0) & (missing < steps)

        mean, quantiles = np.empty((len(rows), len(leads))), np.empty((len(rows), len(leads), len(QUANTILES)))
        size = max(ROWS_AT_ONCE // len(leads), 1)
        for first in range(0, len(rows), size):
            progress(first / len(rows), "Forecasting")
            block = np.arange(first, min(first + size, len(rows)))
            blind = ~sighted[block]
            for at in block[single[block]]:
                if scenarios := self._replayed(run, int(rows[at]), future_rain, issued):
                    made = self._under(run, int(rows[at]), leads, scenarios)
                    mean[at], quantiles[at] = self._in_unit(made.mean[0], made.quantiles[0])
                    blind[at - first] = False
            for chosen, knows in ((block[blind], False), (block[sighted[block]], True)):
                if len(chosen):
                    rain_mm = rain_after(run.tape, rows[chosen], steps) if knows else None
                    made = self._predict(run, rows[chosen], leads, rain_mm)
                    mean[chosen], quantiles[chosen] = self._in_unit(made.mean, made.quantiles)
        progress(1.0, "Forecasting")
        return Hindcast(
            issued_at=times, step_seconds=self.step_seconds, leads=leads, mean=mean, quantiles=quantiles
        )
