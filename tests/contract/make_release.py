"""The recipe for what a release stores: `python -m tests.contract.make_release NUMBER`.

It writes releases/NUMBER, which is then never changed: a database, a backup of it, a model file for each
method, and what that release read from them. All of it comes from a simulated river.
"""

import json
import lzma
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np

from bankfull.feeds import addresses
from bankfull.store import catchments, models
from bankfull.times import iso
from bankfull_models import methods
from bankfull_models.forecast import Outlook
from bankfull_models.quantities import Quantity
from bankfull_models.record import Record
from tests.processes import Processes
from tests.site import AREA_KM2, HISTORY, STORM, Site, csv, hour, river, town_level

RELEASES = Path(__file__).with_name("releases")
FIRST, NOW = HISTORY - 1500, STORM + 8
READS = (
    "/v1/catchments",
    "/v1/series",
    f"/v1/series/river.flow_m3s/readings?revisions=true&start={iso(hour(NOW - 12))}",
    "/v1/catchments/river/readings?limit=5",
    f"/v1/series/town.level_m/estimates?start={iso(hour(HISTORY))}",
    "/v1/catchments/river/models",
    "/v1/catchments/river/forecasts",
    "/v1/catchments/town/forecast",
    "/v1/catchments/river/rain-forecasts",
    "/v1/warnings?state=all",
    "/v1/webhooks",
    "/v1/feeds",
    "/v1/audit",
)


def run_model(text):
    """A model file's forecast of the storm, straight from the simulated arrays."""
    model, rows = methods.from_json(text), slice(FIRST, NOW + 1)
    flow, common = river()["flow_m3s"][rows], {"start": hour(FIRST), "step_seconds": 3600}
    record = Record(**common, target=flow, rain_mm=river()["rain_mm"][rows], area_km2=AREA_KM2)
    if model.method == "routing":
        record = Record(
            **common, target=town_level()[rows], quantity=Quantity.LEVEL, upstream={"river.flow_m3s": flow}
        )
    forecast = model.forecast(model.advance(model.initial_state(hour(FIRST - 1)), record), Outlook())
    return np.column_stack([forecast.mean, forecast.quantiles])[[0, 5, 23]].tolist()


def fill(site):
    rating = {"segments": [{"lower_m": 0, "upper_m": 5, "coefficient": 10, "offset_m": 0, "exponent": 2}]}
    site.create(
        name="Hørte",
        thresholds=[{"name": "Bank", "level_m": 1.5}],
        ratings=[rating],
        latitude=59,
        longitude=9,
    )
    site.create("town", area_km2=None, upstream=["river"])
    site.now, level = hour(NOW), town_level()
    level[HISTORY + 5 : HISTORY + 9] = np.nan
    site.upload(csv(FIRST, NOW + 1))
    site.upload(csv(FIRST, NOW + 1, {"level_m": level}), "town")
    site.upload(f"time,flow_m3s\n{iso(hour(NOW - 11))},1.5\n".encode())
    site.call(
        "POST", "/v1/series/river.flow_m3s/rulings", json={"start": iso(hour(NOW - 11)), "ruling": "reject"}
    )
    steps = [{"valid_at": iso(hour(NOW + n)), "rain_mm": [0, 2]} for n in range(1, 4)]
    site.call(
        "POST", "/v1/catchments/river/rain-forecasts", json={"issued_at": iso(hour(NOW)), "steps": steps}
    )
    for id, method in (("river", "young2002"), ("river", "extended"), ("town", "routing")):
        job = site.job(f"/v1/catchments/{id}/recalibrations", method=method, activate=True)
        assert job["status"] == "succeeded", job["reason"]
    site.job("/v1/catchments/town/patches")
    site.call("POST", "/v1/webhooks", 201, json={"url": "https://receiver.example/hook"})
    site.call(
        "POST",
        "/v1/feeds",
        201,
        json={"catchment": "river", "source": {"service": "url", "url": "https://logger.example/river.csv"}},
    )
    site.tick(NOW)
    site.call("POST", f"/v1/warnings/{site.get('/v1/warnings')['items'][0]['id']}/acknowledge")


def make(folder, scratch):
    site = Site(f"sqlite:///{scratch / 'release.db'}")
    fill(site)
    with site.service.database.read() as tx:
        keys = catchments.keys_by_id(tx)
        stored = models.load(tx, [(keys["river"], 1), (keys["river"], 2), (keys["town"], 1)])
    files = {json.loads(model.document)["method"]: model.document for model in stored.values()}
    expected = {
        "now": site.now,
        "authorization": site.api.headers["Authorization"],
        "answers": {path: site.get(path) for path in READS},
        "models": {method: run_model(text) for method, text in files.items()},
    }
    folder.mkdir(parents=True)
    for method, text in files.items():
        (folder / f"{method}.json").write_text(text)
    (folder / "expected.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))
    with Processes(scratch, site.url) as processes:
        processes.run("backup", folder.resolve() / "backup")
    with closing(sqlite3.connect(scratch / "release.db")) as database:
        database.execute("VACUUM INTO ?", [str(scratch / "copy.db")])
    (folder / "database.sqlite.xz").write_bytes(lzma.compress((scratch / "copy.db").read_bytes()))


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as temporary,
        mock.patch.object(addresses, "resolve", side_effect=OSError),
    ):
        make(RELEASES / sys.argv[1], Path(temporary))
