"""Playing a script as telemetry would: a file in the drop folder for each step, and then the clock moves."""

import io
import time
from collections.abc import Callable
from concurrent.futures import as_completed
from pathlib import Path

import numpy as np
from pydantic import SecretStr

from bankfull.errors import ConflictError
from bankfull.formats.clean_csv import Times, write_csv
from bankfull.formats.table import NO_OPTIONS
from bankfull.operations import catchments, ingest, patch_job, rain_forecasts
from bankfull.operations.demo.scripts import River, Script
from bankfull.operations.executor import open_executor
from bankfull.operations.forecasting import cycle
from bankfull.operations.patch_job import PatchRequest
from bankfull.operations.recalibration import job as recalibration
from bankfull.operations.recalibration.request import RecalibrationRequest
from bankfull.operations.service import attach, open_service
from bankfull.settings import Settings
from bankfull.store import catchments as stored_catchments
from bankfull.store import heartbeats, schedule
from bankfull.times import DAY, iso
from bankfull_models.forecast import RainForecast
from bankfull_models.model import Progress, no_progress

BY = "demo"
LEAD_IN_STEPS = 36
"""Played at once before the opening, so that there are past forecasts to look at."""
PATIENCE_SECONDS = 900
_MEMBER_SHIFTS = np.array([0, 2, -1, 1, -2, 0, 1, -1, 2, -2, 0])
_MEMBER_SCALES = np.geomspace(0.65, 1.4, len(_MEMBER_SHIFTS))


class Player:
    def __init__(self, script: Script, settings: Settings, folder: Path) -> None:
        """The demo keeps all its data in `folder`, whatever database the settings name."""
        self.script, self._drop = script, folder / "drop"
        self._drop.mkdir(exist_ok=True)
        self._index = script.opening - LEAD_IN_STEPS
        own = {
            "database_url": SecretStr(f"sqlite:///{folder / 'demo.db'}"),
            "drop_dir": self._drop,
            "dask_address": None,
            "poll_seconds": 0.2,
            "wait_minutes": 0,
            "exercise": True,
        }
        self.service = open_service(settings.model_copy(update=own), lambda: float(script.times[self._index]))
        self._random = np.random.default_rng(0)

    def set_up(self, progress: Progress) -> None:
        """Load the history, calibrate on it, and play up to the opening, before any worker starts."""
        service, rivers, first = self.service, self.script.rivers, self._index
        progress(0.02, "Loading the history")
        for river in rivers:
            catchments.create(service, river.catchment, BY)
            self._push(river, 0, first + 1)
        progress(0.1, "Calibrating")
        end = iso(self.script.times[first * 4 // 5])
        with open_executor(processes=service.settings.process_count) as pool:
            fits = [
                pool.submit(_fit, service.settings, service.now(), r.catchment.id, r.method, end)
                for r in rivers
            ]
            for done, fit in enumerate(as_completed(fits), 1):
                with service.database.write() as tx:
                    recalibration.adopt(service, tx, fit.result(), None, BY)
                progress(0.1 + 0.8 * done / len(rivers), "Calibrating")
        for river in rivers:  # at once, which is quicker: a forecast uses nothing later than its own time
            self._push(river, first + 1, self.script.opening + 1)
        while self._index < self.script.opening:
            progress(0.9 + 0.1 * (self._index - first) / LEAD_IN_STEPS, "Issuing the first forecasts")
            self._move_clock()
            with service.database.write() as tx:
                heartbeats.beat(tx, heartbeats.SCHEDULER, service.wall_now())
            cycle.run_due(service)
        recent = PatchRequest.model_validate({"start": iso(service.now() - 60 * DAY)})
        for id in self.script.gapped:
            patch_job.request(service, id, recent, BY)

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
        if self.script.foreseen_share(following) > 0:
            for river in self.script.rivers:
                self._forecast_rain(river, following)
        self._index = following

    def _forecast_rain(self, river: River, index: int) -> None:
        """An ensemble that is right about the weather in outline, but not about amounts or timing."""
        if river.true_rain_mm is None or index + 72 > len(self.script.times):
            return
        random, times = self._random, self.script.times
        # The wettest member always sees the whole storm, so that the bounds allow for it from the first.
        shares = np.full(len(_MEMBER_SCALES), self.script.foreseen_share(index))
        shares[-1] = 1
        scales = _MEMBER_SCALES * shares * random.lognormal(-0.05, 0.05)
        members = [
            river.true_rain_mm[first : first + 60] * scale
            for first, scale in zip(index + 1 + _MEMBER_SHIFTS, scales, strict=True)
        ]
        issue = RainForecast(
            issued_at=int(times[index]), start=int(times[index + 1]), rain_mm=np.round(members, 1)
        )
        with self.service.database.write() as tx:
            if catchment := stored_catchments.find(tx, river.catchment.id):  # a viewer may have deleted it
                rain_forecasts.archive(tx, catchment, [issue], "simulated", self.service.now())

    def _push(self, river: River, first: int, stop: int) -> None:
        if text := self._csv(river, first, stop):
            then = self.service.stopped_at(int(self.script.times[stop - 1]))
            ingest.into_catchment(then, river.catchment.id, io.BytesIO(text), NO_OPTIONS)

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


def _fit(settings: Settings, now: int, id: str, method: str | None, end: str) -> recalibration.Candidate:
    given = RecalibrationRequest.model_validate({"method": method, "end": end})
    return recalibration.fit(attach(settings, now), id, given, no_progress)


def _wait_until(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise ConflictError("The demo's worker has stalled; the log above may say why.")
        time.sleep(0.05)
