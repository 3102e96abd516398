import random
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.files import assert_is_the_record, read, record, refusal, said, seconds, values


def times_of(*cells, header="time", **options):
    text = f"{header};flow_m3s\n" + "".join(f"{cell};{row}\n" for row, cell in enumerate(cells))
    return read(text, **options).columns[0].times.tolist()


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "{t:%Y-%m-%d %H:%M:%S}.000+00:00"),
        ("time", "{t:%Y/%m/%d %H:%M} UTC"),
        ("time", "{t:%d/%m/%Y %H:%M}"),
        ("time", "{t.month}/{t.day}/{t:%y %I:%M %p}"),
        ("time", "{t:%d.%m.%Y %H.%M}"),
        ("time", "{t:%d-%b-%Y %H:%M}"),
        ("time", "{t:%a, %d %B %Y %H:%M:%S} GMT"),
        ("time", "{t:%b %d, %Y %I %p}"),
        ("time", "{t:%Y%m%d%H%M}"),
        ("time", "{t:%Y%m%d%H}"),
        ("time", "{t:%Y%m%dT%H%M%SZ}"),
        ("Date;Time", "{t:%d/%m/%Y;%H:%M}"),
        ("Time;Date", "{t.hour}:00;{t:%Y-%m-%d} 00:00:00"),
        ("Date;Time", "{t:%Y%m%d};{t.hour}00"),
        ("Date;Hour", "{t:%F};{t.hour}"),
        ("Year;Month;Day;Hour;Minute", "{t.year};{t.month};{t.day};{t.hour};0"),
        ("date;datetime", "{t:%F};{t:%F %T}"),
    ],
)
def test_spellings(header, spelling):
    assert_is_the_record(read(record(f"{header};rain_mm;flow_m3s", spelling + ";{rain};{flow}")))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time", "2021-03-12 24:00"),
        ("Date;Time", "2021-03-12;24:00:00"),
        ("Date;Time", "2021-03-12;2400"),
        ("time", "2021-03-13T05:30+05:30"),
        ("time", "2021-03-12 19:00 -0500"),
        ("time", "2021-03-12 23:59:59.9997"),
        ("time", "13. März 2021"),
        ("time", "1615593600"),
        ("time", "1615593600000"),
        ("time", "44268.0"),
        ("Date;Time", "44268;0:00"),
        ("time;tz", "2021-03-12 19:00;EST"),
        ("time;timezone", "2021-03-13 01:00;Europe/Paris"),
        ("Date Time, GMT+01:00", "2021-03-13 01:00"),
        ("Time zone: UTC+10\ntime", "2021-03-13 10:00"),
    ],
)
def test_ways_to_write_one_midnight(header, cell):
    assert times_of(cell, header=header) == seconds("2021-03-13")


def test_a_time_of_day_may_be_a_part_of_a_day():
    found = times_of("2021-03-13;0", "2021-03-13;0.25", header="Date;Time")
    assert found == seconds("2021-03-13", "2021-03-13T06:00")


@given(
    st.lists(
        st.datetimes(datetime.fromisoformat("1800-01-02"), datetime.fromisoformat("2200-12-30")), min_size=1
    )
)
def test_calendar_agrees_with_the_standard_library(moments):
    moments = sorted({moment.replace(microsecond=0, tzinfo=UTC) for moment in moments})
    cells = [f"{t.day}/{t.month}/{t.year} {t:%I:%M:%S %p}" for t in moments]
    assert times_of(*cells, date_order="dmy") == [moment.timestamp() for moment in moments]


def test_day_or_month_first_is_not_guessed():
    text = "date,flow_m3s\n01/01/2021,1\n01/02/2021,2\n"
    assert re.search("Line 3.*'01/02/2021'.*--date-order", refusal(text))
    assert read(text, date_order="dmy").columns[0].times[1] == seconds("2021-02-01")[0]
    assert read(text, date_order="mdy").columns[0].times[1] == seconds("2021-01-02")[0]
    assert "Line 5" in refusal(text + "13/02/2021,3\n02/14/2021,4\n")
    assert "two-digit year" in refusal("date,flow_m3s\n21/03/01,1\n21/03/02,2\n21/03/03,2\n")


@pytest.mark.parametrize(
    "cell",
    ["2021-02-29", "2021-13-01", "2021-01-01 24:30", "2021-01-01 10:61", "1799-12-31", "9999-01-01", "soon"],
)
def test_an_impossible_time_is_refused_with_its_place(cell):
    assert refusal(f"time,flow_m3s\n2021-01-01,1\n{cell},2\n").startswith(f"Line 3: {cell!r}")


