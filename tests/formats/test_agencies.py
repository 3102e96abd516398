"""Synthetic payloads in each agency's layout, with the faults that the recorded ones lack."""

import pytest

from bankfull.formats.reader import read_payload
from bankfull_models.quantities import Quality
from tests.formats.files import read, refusal, said, seconds, values

GOOD, PROVISIONAL, ESTIMATED, SUSPECT = Quality
CFS = 0.028316846592


def test_rdb_with_the_repeated_hour_withheld_values_and_a_second_site():
    text = """# Provisional data
agency_cd|site_no|datetime|tz_cd|7_00060|7_00060_cd
5s|15s|20d|6s|14n|10s
USGS|0100|2021-11-07 01:00|EDT|100|A
USGS|0100|2021-11-07 01:00|EST|200|P:e
USGS|0100|2021-11-07 02:00|EST|Ice|P
USGS|0100|2021-11-07 03:00|EST|300|P Eqp
#
agency_cd|site_no|datetime|tz_cd|8_00010|8_00010_cd|9_00065|9_00065_cd
5s|15s|20d|6s|14n|10s|14n|10s
USGS|0200|2021-11-07 01:00|CST|4.0|P|10|P
"""
    table = read(text.replace("|", "\t"))
    assert values(table) == {
        "flow_m3s_0100": pytest.approx([100 * CFS, 200 * CFS, None, 300 * CFS]),
        "level_m_0200": [3.048],
    }
    flow, level = table.columns
    assert flow.times.tolist() == seconds(*(f"2021-11-07T0{hour}:00" for hour in (5, 6, 7, 8)))
    assert flow.quality.tolist() == [GOOD, ESTIMATED, PROVISIONAL, SUSPECT]
    assert level.times.tolist() == seconds("2021-11-07T07:00")


def test_water_data_as_json_and_csv():
    rows = [
        {
            "time_series_id": "abc",
            "monitoring_location_id": "USGS-0100",
            "parameter_code": "00060",
            "time": f"2021-01-01T0{hour}:00:00+00:00",
            "value": value,
            "unit_of_measure": "ft^3/s",
            "approval_status": "Provisional",
            "qualifier": qualifier,
        }
        for hour, value, qualifier in [(2, "10", ["ESTIMATED"]), (1, None, ["ICE"]), (0, "20", None)]
    ]
    text = "\n".join(
        [",".join(rows[0]), *(",".join(str(cell or "") for cell in row.values()) for row in rows)]
    )
    for table in (read_payload({"features": [{"properties": row} for row in rows]}), read(text)):
        assert values(table) == {"flow_m3s": pytest.approx([20 * CFS, None, 10 * CFS])}
        assert table.columns[0].quality.tolist() == [PROVISIONAL, ESTIMATED, ESTIMATED]
        assert table.columns[0].header == "0100:00060:abc"


def test_ea_real_time_as_json_and_csv():
    measure = "http://example.test/flood-monitoring/id/measures/E1-flow--i-15_min-Ml_d"
    items = [{"dateTime": f"2021-01-01T0{hour}:00:00Z", "measure": measure} for hour in range(4)]
    for item, value in zip(items, [86.4, [1, 2], [86.4, 86.4]], strict=False):
        item["value"] = value
    cells = ["86.4", "1|2", "86.4|86.4", ""]
    rows = "".join(f"{item['dateTime']},{measure},{cell}\n" for item, cell in zip(items, cells, strict=True))
    for table in (read({"items": items}), read("dateTime,measure,value\n" + rows)):
        assert values(table) == {"flow_m3s": [1, None, 1, None]}
        assert set(table.columns[0].quality) == {PROVISIONAL}
        assert said(table, "two different values")


def test_ea_hydrology_quality_and_a_measure_without_a_unit():
    def item(name, hour, quality):
        measure = {"@id": f"http://example.test/hydrology/id/measures/{name}"}
        return {"measure": measure, "dateTime": f"2021-01-01T0{hour}:00:00", "value": 1, "quality": quality}

    words = ["Good", "Unchecked", "Estimated", "Suspect"]
    items = [item("a-b-level-i-900-m-qualified", hour, word) for hour, word in enumerate(words)]
    table = read({"items": [*items, item("E1-flow--i-15_min----", 0, "Good")]})
    assert [column.quality.tolist() for column in table.columns] == [list(Quality)]
    assert said(table, "'E1-flow--i-15_min----' states no unit")


def test_open_meteo_takes_precipitation_in_the_payloads_offset():
    hourly = {"time": ["2021-01-01T01:00", "2021-01-01T02:00"], "precipitation": [1, None], "rain": [0.5, 0]}
    units = {"time": "iso8601", "precipitation": "inch", "rain": "inch"}
    point = {"latitude": 1, "utc_offset_seconds": 3600, "hourly": hourly, "hourly_units": units}
    table = read(point)
    assert values(table) == {"rain_mm": [25.4, None]}
    assert table.columns[0].times.tolist() == seconds("2021-01-01T00:00", "2021-01-01T01:00")
    assert list(values(read([point, point]))) == ["rain_mm_point1", "rain_mm_point2"]
    assert "1 values for 2 times" in refusal(point | {"hourly": hourly | {"precipitation": [1]}})


