"""Playing a script as telemetry would: a file in the drop folder for each step, and then the clock moves."""

import io
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pydantic import SecretStr

from bankfull.errors import ConflictError
from bankfull.formats.clean_csv import Times, write_csv
from bankfull.formats.table import NO_OPTIONS
from bankfull.operations import catchments, ingest, jobs, rain_forecasts
from bankfull.operations.demo.scripts import River, Script
from bankfull.operations.forecasting import cycle
from bankfull.operations.recalibration import request as recalibration
from bankfull.operations.service import open_service
from bankfull.settings import Settings
from bankfull.store import catchments as stored_catchments
from bankfull.store import schedule
from bankfull.times import iso
from bankfull_models.forecast import RainForecast
from bankfull_models.model import Progress

BY = "demo"
LEAD_IN_STEPS = 36
"""Played at once before the opening, so that there are past forecasts to look at."""
PATIENCE_SECONDS = 900


class Player:
    def __init__(self, script: Script, settings: Settings, folder: Path) -> None:
        """The demo keeps all its data in `folder`, whatever database the settings name."""
        self.script, self._drop = script, folder / "drop"
        self._index = script.opening - LEAD_IN_STEPS
        own = {
            "database_url": SecretStr(f"sqlite:///{folder / 'demo.db'}"),
            "drop_dir": self._drop,
            "dask_address": None,
            "processes": settings.process_count + 1,
            "poll_seconds": 0.2,
            "wait_minutes": 0,
            "exercise": True,
        }
        self.service = open_service(settings.model_copy(update=own), lambda: float(script.times[self._index]))
        self._random = np.random.default_rng(0)

    def set_up(self, progress: Progress) -> None:
        """Load the history, have the running worker calibrate on it, and play up to the opening."""
        service, rivers, waiting = self.service, self.script.rivers, []
        progress(0.02, "Loading the history")
        for river in rivers:
            catchments.create(service, river.catchment, BY)
            self._push(river, 0, self._index + 1)
        end = iso(self.script.times[self._index * 4 // 5])
        for river in rivers:
            given = recalibration.RecalibrationRequest.model_validate({"end": end})
            waiting.append(recalibration.request(service, river.catchment.id, given, BY).id)

        def calibrated() -> bool:
            found = [jobs.get(service, id) for id in waiting]
            if failed := next((job for job in found if job.status == "failed"), None):
                raise ConflictError(f"The demo could not calibrate {failed.catchment}: {failed.reason}")
            progress(0.05 + 0.85 * sum(job.progress for job in found) / len(found), "Calibrating")
            return all(job.status == "succeeded" for job in found)

        _wait_until(calibrated)
        progress(0.9, "Issuing the first forecasts")
        while self._index < self.script.opening:
            for river in rivers:
                self._push(river, self._index + 1, self._index + 2)
            self._move_clock()
            cycle.run_due(service)
            _wait_until(self._is_forecast)

    def advance(self) -> bool:
        """Play one step, and wait for its forecasts. False at the end of the script."""
        following = self._index + 1
        if following == len(self.script.times):
            return False
        dropped = []
        for river in self.script.rivers:
            if text := self._csv(river, following, following + 1):
                dropped.append(path := self._drop / f"{river.catchment.id}__{following}.csv")
                path.write_bytes(text)
        _wait_until(lambda: not any(path.exists() for path in dropped))
        self._move_clock()
        _wait_until(self._is_forecast)
        return True

    def _move_clock(self) -> None:
        following = self._index + 1
        if following % 3 == 0 or following == self.script.opening - LEAD_IN_STEPS + 1:
            for river in self.script.rivers:
                self._forecast_rain(river, following)
        self._index = following

    def _forecast_rain(self, river: River, index: int) -> None:
        """An ensemble that is right about the weather in outline, but not about amounts or timing."""
        if river.true_rain_mm is None or index + 72 > len(self.script.times):
            return
        random, times = self._random, self.script.times
        bias = random.lognormal(-0.1, 0.2)
        members = [
            river.true_rain_mm[first : first + 60] * bias * random.lognormal(0, 0.35)
            for first in index + 1 + random.integers(-2, 3, 12)
        ]
        issue = RainForecast(
            issued_at=int(times[index]), start=int(times[index + 1]), rain_mm=np.round(members, 1)
        )
        with self.service.database.write() as tx:
            catchment = stored_catchments.get(tx, river.catchment.id)
            rain_forecasts.archive(tx, catchment, [issue], "simulated", self.service.now())

    def _push(self, river: River, first: int, stop: int) -> None:
        if text := self._csv(river, first, stop):
            ingest.into_catchment(self.service, river.catchment.id, io.BytesIO(text), NO_OPTIONS)

    def _csv(self, river: River, first: int, stop: int) -> bytes:
        """Empty where every gauge is silent."""
        columns = {name: values[first:stop] for name, values in river.columns.items()}
        file = io.BytesIO()
        if any(np.isfinite(values).any() for values in columns.values()):
            write_csv(file, {"time": Times(self.script.times[first:stop]), **columns})
        return file.getvalue()

    def _is_forecast(self) -> bool:
        with self.service.database.read() as tx:
            return not schedule.due(tx, self.service.now(), 0)


def _wait_until(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise ConflictError("The demo's worker has stalled; the log above may say why.")
        time.sleep(0.05)
