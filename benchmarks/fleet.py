"""The hourly cycle of a real `bankfull worker`, beside the bare database reads and writes of the same rows.

Usage: python benchmarks/fleet.py --catchments N [--database postgres|sqlite] [--json]

Every catchment has its own model row (default method, 48 leads), gauges, filter states and three thresholds;
a fifth are in flood or about to be. `cold_cycle_seconds` is the worker's first cycle, which starts its
processes and loads the compiled kernels. `cycle_seconds` is the slower of the next two. Above 100 catchments
no model is cached: each cycle reads and parses them all. Exits 1 where a target is missed.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path

import numpy as np

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

from bankfull.operations.forecasting.cycle import BATCH_SIZE
from bankfull.store import partitions, rain_forecasts, tables
from bankfull.store.database import bulk_insert
from bankfull.times import HOUR
from bankfull_models.forecast import RainForecast
from benchmarks.deployed import Memory, deployed
from tests.faults.deployment import logged
from tests.fleet import COPIED_HOURS, FIRST
from tests.processes import wait_for
from tests.site import hour

TARGET_SECONDS = {("postgres", 10_000): 60, ("sqlite", 1000): 8}
TARGET_MB = 2000


def floor_seconds(database, count, at):
    """One process reads what the cycle after `at` reads, and writes rows like those it writes."""
    started = time.perf_counter()
    for first in range(1, count + 1, BATCH_SIZE):
        keys = f"BETWEEN {first} AND {first + BATCH_SIZE - 1}"
        own = f"WHERE catchment_key {keys}"
        with database.read() as tx:

            def read(query, tx=tx):
                return tx.exec_driver_sql(f"SELECT {query}").all()

            read(f"* FROM catchments WHERE key {keys}")
            gauges = read(f"series.* FROM catchment_gauges JOIN series ON key = series_key {own}")
            read(f"origin, fitted_until, provenance, document FROM models {own}")
            read(f"catchment_key, time, signature FROM checkpoints {own}")
            series = ", ".join(str(gauge.key) for gauge in gauges)
            read(f"* FROM readings WHERE series_key IN ({series}) AND time >= {at - HOUR}")
            read(f"* FROM rain_forecasts {own}")
            read(f"* FROM warnings WHERE active_for {keys}")
            states = read(f"{', '.join(tables.checkpoints.c.keys())} FROM checkpoints {own} AND time = {at}")
            paused = time.perf_counter()
            issued = read(f"{', '.join(tables.forecasts.c.keys())} FROM forecasts {own} AND issued_at = {at}")
            started += time.perf_counter() - paused  # only to have rows to write
        with database.write() as tx:
            tx.exec_driver_sql(f"DELETE FROM checkpoints {own} AND time = {at - HOUR}")
            for table, rows in ((tables.checkpoints, states), (tables.forecasts, issued)):
                bulk_insert(tx, table, [(key, at + HOUR, *rest) for key, _, *rest in rows])
            tx.exec_driver_sql(f"UPDATE digests SET issued_at = {at + HOUR} {own}")
            tx.exec_driver_sql(f"UPDATE catchments SET latest_issue = {at + HOUR} WHERE key {keys}")
    return time.perf_counter() - started


def add_history(database, days):
    """Hourly readings and forecasts before the fleet's own. The old forecasts are empty, to spare the disk."""
    times = hour(np.arange(-24 * days, 0) + FIRST - COPIED_HOURS)
    hours = (
        f"WITH RECURSIVE hours(t) AS (SELECT CAST({times[0]} AS BIGINT) "
        f"UNION ALL SELECT t + {HOUR} FROM hours WHERE t < {times[-1]})"
    )
    with database.write() as tx:
        for table in (tables.readings, tables.forecasts):
            partitions.make_room(tx, table, times)
        tx.exec_driver_sql(
            f"INSERT INTO readings ({', '.join(tables.readings.c.keys())}) {hours} "
            "SELECT key, t, 0, 1, 0, 0, 0, t FROM series, hours ORDER BY key, t"
        )
        tx.exec_driver_sql(
            f"INSERT INTO forecasts ({', '.join(tables.forecasts.c.keys())}) {hours} "
            "SELECT key, t, 1, '', '', '' FROM catchments, hours ORDER BY key, t"
        )
        if database.is_postgres:
            tx.exec_driver_sql("ANALYZE")
            tx.exec_driver_sql("CHECKPOINT")


def add_rain_forecasts(database, count, members):
    rain_mm = np.random.default_rng(0).exponential(0.3, (members, 72))
    forecast = RainForecast(issued_at=hour(FIRST - 1), start=hour(FIRST), rain_mm=rain_mm)
    with database.write() as tx:
        for key in range(1, count + 1):
            rain_forecasts.add(tx, key, rain_forecasts.StoredRainForecast(forecast, "benchmark", hour(FIRST)))


def measure(kind, count, history_days, rain_members):
    with deployed(kind, count) as (fleet, deployment):
        database, rows = fleet.site.service.database, iter(range(FIRST, FIRST + 9))
        if rain_members:
            add_rain_forecasts(database, count, rain_members)
        worker = deployment.worker()
        memory = Memory(worker)

        def cycle_seconds():
            done = len(logged(worker, "cycle finished"))
            fleet.report(row := next(rows))
            deployment.come_due(row)
            [cycle] = wait_for(lambda: logged(worker, "cycle finished")[done:], 1800, "the cycle's end")
            assert cycle.get("issued") == count, cycle
            return cycle["seconds"]

        figures = {
            "catchments": count,
            "database": kind,
            "cores": os.cpu_count(),
            "rain_members": rain_members,
        }
        figures["cold_cycle_seconds"] = cycle_seconds()
        figures["cycle_seconds"] = max(cycle_seconds(), cycle_seconds())
        if history_days:
            add_history(database, history_days)
            figures["history_days"] = history_days
            figures["long_history_cycle_seconds"] = max(cycle_seconds(), cycle_seconds())
        figures["peak_memory_mb"] = memory.stop()
        worker.terminate()
        worker.wait()
        figures["floor_seconds"] = round(floor_seconds(database, count, hour(next(rows) - 1)), 3)
        figures["ratio_to_floor"] = round(figures["cycle_seconds"] / figures["floor_seconds"], 1)
        figures["ms_per_catchment"] = round(1000 * figures["cycle_seconds"] / count, 2)
        with database.read() as tx:
            figures["flood_warnings"] = tx.exec_driver_sql(
                "SELECT count(*) FROM warnings WHERE kind = 'flood' AND cleared_at IS NULL"
            ).scalar()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--catchments", type=int, default=1000)
    parser.add_argument("--database", choices=("postgres", "sqlite"), default="postgres")
    parser.add_argument(
        "--history-days", type=int, default=0, help="then add this much history, and time again"
    )
    parser.add_argument("--rain-members", type=int, default=0, help="give each a rain forecast of this many")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    if given.catchments < 1:
        parser.error("--catchments should be at least 1")
    figures = measure(given.database, given.catchments, given.history_days, given.rain_members)
    print(
        json.dumps(figures)
        if given.json
        else "\n".join(f"{name:28}{value}" for name, value in figures.items())
    )
    slowest = max(figures["cycle_seconds"], figures["cold_cycle_seconds"])
    return slowest > TARGET_SECONDS.get((given.database, given.catchments), slowest) or (
        figures["peak_memory_mb"] > TARGET_MB
    )


if __name__ == "__main__":
    sys.exit(main())
