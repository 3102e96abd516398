import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bankfull.errors import InvalidInputError
from bankfull.formats.reader import read_file
from bankfull_models.quantities import Quality, Quantity
from tests.formats.files import as_stream, assert_is_the_record, read, record, refusal, said, values

CLEAN = record()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
GERMAN = record("Datum;Niederschlag [mm];Abfluss [m³/s]", "{t:%Y-%m-%d %H:%M};{rain};{flow}").replace(
    ".", ","
)

SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "cp1252 with decimal commas": GERMAN.encode("cp1252"),
    "semicolons with points": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": record(row='{t:%FT%TZ},"{rain}","{flow}"').replace(".", ","),
    "thousands": record(row='{t:%FT%TZ},{rain},"{flow:,}"'),
    "german thousands": GERMAN.replace("1234,5", "1.234,5"),
    "exponents": record(row="{t:%FT%TZ},{rain:E},{flow:e}"),
    "units in cells": record(row="{t:%FT%TZ},{rain} mm,{flow} m³/s"),
    "titles": "River Avon, upper\nExported,2021-04-01 09:00\nArea,12.5\n\n" + CLEAN,
    "a title like a header": "Date, flow and rain\n\n" + CLEAN,
    "comments": '# a 5" gauge\n' + HEADER + "# checked\n" + "".join(ROWS),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "blank rows": HEADER + "\n,,\n  \n".join(ROWS) + ",,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "footer": CLEAN + "Total,15.84,2190\nSource: the agency, all rights reserved\n",
    "two exports joined": CLEAN + "\ufeff" + CLEAN,
    "newest first": HEADER + "".join(reversed(ROWS)),
    "unsorted and repeated": HEADER + "".join(ROWS[4:] + ROWS[::2] + ROWS[:4]),
    "capitals": record("TIME , Rain_MM,FLOW_M3S"),
    "words": record("Date/Time,Total rainfall (mm),River discharge [cumecs]"),
    "header on two lines": record('time,"Rain\n(mm)","Flow\n(m3/s)"'),
    "units row": record("Time,Rain,Flow\nUTC,mm,m3/s"),
    "unnamed index": record(",rain_mm,flow_m3s"),
    "other columns": record(
        "id,flow_m3s,Flow notes,time,Battery level (V),rain_mm", "7,{flow},fine,{t:%FT%TZ},12,{rain}"
    ),
    "one station": record("Station,time,rain_mm,flow_m3s", "Avon,{t:%FT%TZ},{rain},{flow}"),
    "a row a reading": record(
        "time,parameter,value,unit", "{t:%FT%TZ},Rain,{rain},mm\n{t:%FT%TZ},Flow,{flow},m3/s"
    ),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_each_way_of_saving_gives_the_clean_result(way):
    table = read(SAVED_AS[way])
    assert_is_the_record(table)


@pytest.mark.parametrize(
    ("header", "name", "of_ten"),
    [
        ("Flow (cfs)", "flow_m3s", 0.283168),
        ("discharge_cfs", "flow_m3s", 0.283168),
        ("Discharge cubic feet per second", "flow_m3s", 0.283168),
        ("Q [l/s]", "flow_m3s", 0.01),
        ("Flow ML/day", "flow_m3s", 0.115741),
        ("Streamflow (m³ s⁻¹)", "flow_m3s", 10),
        ("Débit (m3/h)", "flow_m3s", 0.00277778),
        ("Value (cumecs)", "flow_m3s", 10),
        ("Precipitation (inches)", "rain_mm", 254),
        ("rain_in", "rain_mm", 254),
        ("Rain depth (mm)", "rain_mm", 10),
        ("Rain (0.1 mm)", "rain_mm", 1),
        ("P (mm)", "rain_mm", 10),
        ("Rain intensity (mm/h)", "rain_mm", 2.5),
        ("rain_mm_per_hour", "rain_mm", 2.5),
        ("Gage height (ft)", "level_m", 3.048),
        ("Stage feet", "level_m", 3.048),
        ("Wasserstand (cm)", "level_m", 0.1),
        ("Water Level (mAOD)", "level_m", 10),
        ("level_m_sheepmount", "level_m_sheepmount", 10),
        ("Level M Snow Hill", "level_m_snow_hill", 10),
        ("Air temperature (°F)", "temp_c", -12.2222),
        ("T (K)", "temp_c", -263.15),
        ("PET (mm)", "pet_mm", 10),
    ],
)
def test_headers_give_the_quantity_and_unit(header, name, of_ten):
    table = read(f"time,{header}\n2021-01-01T00:00Z,10\n2021-01-01T00:15Z,10\n")
    assert values(table) == {name: pytest.approx([of_ten] * 2, rel=1e-5)}


