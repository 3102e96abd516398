import numpy as np
import pandas as pd
import pytest

from bankfull.errors import InvalidInputError
from bankfull.formats.rain_forecasts import read_rain_forecasts
from bankfull.times import DAY, HOUR, iso
from tests.formats.files import as_stream, seconds

NAN = np.nan
BY_DAY = "issue_time,lead_days,valid_day,rain_mm\n" + "2021-01-10T00:00:00Z,{},2021-01-{}T00:00:00Z,{}\n" * 2


def archive(*rows, header="issued_at,valid_at,rain_mm,member"):
    lines = (
        ",".join([iso(issued * HOUR), iso(valid * HOUR), *map(str, rest)]) for issued, valid, *rest in rows
    )
    return as_stream("\n".join([header, *lines]))


def test_issues_and_members_in_any_order():
    rows = [
        (6, 7, 9, "a"),
        (0, 2, 4, "b"),
        (0, 1, 1, "a"),
        (0, 2, 2, "a"),
        (0, 1, -0.01, "b"),
        (0, 3, 3, "a"),
    ]
    first, second = read_rain_forecasts(archive(*rows, rows[0]), HOUR)
    assert (first.issued_at, first.start, second.issued_at, second.start) == (0, HOUR, 6 * HOUR, 7 * HOUR)
    np.testing.assert_equal(first.rain_mm, [[1, 2, 3], [0, 4, NAN]])


@pytest.mark.parametrize(
    ("totals", "step", "start", "expected"),
    [
        ({3: 3, 6: 6}, HOUR, 1, [1, 1, 1, 2, 2, 2]),
        ({1: 1, 2: 1, 5: 6, 8: 3, 11: 0}, HOUR, 1, [1, 1, 2, 2, 2, 1, 1, 1, 0, 0, 0]),
        ({1: 1, 2: 1, 4: 1, 5: "NA", 6: 1}, HOUR, 1, [1, 1, NAN, 1, NAN, 1]),
        (dict.fromkeys(range(13, 55), 1), DAY, 24, [NAN, 24, NAN]),
    ],
    ids=["spread", "lengthening", "holes", "summed"],
)
def test_totals_are_put_on_the_step(totals, step, start, expected):
    (forecast,) = read_rain_forecasts(archive(*((0, hour, mm, 0) for hour, mm in totals.items())), step)
    assert forecast.start == start * HOUR
    np.testing.assert_equal(forecast.rain_mm, [expected])


def test_a_days_forecast_is_first_used_when_the_day_before_is_complete():
    text = BY_DAY.format(1, 10, 24, 2, 11, 48)
    (daily,) = read_rain_forecasts(as_stream(text), DAY)
    assert [daily.issued_at, daily.start] == seconds("2021-01-09", "2021-01-10")
    assert daily.rain_mm.tolist() == [[24, 48]]
    (hourly,) = read_rain_forecasts(as_stream(text), HOUR)
    assert [hourly.issued_at, hourly.start] == seconds("2021-01-10", "2021-01-10T01:00")
    assert hourly.rain_mm.tolist() == [[1] * 24 + [2] * 24]


def test_a_fews_ensemble():
    series = (
        "<series><header><locationId>{}</locationId><parameterId>P.fc</parameterId><units>mm</units>"
        '<ensembleMemberIndex>{}</ensembleMemberIndex><forecastDate date="1970-01-01" time="01:00:00"/></header>'
        '<event date="1970-01-01" time="02:00:00" value="{}"/></series>'
    )
    whole = "<TimeSeries><timeZone>1</timeZone>" + series * 2 + "</TimeSeries>"
    (forecast,) = read_rain_forecasts(as_stream(whole.format("A", 1, 2, "A", 2, 5)), HOUR)
    assert (forecast.issued_at, forecast.start, forecast.rain_mm.tolist()) == (0, HOUR, [[2], [5]])
    with pytest.raises(InvalidInputError, match="several places"):
        read_rain_forecasts(as_stream(whole.format("A", 1, 2, "B", 1, 5)), HOUR)


def test_an_open_meteo_ensemble_needs_its_issue_time():
    hourly = {"time": [3600, 7200], "precipitation": [1, 2], "precipitation_member01": [3, None]}
    units = dict.fromkeys(hourly, "mm") | {"time": "unixtime"}
    payload = {"latitude": 0, "utc_offset_seconds": 7200, "hourly": hourly, "hourly_units": units}
    (forecast,) = read_rain_forecasts(as_stream(payload), HOUR, issued_at=60)
    assert (forecast.issued_at, forecast.start) == (60, HOUR)
    np.testing.assert_equal(forecast.rain_mm, [[1, 2], [3, NAN]])
    with pytest.raises(InvalidInputError, match="when its forecasts were issued"):
        read_rain_forecasts(as_stream(payload), HOUR)


@pytest.mark.parametrize(
    ("stream", "words"),
    [
        (archive((0, 1, 1, 0), (0, 1, 2, 0)), "twice"),
        (archive((0, 1, -5, 0)), "negative"),
        (archive((0, 1, "lots", 0)), "Line 2, column 'rain_mm'"),
        (archive((0, 1, 1), header="issued_at,valid_at,rain"), "--unit"),
        (archive(), "no forecasts"),
        (archive(*((n, hour, 1, 0) for n in range(9) for hour in (2_000_000, 0))), "limit"),
    ],
)
def test_a_bad_archive_is_refused(stream, words):
    with pytest.raises(InvalidInputError, match=words):
        read_rain_forecasts(stream, 900)


def test_the_real_archive_against_pandas(reference):
    path = reference / "data/forecasts/pemigewasset_graphcast.csv"
    expected = (
        pd.read_csv(path).pivot(index="issue_time", columns="lead_days", values="rain_mm").clip(lower=0)
    )
    forecasts = read_rain_forecasts(path, DAY)
    assert [iso(forecast.start) for forecast in forecasts] == list(expected.index)
    assert {forecast.start - forecast.issued_at for forecast in forecasts} == {DAY}
    np.testing.assert_allclose([forecast.rain_mm[0] for forecast in forecasts], expected, atol=1e-8)


def test_an_assumed_zone_is_stated():
    notes = []
    read_rain_forecasts(
        as_stream("issued_at,valid_at,rain_mm\n2021-01-01 00:00,2021-01-01 01:00,1"), HOUR, notes=notes
    )
    assert "UTC was assumed" in notes[0]
