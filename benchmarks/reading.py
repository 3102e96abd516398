"""Reading and writing clean CSV against pandas, and whether memory grows with the file.

Usage: python benchmarks/reading.py [--rows N ...]
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bankfull.formats.clean_csv import Times, csv_chunks, write_csv
from bankfull.formats.reader import stream_file

PART = 100_000


def make(path, rows):
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, rows, PART):
            part = np.arange(start, min(start + PART, rows))
            columns = {
                "time": Times(part * 300),
                "rain_mm": random.exponential(size=len(part)).round(1),
                "flow_m3s": random.lognormal(2, size=len(part)),
            }
            file.writelines(csv_chunks(columns, digits=5, header=not start))


def ours(path):
    start = time.process_time()
    rows = sum(len(piece.columns[0].times) for piece in stream_file(path))
    return rows, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def peer(path):
    import pandas as pd

    start = time.process_time()
    rows = sum(len(piece) for piece in pd.read_csv(path, parse_dates=["time"], chunksize=PART))
    return rows, time.process_time() - start


def writing(path, rows=800_000):
    import pandas as pd

    seconds, random = np.arange(rows) // 5 * 3600, np.random.default_rng(0)
    numbers = {f"q{number}": random.lognormal(2, size=rows) for number in range(9)}
    start = time.process_time()
    write_csv(path, {"issued_at": Times(seconds), "valid_at": Times(seconds), **numbers}, digits=6)
    middle = time.process_time()
    times = pd.to_datetime(seconds, unit="s")
    pd.DataFrame({"issued_at": times, "valid_at": times, **numbers}).to_csv(
        path, index=False, float_format="%.6g"
    )
    return rows, middle - start, time.process_time() - middle


def alone(function, path):
    """In a fresh process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, path).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "readings.csv")
        for rows in parser.parse_args().rows:
            make(path, rows)
            (read, seconds, megabytes), (peer_read, peer_seconds) = alone(ours, path), alone(peer, path)
            assert read == peer_read == rows
            print(
                f"read  {rows:>10,} rows: {seconds:5.1f} s, {seconds / peer_seconds:.2f} x pandas, {megabytes:.0f} MB"
            )
        rows, seconds, peer_seconds = alone(writing, path)
        print(f"write {rows:>10,} rows: {seconds:5.1f} s, {seconds / peer_seconds:.2f} x pandas")


if __name__ == "__main__":
    main()
