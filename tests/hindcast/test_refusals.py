import pytest

from tests.hindcast.records import river, save


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save(river(500), tmp_path / "river.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--split 1/2/2020", "--split: '1/2/2020' is not a date"),
        ("--split 2019-01-01", "nothing to calibrate on"),
        ("--split 2021-01-01", "Try 2020-01-14"),
        (
            "--split 2020-01-03",
            "Cannot calibrate on the steps before 2020-01-03T00:00:00Z. Calibration needs",
        ),
        ("--leads 1,x", "--leads: '1,x' is not a list of hours"),
        ("--leads 0", "not a positive multiple"),
        ("--leads nan", "not a positive multiple"),
        ("--leads 1.5", "1.5 is not a positive multiple of the record's step of 1 h"),
        ("--leads 1e9", "beyond the limit of 480 steps"),
        ("--threshold nan", "--threshold must be a finite number"),
        ("--method lstm", "There is no method 'lstm'"),
        ("--target level_m", "--target: 'level_m'"),
        ("--out river.csv", "--out: river.csv is also another of this command's files"),
        ("--out a --report a", "--report: a is also another"),
        ("--report nowhere/a.html", "in a folder that does not exist"),
        ("--out .", "is a folder"),
        ("--rain-forecasts a.csv --future-rain observed", "not both"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(bankfull, file, flags, message):
    before = file.read_bytes()
    ran = bankfull("hindcast", file, "--split", "2020-01-15", *flags.split())
    assert (ran.code, ran.out) == (1, "")
    assert message in ran.err
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], before)


def test_leads_in_days_are_met_with_leads_in_hours(bankfull, tmp_path):
    daily = save(river(500, "1D"), tmp_path / "daily.csv")
    assert (
        "Try --leads 24,48,72,120"
        in bankfull("hindcast", daily, "--split", "2021-01-01", "--leads", "1,2,3").err
    )


@pytest.mark.parametrize("flag", ["--future-rain=observed", "--table1"])
def test_some_options_need_rain(bankfull, tmp_path, flag):
    file = save(river(500)[["flow_m3s"]], tmp_path / "flow.csv")
    assert "has no rain" in bankfull("hindcast", file, "--split", "2020-01-15", flag).err


def test_an_archive_of_another_period_is_refused(bankfull, file):
    archive = file.with_name("archive.csv")
    archive.write_text("issued_at,valid_at,rain_mm\n2020-01-02T00:00Z,2020-01-02T01:00Z,3\n")
    ran = bankfull("hindcast", file, "--split", "2020-01-15", "--rain-forecasts", archive)
    assert "none of them reaches into the period from 2020-01-15" in ran.err


def test_a_fault_in_the_archive_is_not_taken_for_one_in_the_record(bankfull, file):
    archive = file.with_name("archive.csv")
    archive.write_text("issued_at,valid_at,rain_mm\n2020-01-16T00:00Z,2020-01-16T01:00Z,-30\n")
    ran = bankfull("hindcast", file, "--split", "2020-01-15", "--rain-forecasts", archive)
    assert "Error: --rain-forecasts: " in ran.err
