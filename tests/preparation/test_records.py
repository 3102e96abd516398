import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.formats.table import ReadOptions
from bankfull.operations.records import infer_step, load_record
from bankfull.times import iso, parse_time
from bankfull_models.quantities import Quantity
from tests.preparation.rivers import DAY, HOUR, START


@pytest.fixture
def load(tmp_path):
    """Load a file whose n-th column holds n + 1 in every row, or else the given rows."""

    def load(header, times=range(START, START + 6 * HOUR, HOUR), rows=None, **choices):
        rows = rows or [",".join(str(n + 1) for n in range(len(header.split(","))))] * len(times)
        lines = [f"time,{header}", *(f"{iso(time)},{row}" for time, row in zip(times, rows, strict=True))]
        (tmp_path / "river.csv").write_text("\n".join(lines) + "\n")
        return load_record(tmp_path / "river.csv", ReadOptions(), **choices)

    return load


def test_flow_comes_before_level(load):
    loaded = load("level_m,flow_m3s,rain_mm,temp_c,pet_mm", area_km2=10)
    record = loaded.record
    assert [record.target[0], record.rain_mm[0], record.temp_c[0], record.pet_mm[0]] == [2, 3, 4, 5]
    assert (record.start, len(record), record.step_seconds, record.area_km2) == (START, 6, HOUR, 10)
    assert "Using flow_m3s at steps of 1 h, with rain_mm, temp_c, pet_mm." in loaded.notes
    assert load("level_m,rain_mm").record.quantity is Quantity.LEVEL


@pytest.mark.parametrize("name", ["b", "level_m_b", " Level_M_B"])
def test_columns_are_named_with_or_without_their_quantity(load, name):
    loaded = load("level_m_a,level_m_b", target=name, upstream=["a", "level_m_a"])
    assert (loaded.target, list(loaded.record.upstream)) == ("level_m_b", ["level_m_a"])


@pytest.mark.parametrize(
    ("rain", "expected"), [("rain_mm,rain_mm_a", 3), ("rain_mm,rain_mm_b", 2), ("rain_mm_b,rain_mm_c", 2.5)]
)
def test_rain_is_the_targets_own_else_the_plain_else_all(load, rain, expected):
    assert load(f"flow_m3s_a,{rain}").record.rain_mm[0] == expected


@pytest.mark.parametrize(
    ("header", "choices", "words"),
    [
        ("flow_m3s_a,flow_m3s_b", {}, "--target: flow_m3s_a, flow_m3s_b"),
        ("flow_m3s_a,level_m_a", {"target": "a"}, "could be several columns"),
        ("flow_m3s,rain_mm", {"target": "rain_mm"}, "not a flow or level column"),
        ("flow_m3s", {"upstream": ["x"]}, "--upstream: 'x'"),
        ("flow_m3s", {"upstream": ["flow_m3s"]}, "is the target"),
        ("rain_mm", {}, "no flow or level"),
        ("flow_m3s", {"area_km2": float("nan")}, "area must be"),
        ("flow_m3s", {"step_seconds": 7}, "step must be"),
        ("flow_m3s", {"times": [START]}, "too few readings"),
        ("flow_m3s", {"times": range(START, START + 70 * DAY, 7 * DAY)}, "every 7 days"),
    ],
)
def test_what_cannot_be_chosen_is_refused(load, header, choices, words):
    with pytest.raises(InvalidInputError, match=words):
        load(header, **choices)


@pytest.mark.parametrize("stray", ["1919-04-14", "2091-04-14"])
def test_a_mistyped_year_is_named(load, stray):
    times = sorted([*range(START, START + DAY, HOUR), parse_time(stray, "")])
    with pytest.raises(InvalidInputError, match=f"{stray}T00:00:00Z, far from the rest"):
        load("flow_m3s", times)


def test_too_many_steps_are_refused(load):
    times = [first + 900 * k for first in (START - 70_000 * DAY, START + 50_000 * DAY) for k in range(5)]
    with pytest.raises(TooLargeError, match="year"):
        load("flow_m3s", times)


@pytest.mark.parametrize(
    ("minutes", "step"),
    [
        ([5], 900),
        ([14, 16], 900),
        ([15] * 50 + [5000], 900),
        ([20], HOUR),
        ([30], HOUR),
        ([15] * 96 + [60] * 72, HOUR),
        ([60, 60, 120], HOUR),
        ([180], DAY),
        ([1380, 1440, 1500], DAY),
    ],
)
def test_the_step_is_the_finest_that_is_filled(minutes, step):
    assert infer_step(60 * np.cumsum(minutes * 10)) == step


def test_a_reading_belongs_to_the_step_that_ends_at_or_after_it(load):
    record = load("flow_m3s", [START + 60, START + HOUR + 60], ["1.0", "1.1"]).record
    assert record.start == START + HOUR
    assert_array_equal(record.target, [1.0, 1.1])


def test_an_empty_cell_is_a_hole_in_the_rain_and_flags_are_counted(load):
    loaded = load("flow_m3s,rain_mm", rows=["1,2", "1,", "1,2", "1,", "1,2", "1,900"])
    assert_array_equal(loaded.record.rain_mm, [2, np.nan, 2, np.nan, 2, np.nan])
    assert "Suspect readings of rain_mm were left out: 1 range." in loaded.notes


def test_rain_spread_over_earlier_steps_is_warned_of(load):
    loaded = load("flow_m3s,rain_mm", range(START + 1800, START + DAY, HOUR))
    assert "up to 30 min before they were read" in loaded.warnings[-1]