@pytest.mark.parametrize(
    "header",
    [
        "Flow",
        "flow_mm",
        "Flow (1000 m3/d)",
        "Flow (m3/s) x1000",
        "Flow (l/s/km2)",
        "Rain",
        "Rain (0.01 in)",
        "Stage",
    ],
)
def test_a_missing_or_unknown_unit_is_asked_for(header):
    text = f"time,{header},pet_mm\n2021-01-01T00:00Z,10,1\n"
    assert re.search(f"{re.escape(header)}.*--unit", refusal(text))
    assert list(values(read(text, column=(f"{header}=skip",)))) == ["pet_mm"]


def test_options_name_columns_and_units():
    text = "when,a,Flow,b (ft)\n2021-01-01 00:00,1,1000,1\n"
    table = read(text, column=("A=rain_mm_hill", "4=level_m"), unit=("flow=l/s",))
    assert values(table) == {"rain_mm_hill": [1], "flow_m3s": [1], "level_m": [0.3048]}
    assert values(read("2021-01-01 00:00,4\n2021-01-01 01:00,5\n", column=("2=flow_m3s",))) == {
        "flow_m3s": [4, 5]
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cumulative": ("rian",)}, "no column 'rian'"),
        ({"cumulative": ("flow_m3s",)}, "cannot be a rain counter"),
        ({"column": ("flow_m3s",)}, "HEADER=rain_mm"),
        ({"column": ("flow_m3s=salinity",)}, "'salinity' is not one of"),
        ({"unit": ("flow_m3s=mm",)}, "not a unit of flow"),
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"timezone": "../etc"}, "not a time zone"),
        ({"encoding": "base64"}, "not an encoding"),
    ],
)
def test_a_mistaken_option_is_refused(options, words):
    assert words in refusal(CLEAN, **options)


def test_a_code_page_is_stated_and_can_be_named():
    text = "time,Расход\n2021-01-01T00:00Z,2\n".encode("cp1251")
    assert values(read(text, encoding="cp1251", column=("Расход=flow_m3s",))) == {"flow_m3s": [2]}
    assert said(read(GERMAN.encode("cp1252")), "cp1252")
    assert "not valid utf-8" in refusal(text, encoding="utf-8")


def test_what_is_left_out_is_stated():
    table = read(record("time,rain_mm,flow_m3s,Water temp (°C),Temp", "{t:%FT%TZ},{rain},{flow},4,5"))
    assert_is_the_record(table)
    assert said(table, "Ignored 'Water temp (°C)'")
    assert said(table, "'Temp' states no unit")


def test_gauges_of_one_quantity_are_told_apart():
    row = "\n2021-01-01T00:00Z,1,2\n"
    expected = {"level_m_linstock": [1], "level_m_great_corby": [2]}
    assert values(read("time,Level at Linstock (m),Great Corby level (m)" + row)) == expected
    assert values(read(",Linstock,Great Corby\ntime,Level (m),Level (m)" + row)) == expected
    assert values(read("site,time,level_m\nLinstock,2021-01-01,1\nGreat Corby,2021-01-01,2")) == expected
    assert "--column" in refusal("time,Level (m),Level (ft)" + row)


