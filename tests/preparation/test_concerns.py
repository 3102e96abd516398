from dataclasses import replace

import numpy as np
import pytest

from bankfull_models.preparation.concerns import concerns
from bankfull_models.record import Record
from tests.preparation.rivers import DAY, START, river

RAIN, FLOW = river(1100, DAY)
SOUND = Record(start=START, step_seconds=DAY, target=FLOW, rain_mm=RAIN, area_km2=500)
MONTHS = SOUND.times.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1


def test_a_sound_record_raises_none():
    assert concerns(SOUND) == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"target": np.where(np.isin(MONTHS, [12, 1, 2]), np.nan, FLOW)}, "no flow for Dec, Jan, Feb,"),
        ({"target": np.where(np.arange(1100) % 2, np.nan, FLOW)}, "missing or unusable for 50%"),
        ({"target": np.where(np.arange(1100) < 20, FLOW, np.nan)}, "only 20.0 days of flow"),
        ({"target": FLOW * np.nan}, "no usable flow"),
        ({"target": FLOW * 35.3}, "more than fell"),
        ({"target": FLOW / 1000}, "only a desert"),
        ({"rain_mm": RAIN * 4}, "more than could evaporate"),
        ({"rain_mm": RAIN * 25.4}, "Such falls are very rare"),
        ({"rain_mm": RAIN * 0}, "zero throughout"),
        ({"rain_mm": RAIN * np.nan}, "missing or incomplete for 100%"),
        ({"rain_cover": np.full(1100, 0.75)}, "missing or incomplete for 100%"),
    ],
)
def test_each_fault_is_named(change, words):
    assert words in " ".join(concerns(replace(SOUND, **change)))
