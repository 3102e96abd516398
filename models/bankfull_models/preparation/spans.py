"""How long a period each total covers, where the source does not say."""

import numpy as np

from bankfull_models.arrays import Ints
from bankfull_models.preparation.steps import DAY

LONGEST_SPAN = DAY
GAPS_CONSULTED = 5
"""Pass this many earlier times in front, and a batch gets the spans it would have had in one file."""


def infer_spans(times: Ints) -> Ints:
    """Seconds that each total covers: the lower median of the five gaps up to it.

    So a missing row leaves a hole instead of stretching the next reading, and a new spacing is followed
    by its third row. The first rows borrow the leading gaps; a lone reading gets zero, for unknown.
    `times` rise strictly, and should include those of rows without a value.
    """
    if len(times) < 2:
        return np.zeros(len(times), dtype=np.int64)
    gaps = np.minimum(np.diff(times), LONGEST_SPAN).astype(np.int32)
    width = min(GAPS_CONSULTED, len(gaps))
    windows = np.lib.stride_tricks.sliding_window_view(gaps, width)
    usual = np.sort(windows, axis=1)[:, (width - 1) // 2]
    spans = np.concatenate([np.full(width, usual[0]), usual]).astype(np.int64)
    spans[1:] = np.minimum(spans[1:], gaps)
    return spans