EVENTS = [("03:30:00", "1.5", "0"), ("04:30:00", "-1.0", "0"), ("06:30:00", "2", "6"), ("07:30:00", "3", "9")]
PI_XML = (
    '<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>3.5</timeZone><series><header>'
    "<locationId>A</locationId><parameterId>H.obs</parameterId><missVal>-1</missVal><units>m</units></header>"
    + "".join(f'<event date="2021-01-01" time="{t}" value="{v}" flag="{f}"/>' for t, v, f in EVENTS)
    + "</series></TimeSeries>"
)
PI_JSON = {
    "timeZone": "3.5",
    "timeSeries": [
        {
            "header": {"locationId": "A", "parameterId": "H.obs", "missVal": "-1", "units": "m"},
            "events": [{"date": "2021-01-01", "time": t, "value": v, "flag": f} for t, v, f in EVENTS],
        }
    ],
}


@pytest.mark.parametrize("content", [PI_XML, PI_XML.encode("utf-16"), PI_JSON], ids=["xml", "utf16", "json"])
def test_fews_zone_markers_and_flags(content):
    table = read(content)
    assert values(table) == {"level_m": [1.5, None, 2, None]}
    assert table.columns[0].times.tolist() == seconds(*(f"2021-01-01T0{hour}:00" for hour in (0, 1, 3, 4)))
    assert table.columns[0].quality[:3].tolist() == [GOOD, GOOD, SUSPECT]


def test_zrxp_blocks():
    table = read(
        "#ZRXPVERSION2300.100|*|TZMEZ|*|\n#SANR12|*|CNAMEW|*|CUNITcm|*|RINVAL-777|*|\n"
        "#LAYOUT(timestamp,value,status)|*|\n20210701010000 150 200\n20210701020000 -777 255\n"
        "## the rain\n#SANR12|*|CNAMEN|*|CUNITmm|*|TZUTC+2|*|\n202107010200 0,4\n"
    )
    assert values(table) == {"level_m": [1.5, None], "rain_mm": [0.4]}
    assert [column.times[0] for column in table.columns] == seconds("2021-07-01") * 2


def test_toa5():
    table = read(
        '"TOA5","Weir","CR300","1","OS","CPU:weir.cr3","9","Hourly"\n'
        '"TIMESTAMP","RECORD","BattV","PTemp_C","Rain_mm_Tot","Lvl","AirTC_Avg"\n'
        '"TS","RN","Volts","Deg C","mm","feet","Deg C"\n"","","Min","Smp","Tot","Smp","Avg"\n'
        '"2021-01-01 23:00:00",1,12.6,9,0.2,"NAN",4\n"2021-01-01 24:00:00",2,12.6,9,0,1,"INF"\n',
        timezone="-05:00",
    )
    assert values(table) == {"rain_mm": [0.2, 0], "level_m": [None, 0.3048], "temp_c": [4, None]}
    assert table.columns[0].times.tolist() == seconds("2021-01-02T04:00", "2021-01-02T05:00")


ROW = {"time": "2021-01-01T00:00:00Z", "flow_m3s": 1}


def test_our_own_json():
    later = {"time": "2021-01-01T01:00:00Z", "flow_m3s": None, "level_m_weir": 2.5}
    for body in ([later, ROW], {"readings": [ROW, later]}):
        assert values(read(body)) == {"flow_m3s": [1, None], "level_m_weir": [2.5]}
    assert values(read(ROW)) == {"flow_m3s": [1]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ([ROW, ROW | {"flwo": 1}], "Reading 2: the key 'flwo'"),
        ([ROW, ROW | {"flow_m3s": "1"}], "Reading 2 of 'flow_m3s'"),
        ([ROW | {"flow_m3s": True}], "not a number"),
        ([ROW | {"flow_m3s": float("inf")}], "not a finite number"),
        ([ROW | {"time": "noon"}], "'noon' is not a date"),
        ([ROW, {"flow_m3s": 1}], "Reading 2 has no 'time'"),
        ([ROW, 5], "Reading 2"),
        ({"readings": []}, "no readings"),
        ({"error": {"code": "OVER_RATE_LIMIT", "message": "Slow down"}}, "Slow down"),
        ({"features": [{}]}, "'properties' is missing"),
        ({"items": [{"measure": 5}]}, "wrong type"),
        ({"colour": "blue"}, "not from the Environment Agency"),
        ('{"items": [', "cut short"),
        (PI_XML[:-20], "cut short"),
    ],
)
def test_a_bad_payload_is_refused_with_the_cause(content, words):
    assert words in refusal(content)


def test_an_empty_page_is_no_error_for_a_feed():
    assert read_payload({"items": []}).columns == read_payload({"features": []}).columns == ()
