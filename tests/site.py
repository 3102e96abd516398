"""A whole service inside the test's process, with a clock and a worker that move only when told to."""

from concurrent.futures import Future
from dataclasses import replace
from functools import cache

import numpy as np
from fastapi.testclient import TestClient

from bankfull.api.app import create_app
from bankfull.formats.clean_csv import Times, csv_chunks
from bankfull.operations import jobs, tokens
from bankfull.operations.executor import Pool
from bankfull.operations.forecasting import cycle
from bankfull.operations.recalibration import job as recalibration
from bankfull.operations.recalibration.request import RecalibrationRequest
from bankfull.operations.service import open_service
from bankfull.operations.worker import QUICK_JOBS, SLOW_JOBS, Worker
from bankfull.settings import Settings
from bankfull.store import catchments
from bankfull.times import HOUR, MINUTE, iso, parse_time
from bankfull_models import synthetic
from bankfull_models.model import no_progress

AREA_KM2 = 100
START = parse_time("2023-10-01", "")
HISTORY, LENGTH = 3600, 4400
"""In hours: the shared model is fitted on the first HISTORY rows, and the river goes on to LENGTH."""
STORM = HISTORY + 60
"""The row at which 70 mm starts to fall in ten hours."""


def hour(row):
    return START + row * HOUR


@cache
def river():
    """A simulated record, without gaps after its history. Copy a column before changing it."""
    random, times = np.random.default_rng(3), hour(np.arange(LENGTH))
    rain = synthetic.hourly_rain_mm(LENGTH, random)
    rain[STORM - 48 : STORM + 150] = 0
    rain[STORM : STORM + 10] = [2, 4, 7, 9, 11, 12, 10, 8, 5, 2]
    flow = synthetic.hourly_flow_m3s(synthetic.Basin(area_km2=AREA_KM2), times, rain)
    exact = {"rain_mm": rain.round(1), "flow_m3s": flow.round(3)}
    gauged = {
        "rain_mm": synthetic.gauged_rain(rain, random),
        "flow_m3s": synthetic.gauged_river(flow, random),
    }
    for name, values in gauged.items():
        values[HISTORY - 48 :] = np.where(np.isnan(values), exact[name], values)[HISTORY - 48 :]
        values[0] = exact[name][0]
    return gauged


def town_level():
    """Below the datum at low water, and about six hours downstream of `river()`."""
    flow = river()["flow_m3s"]
    rows = np.arange(len(flow))
    whole = np.interp(rows, rows[np.isfinite(flow)], flow[np.isfinite(flow)])
    return (0.3 * synthetic.routed(whole, 4, 2) ** 0.6 - 1.0).round(3)


def csv(first=0, stop=HISTORY, columns=None):
    parts = {name: values[first:stop] for name, values in (columns or river()).items()}
    return b"".join(csv_chunks({"time": Times(hour(np.arange(first, stop))), **parts}))


class InlinePool(Pool):
    def __init__(self):
        super().__init__(None, 1)

    def submit(self, fn, /, *args, **kwargs):
        future = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:  # noqa: BLE001
            future.set_exception(error)
        return future


class Site:
    _candidate = None

    def __init__(self, url, **settings):
        self.url, self.now = url, hour(HISTORY - 1) + 6 * MINUTE
        self.service = open_service(Settings(database_url=url, **settings), lambda: self.now)
        self.app = create_app(self.service)
        self.anonymous = TestClient(self.app)
        self.api = self.client("operator")
        Worker(self.service).duties()["heartbeat"][1]()

    def client(self, role):
        secret, _ = tokens.create(self.service, tokens.Access(role), role, None, "test")
        return TestClient(self.app, headers={"Authorization": f"Bearer {secret}"})

    def call(self, method, path, status=200, **request):
        response = self.api.request(method, path, **request)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def get(self, path, status=200, **params):
        return self.call("GET", path, status, params=params or None)

    def create(self, id="river", **fields):
        return self.call(
            "POST", "/v1/catchments", 201, json={"id": id, "name": id, "area_km2": AREA_KM2, **fields}
        )

    def upload(self, body, id="river", status=200, **params):
        path, headers = f"/v1/catchments/{id}/readings", {"Content-Type": "text/csv"}
        return self.call("POST", path, status, content=body, headers=headers, params=params)

    def work(self):
        """Run every queued job."""
        while jobs.run_next(self.service, {**QUICK_JOBS, **SLOW_JOBS}, InlinePool()):
            pass

    def job(self, path, **body):
        """Ask for a job, run it, and give it back finished."""
        response = self.api.post(path, json=body)
        assert response.status_code == 202, response.text
        self.work()
        return self.get(response.headers["Location"])

    def calibrated(self, id="river", **fields):
        """A catchment with the history of `river()` and an active model, which is fitted once per process."""
        self.create(id, **fields)
        self.upload(csv(), id)
        if Site._candidate is None:
            given = RecalibrationRequest(end=iso(hour(HISTORY - 740)))
            Site._candidate = recalibration.fit(self.service, id, given, no_progress)
        with self.service.database.write() as tx:
            candidate = replace(Site._candidate, catchment=catchments.get(tx, id), checkpoints=[])
            recalibration.adopt(self.service, tx, candidate, None, "test")

    def tick(self, row=None):
        """Run the scheduler once; with `row`, just after that hour's forecast has come due."""
        if row is not None:
            self.now = hour(row) + 6 * MINUTE
        return cycle.run_due(self.service)

    def play(self, first, stop, id="river"):
        """Send each hour's readings on time, and forecast."""
        for row in range(first, stop):
            self.now = hour(row) + MINUTE
            self.upload(csv(row, row + 1), id)
            self.tick(row)

    def forecast(self, id="river"):
        return self.get(f"/v1/catchments/{id}/forecast")

    def close(self):
        self.service.database.close()
