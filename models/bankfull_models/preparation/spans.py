"""How long a period each total covers, where the source does not say."""

import numpy as np
from numpy.typing import NDArray

from bankfull_models.arrays import Ints
from bankfull_models.preparation.steps import DAY

LONGEST_SPAN = DAY
GAPS_CONSULTED = 24
"""Pass this many earlier times in front, and a batch gets the spans it would have had in one file."""


def infer_spans(times: Ints) -> Ints:
    """Seconds that each total covers: the lower median of the five gaps up to it.

    So a missing row leaves a hole instead of stretching the next reading. A much longer spacing may be a link
    that loses rows, and taking it for longer totals would lose rain unseen; it is believed only once three
    quarters of the last 24 gaps show it. The first rows borrow the leading gaps; a lone reading gets zero, for
    unknown. `times` rise strictly, and should include those of rows without a value.
    """
    if len(times) < 2:
        return np.zeros(len(times), dtype=np.int64)
    gaps = np.minimum(np.diff(times), LONGEST_SPAN).astype(np.int32)
    if gaps.min() == gaps.max():
        return np.full(len(times), gaps[0], dtype=np.int64)
    width = min(5, len(gaps))
    medians = _ranked(gaps, width, (width - 1) // 2)
    lately = np.concatenate([np.full(width, medians[0]), medians])
    padded = np.concatenate([np.full(GAPS_CONSULTED, medians[0]), gaps])
    usually = _ranked(padded, GAPS_CONSULTED, GAPS_CONSULTED // 4 - 1)
    spans = np.where(lately > 1.5 * usually, usually, lately).astype(np.int64)
    spans[1:] = np.minimum(spans[1:], gaps)
    return spans


def _ranked(gaps: NDArray[np.int32], width: int, rank: int) -> NDArray[np.int32]:
    """The gap of that rank in each run of `width`."""
    return np.sort(np.lib.stride_tricks.sliding_window_view(gaps, width), axis=1)[:, rank]
