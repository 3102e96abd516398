"""Uploading a long CSV to a real `bankfull serve`, beside pandas loading it into a table with the same key.

Usage: python benchmarks/importing.py [--readings N ...] [--database sqlite|postgres] [--json]

Each size has a new database and server. The file has one flow reading a row, a minute apart. Memory is the
server's whole. pandas runs on the first size alone, into SQLite. Exits 1 where a target is missed.
"""

import argparse
import json
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

from bankfull.formats.clean_csv import Times, csv_chunks
from benchmarks.deployed import Memory, deployed

PART = 100_000
TARGET_SECONDS_A_MILLION, TARGET_MB = 15, 500


def write(path, count, end):
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, count, PART):
            minutes = np.arange(start, min(start + PART, count)) - count
            columns = {"time": Times(end + 60 * minutes), "flow_m3s": random.lognormal(2, size=len(minutes))}
            file.writelines(csv_chunks(columns, digits=5, header=not start))


def pandas_seconds(path):
    started = time.perf_counter()
    frame = pd.read_csv(path)
    frame["time"] = pd.to_datetime(frame["time"], format="ISO8601").dt.as_unit("s").astype("int64")
    with closing(sqlite3.connect(path.with_suffix(".db"))) as connection:
        connection.execute(
            "CREATE TABLE readings (series, time, revision, flow_m3s, "
            "PRIMARY KEY (series, time, revision)) WITHOUT ROWID"
        )
        frame.assign(series=1, revision=1).to_sql("readings", connection, if_exists="append", index=False)
    return time.perf_counter() - started


def measure(kind, count, with_peer):
    with deployed(kind, 0, max_upload_mb=4000) as (_, deployment):
        write(path := deployment.folder / "readings.csv", count, deployment.site.now)
        deployment.site.create()
        server = deployment.serve("--no-worker")
        memory, started = Memory(server), time.perf_counter()
        with path.open("rb") as file:
            headers = {"Content-Type": "text/csv"}
            answer = server.api.post(
                "/v1/catchments/river/readings", content=file, headers=headers, timeout=3600
            )
        seconds = time.perf_counter() - started
        assert answer.json().get("added") == count, answer.text
        figures = {
            "readings": count,
            "database": kind,
            "seconds": round(seconds, 2),
            "peak_memory_mb": memory.stop(),
        }
        if with_peer:
            theirs = pandas_seconds(path)
            figures |= {"pandas_seconds": round(theirs, 2), "ratio_to_pandas": round(seconds / theirs, 2)}
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--readings", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--database", choices=("sqlite", "postgres"), default="sqlite")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    runs = [measure(given.database, count, count == given.readings[0]) for count in given.readings]
    lines = (", ".join(f"{name} {value}" for name, value in run.items()) for run in runs)
    print(json.dumps(runs) if given.json else "\n".join(lines))
    return any(
        run["seconds"] > TARGET_SECONDS_A_MILLION * max(run["readings"] / 1e6, 1)
        or run["peak_memory_mb"] > TARGET_MB
        for run in runs
    )


if __name__ == "__main__":
    sys.exit(main())
