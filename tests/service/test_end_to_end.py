"""Real processes, over HTTP."""

import json
import signal
import time

import httpx
import numpy as np
import pandas as pd
import pytest

from bankfull.formats.clean_csv import Times, csv_chunks
from bankfull.times import HOUR, iso
from tests.processes import Processes, finished, wait_for
from tests.site import HISTORY, LENGTH, csv, hour, river


def test_a_real_river_from_upload_to_forecast_and_through_a_restart(reference, tmp_path):
    record, at = reference / "data/hourly/yellow_river_ion.csv", "2016-08-24T18:00:00Z"
    with Processes(tmp_path) as processes:
        server = processes.serve()
        api = server.api
        api.post(
            "/v1/catchments", json={"id": "yellow", "name": "Yellow River", "area_km2": 572.4}
        ).raise_for_status()
        upload = {"content": record.read_bytes(), "headers": {"Content-Type": "text/csv"}}
        api.post("/v1/catchments/yellow/readings", **upload).raise_for_status()
        recalibration = api.post("/v1/catchments/yellow/recalibrations", json={"end": "2015-10-01"})
        hindcast = processes.start(
            "hindcast", record, "--area-km2", 572.4, "--split", "2015-10-01", "--out", "out.csv"
        )
        model = finished(api, recalibration)["result"]
        assert model["scores"]["candidate"]["persistence_index"] > 0.2
        assert (
            finished(api, api.post("/v1/forecast-runs", json={"at": "2016-08-24T18:00Z"}))["result"]["issued"]
            == 1
        )
        forecast = api.get("/v1/catchments/yellow/forecast").json()
        assert (forecast["issued_at"], len(forecast["steps"]), forecast["status"]) == (at, 48, "stale")

        server.terminate()
        server.wait(60)
        assert processes.serve().api.get("/v1/catchments/yellow/forecast").json() == forecast
        assert hindcast.wait(400) == 0, hindcast.log.read_text()

    rows = pd.read_csv(tmp_path / "out.csv").query("issued_at == @at").to_dict("records")
    assert len(rows) == 5
    for row in rows:
        step = forecast["steps"][int(row["lead_hours"]) - 1]
        assert [step[name] for name in ("mean", "q05", "q95")] == pytest.approx(
            [row["mean"], row["q05"], row["q95"]], rel=1e-6
        )


def test_a_separate_worker_takes_dropped_files_and_keeps_the_schedule(postgres, tmp_path):
    """The record is moved to end now, so that the real clock drives the real scheduler."""
    times = hour(np.arange(HISTORY))
    times += int(time.time()) // HOUR * HOUR - times[-1]
    text = b"".join(csv_chunks({"time": Times(times), **{name: v[:HISTORY] for name, v in river().items()}}))
    with (
        postgres.database() as url,
        Processes(tmp_path, url, drop_dir=tmp_path / "drop", wait_minutes=0) as processes,
    ):
        worker = processes.start("worker")
        api = processes.serve("--no-worker").api
        api.post("/v1/catchments", json={"id": "river", "name": "River", "area_km2": 100}).raise_for_status()
        wait_for((tmp_path / "drop").is_dir)
        (tmp_path / "drop/river.csv").write_bytes(text)
        wait_for((tmp_path / "drop/done/river.csv").exists)
        job = finished(api, api.post("/v1/catchments/river/recalibrations", json={"method": "young2002"}))
        assert job["status"] == "succeeded", job["reason"]
        wait_for(lambda: api.get("/v1/catchments/river/forecast").is_success)
        forecast = api.get("/v1/catchments/river/forecast").json()
        assert (forecast["replay"], forecast["observed"]["time"]) == (False, iso(times[-1]))
        assert forecast["status"] != "stale"

        worker.terminate()
        assert worker.wait(60) == 0
    logged = [json.loads(line) for line in worker.log.read_text().splitlines() if line.startswith("{")]
    assert {"drop file stored", "job succeeded", "cycle finished"} <= {entry["message"] for entry in logged}


def test_the_demo_replays_a_record(tmp_path):
    (tmp_path / "beck.csv").write_bytes(csv(0, LENGTH))
    with Processes(tmp_path) as processes:
        demo = processes.start(
            "demo",
            "--data",
            "beck.csv",
            "--area-km2",
            100,
            "--port",
            0,
            "--pace",
            0.2,
            until=r"http://\S+/forecast",
        )
        with httpx.Client(trust_env=False) as client:
            first = client.get(demo.match[0]).json()
            wait_for(lambda: client.get(demo.match[0]).json()["issued_at"] > first["issued_at"])
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
    assert (len(first["steps"]), first["replay"]) == (48, False)
    assert "replay of beck.csv" in demo.log.read_text()
    assert not (tmp_path / "live.db").exists()
