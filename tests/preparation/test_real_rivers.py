"""The checks on real records, where nearly every flag is a false alarm."""

import json
from functools import cache

import numpy as np
import pytest

from bankfull.formats.reader import read_file
from bankfull.formats.table import ReadOptions
from bankfull.operations.records import choose_columns, prepare_table, to_gauge
from bankfull.times import parse_time
from bankfull_models.preparation.prepare import prepare
from bankfull_models.quantities import Quantity
from tests.preparation.rivers import DAY, HOUR

RIVERS = ["yellow_river_ion", "severn_plynlimon", "hupsel", "horte"]
DAILY = ["cotter_gingera", "queanbeyan_tinderry", "leaf_river", "rio_nutria", "williams_fork", "pemigewasset"]


@cache
def read(reference, name):
    entry = json.loads((reference / "data/catalog.json").read_text())[name]
    return read_file(reference / "data" / entry["file"], ReadOptions()), entry["area_km2"]


def rises_rejected(prepared, column):
    """Times of readings that stood above the one before and were taken for a spike or a jump."""
    rising = set(column.times[1:][np.diff(column.values) > 0].tolist())
    suspects = (f.time for f in prepared.flags if f.gauge == column.name and f.check in ("spike", "jump"))
    return [time for time in suspects if time in rising]


@pytest.mark.parametrize("name", [*RIVERS, "cance_sarras_4months"])
@pytest.mark.parametrize("knows_area", [True, False])
def test_no_rise_is_rejected_wherever_the_record_begins(reference, name, knows_area):
    table, area_km2 = read(reference, name)
    chosen = choose_columns(table.columns)
    gauges, flow = [to_gauge(*pair) for pair in chosen], chosen[0][0]
    for start in flow.times[:: max(len(flow.times) // 20, 720)]:
        prepared = prepare(
            gauges,
            start=start,
            stop=flow.times[-1],
            step_seconds=HOUR,
            quantity=Quantity.FLOW,
            area_km2=area_km2 if knows_area else None,
        )
        assert not rises_rejected(prepared, flow)


@pytest.mark.parametrize(
    ("name", "step"), [*((name, step) for name in RIVERS for step in (HOUR, DAY)), *((n, DAY) for n in DAILY)]
)
def test_false_flags_are_rare(reference, name, step):
    table, area_km2 = read(reference, name)
    loaded = prepare_table(table, area_km2=area_km2, step_seconds=step)
    flow = choose_columns(table.columns)[0][0]
    assert not rises_rejected(loaded, flow)
    assert len(loaded.flags) < 0.005 * len(flow.times)
    assert not loaded.warnings


def test_the_carlisle_flood_of_2005_passes_without_rain(reference):
    table, _ = read(reference, "eden_carlisle_levels")
    others = [column.name for column in table.columns if column.gauge != "sheepmount"]
    loaded = prepare_table(table, target="sheepmount", upstream=others)
    peak = loaded.record.times[np.nanargmax(loaded.record.target)]
    assert abs(peak - parse_time("2005-01-08", "")) < DAY
    assert not [flag for flag in loaded.flags if abs(flag.time - peak) < 10 * DAY]
    assert len(loaded.flags) < 0.0005 * len(loaded.record)


def test_four_sound_rain_gauges_and_five_level_gauges_pass(reference):
    table, _ = read(reference, "calder_levels_15min")
    others = [c.name for c in table.columns if c.quantity is Quantity.LEVEL and c.gauge != "mytholmroyd"]
    loaded = prepare_table(table, target="mytholmroyd", upstream=others)
    assert loaded.record.step_seconds == 900
    assert not loaded.flags


def test_missing_winters_and_inflated_rain_are_warned_of(reference):
    table, area_km2 = read(reference, "south_chickamauga")
    said = " ".join(prepare_table(table, area_km2=area_km2).warnings)
    assert "no flow for Nov, Dec, Jan, Feb, Mar, Apr" in said
    assert "rain is probably inflated" in said
