"""Readings in any order in, readings in order of time out, in constant memory.

Sorted runs go to a temporary file and are merged a window of time at a time. Two values for one time
therefore always meet, however far apart the file has them, and a counter is differenced in order.
"""

import tempfile
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bankfull.formats import limits
from bankfull_models.arrays import Ints

READING = np.dtype([("time", "i8"), ("value", "f8"), ("line", "u4"), ("series", "u2"), ("quality", "u1")])
Readings = NDArray[Any]
"""Of `READING`."""

PIECE_READINGS = 200_000
_INDEX_EVERY = 250
_BYTES_IN_MEMORY = 16 * limits.MIB


def join(parts: list[Readings]) -> Readings:
    return np.concatenate([part.view(f"V{READING.itemsize}") for part in parts]).view(READING)


class Spool:
    def __init__(self, settle: Callable[[Readings], Readings]) -> None:
        """`settle` is given sorted readings, and leaves one for each series and time."""
        self._settle = settle
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 - see close().
        self._waiting: list[Readings] = []
        self._waiting_count = self._count = 0
        self._runs: list[tuple[int, int, Ints]] = []
        """Each run's offset, its length, and the time of every so many of its readings and of its last."""

    def close(self) -> None:
        self._file.close()

    def add(self, readings: Readings) -> None:
        self._waiting.append(readings)
        self._waiting_count += len(readings)
        self._count += len(readings)
        limits.check(self._count, limits.READINGS, "readings")
        if self._waiting_count >= PIECE_READINGS:
            self._write_run()

    def windows(self) -> Iterator[Readings]:
        """Everything added, sorted by time and then series."""
        self._write_run()
        if not self._runs:
            return
        marks = np.sort(np.concatenate([index for _, _, index in self._runs]))
        edges = np.unique(np.append(marks[:: max(1, PIECE_READINGS // _INDEX_EVERY)], marks[-1] + 1))
        for start, end in pairwise(edges):
            yield self._sorted([self._read(*run, start, end) for run in self._runs])

    def _sorted(self, parts: list[Readings]) -> Readings:
        readings = join(parts)
        order = np.argsort(readings["time"] * limits.COLUMNS + readings["series"], kind="stable")
        return self._settle(readings.take(order))

    def _write_run(self) -> None:
        if self._waiting_count:
            run = self._sorted(self._waiting)
            index = np.append(run["time"][::_INDEX_EVERY], run["time"][-1])
            self._runs.append((self._file.tell(), len(run), index))
            self._file.write(run.tobytes())
        self._waiting, self._waiting_count = [], 0

    def _read(self, offset: int, length: int, index: Ints, start: int, end: int) -> Readings:
        if index[0] >= end or index[-1] < start:
            return np.empty(0, READING)
        first = max(0, int(np.searchsorted(index, start)) - 1) * _INDEX_EVERY
        last = min(length, int(np.searchsorted(index, end)) * _INDEX_EVERY)
        self._file.seek(offset + first * READING.itemsize)
        near = np.frombuffer(self._file.read((last - first) * READING.itemsize), READING)
        return near[np.searchsorted(near["time"], start) : np.searchsorted(near["time"], end)]
