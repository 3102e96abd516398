"""What the checks remember of each gauge, packed into one array: key, length, numbers, and so on."""

from zlib import crc32

import numpy as np

from bankfull_models.arrays import Floats
from bankfull_models.preparation.gauges import Gauge


class Memory:
    """A gauge that is new, or whose numbers were laid out otherwise, starts afresh from zeros."""

    def __init__(self, packed: Floats | None) -> None:
        self._stored: dict[tuple[float, int], Floats] = {}
        self._kept: list[Floats] = []
        at = 0
        while packed is not None and at + 2 < len(packed) and 0 < packed[at + 1] <= len(packed) - at - 2:
            size = int(packed[at + 1])
            self._stored[float(packed[at]), size] = packed[at + 2 : at + 2 + size]
            at += 2 + size

    def recall(self, gauges: list[Gauge], size: int) -> Floats:
        """A row for each gauge, which a check updates in place."""
        rows = np.zeros((len(gauges), size))
        for gauge, row in zip(gauges, rows, strict=True):
            key = float(crc32(f"{gauge.role} {gauge.quantity} {gauge.name}".encode()))
            if (stored := self._stored.get((key, size))) is not None:
                row[:] = stored
            self._kept += (np.array((key, size), dtype=np.float64), row)
        return rows

    def pack(self) -> Floats:
        return np.concatenate(self._kept) if self._kept else np.zeros(0)