def test_an_assumed_zone_is_stated():
    assert said(read("time,flow_m3s\n2021-07-01 12:00,1\n"), "UTC was assumed")
    assert not read("time,flow_m3s\n2021-07-01T12:00Z,1\n").notes


@pytest.mark.parametrize("header", ["Local time", "Time (GMT/BST)"])
def test_local_time_needs_its_zone(header):
    assert "--timezone" in refusal(f"{header},flow_m3s\n2021-07-01 12:00,1\n")
    assert times_of("2021-07-01 12:00", header=header, timezone="Europe/London") == seconds(
        "2021-07-01T11:00"
    )


def test_a_zone_moves_neither_stated_offsets_nor_the_labels_of_days():
    zone = {"timezone": "Europe/Paris"}
    assert times_of("2021-07-01T12:00Z", **zone) == seconds("2021-07-01T12:00")
    assert times_of("2021-07-01 12:00", header="Time (UTC)", **zone) == seconds("2021-07-01T12:00")
    assert times_of("2021-07-01", "2021-07-02", **zone) == seconds("2021-07-01", "2021-07-02")
    assert times_of("2021-07-01", "2021-07-01 01:00", **zone) == seconds(
        "2021-06-30T22:00", "2021-06-30T23:00"
    )


def local_year(zone, minutes):
    """Rows around both clock changes, each holding its own UTC minute."""
    year = [datetime(2018, 1, 1, tzinfo=UTC) + timedelta(days=day) for day in range(365)]
    offsets = [day.astimezone(ZoneInfo(zone)).utcoffset() for day in year]
    changes = [day for day, now, then in zip(year, offsets, offsets[1:], strict=False) if now != then]
    assert len(changes) == 2
    times = [day + timedelta(minutes=minute) for day in changes for minute in range(-240, 1680, minutes)]
    return [f"{t.astimezone(ZoneInfo(zone)):%F %R},{t.timestamp() // 60}\n" for t in times]


@pytest.mark.parametrize(
    ("zone", "minutes"),
    [("Europe/London", 60), ("America/New_York", 15), ("America/Sao_Paulo", 60), ("Australia/Lord_Howe", 15)],
)
@pytest.mark.parametrize(
    "arrange",
    [list, reversed, lambda rows: rows * 2, lambda rows: sorted(rows, key=lambda row: row[:16])],
    ids=["in order", "newest first", "twice over", "sorted by the clock"],
)
def test_local_time_through_both_clock_changes(zone, minutes, arrange):
    rows = local_year(zone, minutes)
    (column,) = read("time,flow_m3s\n" + "".join(arrange(rows)), timezone=zone).columns
    assert len(column.times) == len(rows)
    assert (column.times == column.values * 60).all()


def test_a_repeated_hour_in_a_shuffled_file_is_refused():
    rows = local_year("Europe/London", 60)
    random.Random(1).shuffle(rows)
    assert "came twice" in refusal("time,flow_m3s\n" + "".join(rows), timezone="Europe/London")


def test_a_repeated_hour_without_a_zone_asks_for_one():
    assert "--timezone" in refusal("time,flow_m3s\n" + "".join(local_year("Europe/London", 60)))


def test_a_repeated_hour_with_gaps_or_equal_values():
    text = "time,rain_mm\n2021-10-31 01:30,1\n2021-10-31 01:15,2\n"
    (column,) = read(text, timezone="Europe/London").columns
    assert column.times.tolist() == seconds("2021-10-31T00:30", "2021-10-31T01:15")
    row = "2021-10-31 01:00,0.2\n"
    assert values(read("time,rain_mm\n" + row * 2, timezone="Europe/London")) == {"rain_mm": [0.2, 0.2]}
    assert said(read("time,rain_mm\n" + row, timezone="Europe/London"), "taken as the first")


def test_a_time_that_the_clock_skipped_is_refused_unless_blank():
    text = "time,flow_m3s\n2021-03-28 00:30,1\n2021-03-28 01:30,{}\n2021-03-28 02:30,3\n"
    assert re.search("Line 3.*fixed offset", refusal(text.format(2), timezone="Europe/London"))
    assert values(read(text.format(""), timezone="Europe/London")) == {"flow_m3s": [1, 3]}
