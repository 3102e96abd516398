import numpy as np
import pytest

from bankfull.times import iso
from bankfull_models.quantities import Quality
from tests.formats.files import read, refusal, said, values


def hourly(header, cells):
    return f"time,{header}\n" + "".join(f"{iso(hour * 3600)},{cell}\n" for hour, cell in enumerate(cells))


def showers(hours=400):
    rng = np.random.default_rng(3)
    rain = (rng.exponential(2, hours) * (np.arange(hours) % 30 > 20)).round(1)
    return rain.tolist()


@pytest.mark.parametrize(
    ("counts", "totals"),
    [
        ([0, 1, 1, 3.5], [0, 1, 0, 2.5]),
        ([500, 501], [None, 1]),
        ([0, 8, 0, 2, 0.4], [0, 8, 0, 2, 0.4]),
        ([500, 499.9, 500, 500.5], [None, 0, 0, 0.5]),
        ([500, 0, 0, 500.2], [None, 0, 0, 0.2]),
        ([500, 200, 201], [None, None, 1]),
        ([0, "", 0, "NA", 7, 8], [0, None, 0, None, None, 1]),
    ],
    ids=["plain", "unknown start", "resets", "drift", "dropout", "part emptied", "gaps"],
)
def test_a_counter_becomes_totals(counts, totals):
    assert values(read(hourly("Cumulative rain (mm)", counts))) == {"rain_mm": totals}


def test_a_reset_is_stated_and_its_total_is_an_estimate():
    table = read(hourly("rain_in", [0, 1, 0.1]), cumulative=("rain_in",))
    assert values(table) == {"rain_mm": [0, 25.4, 2.54]}
    assert table.columns[0].quality.tolist() == [0, 0, Quality.ESTIMATED]
    assert said(table, "was reset")


def test_a_counter_is_not_taken_for_rain():
    text = hourly("rain_mm", np.cumsum(showers()).round(1))
    assert "--cumulative rain_mm" in refusal(text)
    assert values(read(text, cumulative=("rain_mm",))) == {"rain_mm": pytest.approx(showers())}
    assert max(values(read(text, column=("rain_mm=rain_mm",)))["rain_mm"]) == pytest.approx(sum(showers()))


def test_rain_is_not_taken_for_a_counter():
    assert values(read(hourly("rain_mm", showers()))) == {"rain_mm": showers()}
    assert "rises and falls like totals" in refusal(hourly("Accumulated rain (mm)", showers()))


def test_a_rate_needs_a_regular_step():
    assert "no one regular step" in refusal("time,Rain (mm/h)\n2021-01-01T00:00Z,4\n")


def test_a_gathering_storm_is_read_with_a_note():
    storm = np.repeat([0.2, 0.4, 1, 2, 3, 5, 8, 12], 3).tolist()
    table = read(hourly("rain_mm", storm))
    assert values(table) == {"rain_mm": storm}
    assert said(table, "--cumulative")
