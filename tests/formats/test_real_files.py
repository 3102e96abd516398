"""Every real file is read as an independent reading of it has it, or refused for a stated reason."""

import json
from collections import defaultdict

import fewsxml
import numpy as np
import pandas as pd
import pytest

from bankfull.errors import InvalidInputError
from bankfull.formats.numeric import read_numbers
from bankfull.formats.reader import read_file
from bankfull.formats.table import ReadOptions

USGS = {"00060": ("flow_m3s", 0.3048**3), "00065": ("level_m", 0.3048), "00045": ("rain_mm", 25.4)}
EA = {"-flow-": "flow_m3s", "-level-": "level_m", "-rainfall-": "rain_mm", "-temperature-": "temp_c"}
REFUSED = {
    "no river or weather series": ["cap/*", "*.xsd", "export_v1.34*", "iv_multiple_methods.json", "zrxp_*"],
    "no readings": [
        "station*",
        "measures_*",
        "iv_no_series.json",
        "v0_monitoring*",
        "v0_time_series*",
        "v1_daily_empty*",
        "v1_daily_null*",
    ],
    "error message": ["*error_400*"],
    "states no unit": ["toa5_*"],
}


def rdb(path):
    frame = pd.read_csv(path, sep="\t", comment="#", dtype=str, usecols=lambda _: True).iloc[1:]
    times = (
        frame.datetime + frame.tz_cd.map({"EST": "-05:00", "EDT": "-04:00"})
        if "tz_cd" in frame
        else frame.datetime
    )
    for header in frame:
        if not header.endswith("_cd") and (found := USGS.get(header[3:8])):
            yield found[0], times, frame[header].astype(float) * found[1]


def ea(path):
    is_csv = path.suffix == ".csv"
    frame = pd.read_csv(path) if is_csv else pd.DataFrame(json.loads(path.read_bytes())["items"])
    for measure, rows in frame.groupby(frame.measure.map(str)):
        if "groundwater" not in measure:
            yield next(name for word, name in EA.items() if word in measure), rows.dateTime, rows.value


def legacy(path):
    for series in json.loads(path.read_bytes())["value"]["timeSeries"]:
        if found := USGS.get(series["name"].split(":")[2]):
            rows = pd.DataFrame(series["values"][0]["value"])
            yield found[0], rows.dateTime, rows.value.astype(float).replace(-999999, np.nan) * found[1]


def water_data(path):
    frame = pd.DataFrame(feature["properties"] for feature in json.loads(path.read_bytes())["features"])
    for (code, _), rows in frame.groupby(["parameter_code", "time_series_id"]):
        yield USGS[code][0], rows.time, rows.value.astype(float) * USGS[code][1]


def open_meteo(path):
    payload = json.loads(path.read_bytes())
    frame = pd.DataFrame(payload["hourly"])
    if payload["hourly_units"]["time"] == "unixtime":
        times = pd.to_datetime(frame.time, unit="s")
    else:
        times = pd.to_datetime(frame.time).dt.tz_localize(payload["timezone"])
    for header in frame.filter(regex=r"^(temperature_2m|precipitation(_member\d+)?)$"):
        yield "temp_c" if header.startswith("temp") else "rain_mm", times, frame[header]


def pi_json(path):
    for series in json.loads(path.read_bytes())["timeSeries"]:
        rows = pd.DataFrame(series["events"])
        yield "level_m", rows.date + "T" + rows.time + "+01:00", rows.value.astype(float)


def pi_xml(path, quantity="flow_m3s"):
    for series in fewsxml.read(str(path)).series:
        times = [f"{event.date}T{event.time}" for event in series.event]
        yield quantity, times, pd.Series([float(event.value) for event in series.event]).replace(-999, np.nan)


READINGS = {
    "*.rdb": rdb,
    "ea_*.csv": ea,
    "readings_*": ea,
    "usgs-nwis/*": legacy,
    "usgs-ogc/*": water_data,
    "open-meteo/*": open_meteo,
    "fews-pi/*.json": pi_json,
    "fews-pi/*.xml": pi_xml,
}


def assert_same(table, expected):
    def listed(quantity, times, values):
        rounded = [f"{value + 0.0:.7g}" for value in np.asarray(values, dtype=float)]
        return str(quantity), sorted(zip(times, rounded, strict=True))

    theirs = [
        listed(quantity, [int(time.timestamp()) for time in pd.to_datetime(times, utc=True)], values)
        for quantity, times, values in expected
    ]
    assert theirs
    assert sorted(listed(c.quantity, c.times.tolist(), c.values) for c in table.columns) == sorted(theirs)


def test_every_agency_file(reference):
    outcomes = defaultdict(list)
    for path in [*reference.glob("data/raw/*"), *reference.glob("feeds/samples/*/*")]:
        reason = next((words for words, names in REFUSED.items() if any(map(path.match, names))), None)
        outcomes[bool(reason)].append(path)
        if reason:
            with pytest.raises(InvalidInputError, match=reason):
                read_file(path)
        else:
            independent = next(read for pattern, read in READINGS.items() if path.match(pattern))
            assert_same(read_file(path), independent(path))
    assert len(outcomes[False]) >= 20


def test_files_that_name_no_unit_are_read_once_it_is_given(reference):
    path = reference / "data/raw/zrxp_oberammergau.dat"
    frame = pd.read_csv(path, sep=" ", comment="#", header=None, dtype={0: str})
    times = pd.to_datetime(frame[0], format="%Y%m%d%H%M")
    assert_same(read_file(path, ReadOptions(column=("value=flow_m3s",))), [("flow_m3s", times, frame[1])])

    path = reference / "data/raw/toa5_promice_10min.dat"
    frame = pd.read_csv(path, skiprows=[0, 2, 3], na_values="NAN")
    table = read_file(
        path,
        ReadOptions(column=("Asp_temp_L=temp_c", "Rain_amount_L=rain_mm"), cumulative=("Rain_amount_L",)),
    )
    assert table.columns[0].values == pytest.approx(frame.Asp_temp_L.to_numpy(), nan_ok=True)
    assert np.nansum(table.columns[1].values) == pytest.approx(frame.Rain_amount_L.diff().clip(lower=0).sum())


def test_a_sparse_fews_export_keeps_each_events_own_time(reference):
    options = ReadOptions(column=("vullingsgraad=level_m",), unit=("vullingsgraad=m",))
    path = reference / "feeds/samples/fews-pi/export_v1.34.xml"
    for each in (path, path.with_suffix(".json")):
        assert_same(read_file(each, options), pi_xml(path, "level_m"))


def test_a_clean_record_and_an_undated_table(reference):
    path = reference / "data/network/calder_levels_15min.csv"
    frame = pd.read_csv(path, index_col="time")
    np.testing.assert_equal(
        {c.name: c.values for c in read_file(path).columns}, {n: frame[n].to_numpy() for n in frame}
    )
    path = reference / "data/topmodel/huagrahuma.csv"
    frame = pd.read_csv(path)
    np.testing.assert_equal(read_numbers(path), {name: frame[name].to_numpy() for name in frame})
