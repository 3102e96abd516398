"""The overview of a large fleet, beside reading each latest forecast; and what reviewing warnings costs.

Usage: python -m benchmarks.overview [CATCHMENTS]

The forecasts are scripted, with two thresholds each, and stored on SQLite as real ones are. Times are CPU
times, the least of three. Exits 1 unless the overview is at least three times as fast as the plain way.
"""

import sys
import tempfile
import time

from bankfull.operations import overview
from bankfull.operations.forecasting import saving
from bankfull.operations.forecasting.cycle import BATCH_SIZE
from bankfull.operations.forecasting.documents import Issue
from bankfull.operations.forecasting.status import judge
from bankfull.specs import CatchmentSpec
from bankfull.store import catchments, forecasts
from tests.site import Site
from tests.warnings.rivers import ALERT, FLOOD, say


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def main(count=10_000):
    with tempfile.TemporaryDirectory() as folder:
        site, ids = Site(f"sqlite:///{folder}/fleet.db"), [f"river-{n}" for n in range(count)]
        spec = CatchmentSpec(name="A river at a bridge", thresholds=[ALERT, FLOOD], latitude=52, longitude=-3)
        with site.service.database.write() as tx:
            keys = [catchments.create(tx, id, spec) for id in ids]
            for key in keys:
                catchments.activate(tx, key, 1)

        review, spent = saving.review, []
        saving.review = lambda *given: spent.append(cpu_seconds(lambda: review(*given)))
        for first in range(0, count, BATCH_SIZE):
            say(site, 1, 0.01, 0, ids=ids[first : first + BATCH_SIZE])
        print(f"Review with nothing at risk: {min(spent) / min(count, BATCH_SIZE) * 1e6:.0f} µs a catchment")
        say(site, 2, 0.5, 0.1, ids=ids[:BATCH_SIZE])
        print(f"Review that raises a warning: {spent[-1] / min(count, BATCH_SIZE) * 1e6:.0f} µs a catchment")

        def plain():
            with site.service.database.read() as tx:
                catchments.by_keys(tx, keys)
                for standing, stored in forecasts.latest_of(tx, keys).values():
                    judge(site.service, Issue.model_validate_json(stored.details), standing)

        works = (lambda: overview.as_json(site.service), plain)
        ours, theirs = (min(cpu_seconds(work) for _ in range(3)) for work in works)
        response = site.api.get("/v1/catchments.geojson")
        print(
            f"Overview of {count:,}: {ours:.2f} s against {theirs:.2f} s ({theirs / ours:.1f} times as fast); "
            f"{len(response.content) / 1e6:.1f} MB before compression"
        )
        site.close()
    return theirs < 3 * ours


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
