import json

from bankfull.formats.reader import read_file
from bankfull.formats.table import ReadOptions
from bankfull.operations.inspection import inspect_file
from bankfull.times import iso
from tests.formats.files import as_stream, record, values


def faulty():
    flows = {hour: 2000 + hour for hour in range(48) if not 10 <= hour < 14} | {20: "NA", 30: -5000}
    return "Time;Flow (l/s);[red]pH\x1b[2J\n" + "".join(
        f"{iso(h * 3600)};{flow};7\n" for h, flow in flows.items()
    )


def test_gaps_and_suspect_values_are_found():
    (column,) = inspect_file(as_stream(faulty()), ReadOptions()).columns
    assert (column.name, column.source_unit, column.step_seconds) == ("flow_m3s", "l/s", 3600)
    assert (column.readings, column.missing, column.gaps, column.suspect) == (43, 5, 2, 1)
    assert [(gap.start // 3600, gap.end // 3600) for gap in column.longest_gaps] == [(10, 13), (20, 20)]
    assert [(each.time, each.value, each.check) for each in column.first_suspect] == [
        (30 * 3600, -5, "range")
    ]


def test_rain_alone_and_one_reading():
    (rain,) = inspect_file(as_stream("time,rain_mm\n2021-01-01,0\n2021-01-02,-3\n"), ReadOptions()).columns
    assert rain.suspect == 1
    lone = inspect_file(as_stream("time,flow_m3s\n2021-01-01,1\n"), ReadOptions())
    assert (lone.columns[0].step_seconds, lone.columns[0].missing) == (None, 0)
    assert "Not checked" in lone.notes[0]


def test_the_command_shows_users_text_as_text(bankfull, tmp_path):
    (path := tmp_path / "in.csv").write_text(faulty())
    ran = bankfull("inspect", path)
    assert ran.code == 0
    assert "Gap of 4 h from 1970-01-01T10:00:00Z" in ran.out
    assert "[red]pH" in ran.out
    assert "\x1b" not in ran.out
    assert json.loads(bankfull("inspect", path, "--json").out)["columns"][0]["last"] == "1970-01-02T23:00:00Z"


def test_flags_settle_a_file_and_out_is_the_clean_form(bankfull, tmp_path):
    (path := tmp_path / "in.csv").write_text(record("when;Rain;Q", "{t:%d/%m/%Y %R};{rain};{flow}"))
    out = tmp_path / "out.csv"
    ran = bankfull("inspect", path, "--out", out)
    assert (ran.code, "--unit Rain=mm" in ran.err, out.exists()) == (1, True, False)
    flags = ["--unit", "Rain=mm", "--column", "Q=flow_m3s", "--timezone", "UTC", "--date-order", "dmy"]
    assert bankfull("inspect", path, "--out", out, *flags).code == 0
    assert out.read_text() == record()
    assert "file being read" in bankfull("inspect", path, "--out", path, *flags).err


def test_the_clean_form_keeps_what_the_source_suspects(tmp_path):
    text = "time,level_m,quality\n2021-01-01,1,Good\n2021-01-02,9,Suspect\n"
    inspect_file(as_stream(text), ReadOptions(), out=tmp_path / "out.csv")
    table = read_file(tmp_path / "out.csv")
    assert (values(table), table.columns[0].quality.tolist()) == ({"level_m": [1, 9]}, [0, 3])