@pytest.mark.parametrize("marker", ["", "-999", "-9999.0", "NA", "n/a", "NaN", "Ice", "---", "#N/A", "null"])
def test_a_missing_marker_keeps_its_row_without_a_value(marker):
    table = read(f"time,Flow (cfs)\n2021-01-01,{marker}\n2021-01-02,0\n")
    assert values(table) == {"flow_m3s": [None, 0]}


@pytest.mark.parametrize(
    "cell", ["about 3", "inf", "-Infinity", "1e999", "1_0", "1.2.3", "3 cfs", "0x10", "<0.1"]
)
def test_a_bad_number_is_refused_with_its_place(cell):
    message = refusal(HEADER + "\n" + ROWS[1] + f"2021-01-01T00:00Z,0,{cell}\n")
    assert message.startswith(f"Line 4, column 'flow_m3s': {cell!r} is not a")


def test_a_mark_that_could_group_thousands_is_not_guessed():
    text = "time;flow_m3s\n2021-01-01;987\n2021-01-02;1,234\n"
    assert re.search("Line 3.*'1,234'.*--decimal", refusal(text))
    assert values(read(text, decimal="comma")) == {"flow_m3s": [987, 1.234]}
    assert values(read(text, decimal="point")) == {"flow_m3s": [987, 1234]}
    assert values(read(text + "2021-01-03;2,5\n")) == {"flow_m3s": [987, 1.234, 2.5]}
    assert "Line 5" in refusal(text + "2021-01-03;2,5\n2021-01-04;2.5\n")


def test_different_values_for_one_time_are_not_silently_resolved():
    text = CLEAN + "2021-03-12T20:00:00Z,0,99\n"
    assert re.search("Lines 2 and 10.*1.5 and 99.*--duplicates", refusal(text))
    assert_is_the_record(read(text, duplicates="first"))
    last = read(text, duplicates="last")
    assert values(last)["flow_m3s"][0] == 99
    assert said(last, "the last was kept")
    assert_is_the_record(read(HEADER + "2021-03-12T20:00:00Z,,\n" + "".join(ROWS)))


def test_quality_flags_go_to_their_gauge():
    table = read(
        "time,Rain quality,Rain (mm),Flow (m3/s),Flag\n2021-01-01,Suspect,1,2,E\n2021-01-02,,1,2,Z\n"
    )
    assert [c.quality.tolist() for c in table.columns] == [[Quality.SUSPECT, 0], [Quality.ESTIMATED, 0]]
    assert said(table, "flag 'z'")


def test_a_bare_value_takes_the_quantity_of_its_series():
    for body in ("time,value\n2021-01-01,2\n", {"time": "2021-01-01", "value": 2}):
        assert values(read_file(as_stream(body), value_is=Quantity.LEVEL)) == {"level_m": [2]}
        assert "--column value=" in refusal(body)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (HEADER, "no readings"),
        (HEADER + "2021-01-01,,\n", "no value"),
        ("Dear all,\nthe river is up.\n", "No table"),
        ("rain_mm,flow_m3s\n1,2\n", "No column holds dates"),
        ("time,pH\n2021-01-01,7\n", "no river or weather series"),
        (CLEAN + "2021-04-01,0,1,5\n", "Line 10 has 4 cells"),
        (CLEAN + '2021-04-01,0,"1\n2021-04-02,0,1\n', "Line 10: a quotation mark"),
        (CLEAN + ",0,1\n", "Line 10: there are values but no date"),
        (CLEAN + "time,rain_in,flow_cfs\n2021-04-01,0,1\n", "Line 10"),
        ("<!DOCTYPE html><html><body>Bad gateway</body></html>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(content, words):
    assert words in refusal(content)


@given(st.sampled_from(sorted(SAVED_AS)), st.integers(0, 400), st.integers(0, 6), st.binary(max_size=6))
def test_damage_gives_a_table_or_a_message(way, position, cut, insert):
    data = as_stream(SAVED_AS[way]).read()
    try:
        outcome = read(data[:position] + insert + data[position + cut :]).columns
    except InvalidInputError as error:
        outcome = str(error)
    assert outcome
