import io
import zipfile
from datetime import time, timedelta

import openpyxl
import pytest

from tests.formats.files import FLOW, RAIN, TIMES, assert_is_the_record, read, refusal, said, seconds, values

NAIVE = [moment.replace(tzinfo=None) for moment in TIMES]
PLAIN = [("time", "rain_mm", "flow_m3s"), *zip(NAIVE, RAIN, FLOW, strict=True)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def with_part(data, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return stream.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        PLAIN,
        [("Avon at Bath",), (), *[(None, *row) for row in PLAIN], (None, "Total", "=SUM(C4:C11)")],
        [("Date", "Time", "Rain", "Flow"), (None, None, "mm", "m³/s")]
        + [(t.date(), t.time(), *rest) for t, *rest in PLAIN[1:]],
        [PLAIN[0]]
        + [(f"{t:%d/%m/%Y %H:%M}", str(rain).replace(".", ","), flow) for t, rain, flow in PLAIN[1:]],
    ],
    ids=["typed", "titled and indented", "date and time apart", "text cells"],
)
def test_a_sheet_gives_the_clean_result(rows):
    assert_is_the_record(read(workbook(data=rows)))


def test_the_end_of_a_day():
    day = NAIVE[0].date()
    rows = [("Date", "Time", "rain_mm"), (day, time(23), 1), (day, timedelta(hours=24), 2)]
    assert read(workbook(data=rows)).columns[0].times.tolist() == seconds("2021-03-12T23:00", "2021-03-13")


def test_the_sheet_with_readings_is_found_and_two_need_a_choice():
    table = read(workbook(about=[("Made by", "the agency")], data=PLAIN))
    assert_is_the_record(table)
    assert said(table, "sheet 'data'")
    two = workbook(Avon=PLAIN, Frome=[PLAIN[0], PLAIN[2]])
    assert "--sheet" in refusal(two)
    assert values(read(two, sheet="frome")) == {"rain_mm": [0.2], "flow_m3s": [1.25]}
    assert "'Avon', 'Frome'" in refusal(two, sheet="Wye")


def test_an_error_names_the_row():
    assert refusal(workbook(data=[*PLAIN, (NAIVE[0], 0, "high")])).startswith("Row 10, column 'flow_m3s'")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml + b" " * 5_000_000, "times its packed size"),
        (lambda xml: b'<!DOCTYPE w [<!ENTITY a "b">]>' + xml[xml.index(b"<worksheet") :], "unsafe"),
        (lambda xml: xml[:-200], "damaged"),
    ],
    ids=["expansion", "entities", "cut short"],
)
def test_a_bad_workbook_is_refused(change, words):
    assert words in refusal(with_part(workbook(data=PLAIN), "xl/worksheets/sheet1.xml", change))


def test_a_cut_or_foreign_archive_is_refused():
    assert "damaged" in refusal(workbook(data=PLAIN)[:2000])
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("flow.csv", "time,flow_m3s")
    assert "not an xlsx workbook" in refusal(stream.getvalue())
