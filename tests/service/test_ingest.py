from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bankfull.times import iso
from tests.site import HISTORY, csv, hour, river

READINGS = "/v1/catchments/river/readings"


def counts(receipt):
    return receipt["added"], receipt["corrected"], receipt["unchanged"]


def test_sending_a_batch_twice_changes_nothing(each_site):
    each_site.create()
    known = sum(int(np.isfinite(values[:HISTORY]).sum()) for values in river().values())
    assert counts(each_site.upload(csv())) == (known, 0, 0)
    before = each_site.get("/v1/series")
    assert counts(each_site.upload(csv())) == (0, 0, known)
    assert each_site.get("/v1/series") == before


def test_json_and_csv_store_the_same(each_site):
    each_site.create()
    rows = [
        {"time": "2024-01-01T01:00:00Z", "rain_mm": 0.4, "flow_m3s": None},
        {"time": "2024-01-01T03:00+01:00", "flow_m3s": 2.5},
    ]
    assert counts(each_site.call("POST", READINGS, json={"readings": rows})) == (2, 0, 0)
    assert counts(
        each_site.upload(b"time,rain_mm,flow_m3s\n2024-01-01T01:00Z,0.4,\n2024-01-01T02:00Z,,2.5\n")
    ) == (0, 0, 2)
    assert each_site.get(READINGS)["items"] == [
        {"time": "2024-01-01T01:00:00Z", "rain_mm": 0.4, "flow_m3s": None},
        {"time": "2024-01-01T02:00:00Z", "rain_mm": None, "flow_m3s": 2.5},
    ]


def test_a_correction_is_a_new_revision(each_site):
    each_site.create()
    each_site.upload(b"time,flow_m3s\n2024-01-01T01:00Z,2\n2024-01-01T02:00Z,3\n")
    each_site.now += 600
    assert counts(each_site.upload(b"time,flow_m3s\n2024-01-01T01:00Z,2.2\n2024-01-01T02:00Z,\n")) == (
        0,
        1,
        0,
    )
    path = "/v1/series/river.flow_m3s/readings"
    assert [row["value"] for row in each_site.get(path)["items"]] == [2.2, 3]
    old, new, _ = each_site.get(path, revisions=True)["items"]
    assert (old["value"], old["revision"], new["revision"], new["received_at"]) == (
        2,
        1,
        2,
        iso(each_site.now),
    )


@pytest.mark.parametrize(
    ("last_row", "complaint"),
    [(b"2024-03-01T00:00Z,0,lots\n", "lots"), (b"2124-03-01T00:00Z,0.2,\n", "in the future")],
)
def test_a_batch_with_a_fault_stores_nothing(each_site, last_row, complaint):
    each_site.create()
    assert complaint in each_site.upload(csv() + last_row, status=422)["detail"]
    assert each_site.get("/v1/series")["items"] == each_site.get(READINGS)["items"] == []


def test_simultaneous_batches_store_each_reading_once(each_site):
    each_site.create()
    with ThreadPoolExecutor(6) as threads:
        receipts = list(
            threads.map(lambda first: each_site.upload(csv(first, first + 60)), range(3500, 3530, 5))
        )
    stored = each_site.get("/v1/series/river.flow_m3s/readings", revisions=True)["items"]
    assert len(stored) == np.isfinite(river()["flow_m3s"][3500:3585]).sum()
    assert sum(receipt["corrected"] for receipt in receipts) == 0


def test_pages_cover_every_reading_once(each_site):
    each_site.create()
    each_site.upload(csv(0, 50))
    for path in (f"{READINGS}?limit=7", "/v1/series/river.flow_m3s/readings?limit=10"):
        times = []
        while path:
            page = each_site.get(path)
            times, path = times + [row["time"] for row in page["items"]], page["next"]
        assert times == [iso(hour(row)) for row in range(50)]


def test_scattered_corrections_find_their_readings(each_site):
    each_site.create()
    minutes = "".join(f"{iso(hour(0) + 60 * n)},5\n" for n in range(12_000))
    each_site.upload(f"time,flow_m3s\n{minutes}".encode())
    ends = f"time,flow_m3s\n{iso(hour(0))},5\n{iso(hour(0) + 60 * 11_999)},6\n"
    assert counts(each_site.upload(ends.encode())) == (0, 1, 1)


def test_finer_readings_are_brought_to_the_step(site):
    site.create()
    rows = [f"{iso(hour(0) + 900 * n)},{'' if n == 7 else 0.5},{10 + n / 10}" for n in range(1, 13)]
    site.upload("\n".join(["time,rain_mm,flow_m3s", *rows]).encode())
    steps = site.get("/v1/catchments/river/record", start=iso(hour(1)))["steps"]
    assert [(s["rain_mm"], s["rain_cover"], s["value"]) for s in steps] == [
        (2, 1, 10.4),
        (1.5, 0.75, 10.8),
        (2, 1, 11.2),
    ]


def test_shared_rain_gauges_are_weighted_and_reweighted(site):
    for name in ("north", "south"):
        site.call("POST", "/v1/series", 201, json={"id": name, "quantity": "rain_mm", "interval_minutes": 60})
    gauges = [{"series": "north", "weight": 3}, {"series": "south", "weight": 1}]
    site.create(gauges=gauges)
    site.create("other", gauges=gauges[1:])
    site.call("POST", "/v1/series/north/readings", json=[{"time": iso(hour(1)), "value": 4}])
    site.call("POST", "/v1/series/south/readings", json=[{"time": iso(hour(n)), "value": 2} for n in (1, 2)])
    rain = {
        id: [s["rain_mm"] for s in site.get(f"/v1/catchments/{id}/record")["steps"][-3:]]
        for id in ("river", "other")
    }
    assert rain == {"river": [None, 3.5, 2], "other": [None, 2, 2]}
    assert "north or south" in site.upload(b"time,rain_mm\n2024-01-01T00:00Z,1\n", status=422)["detail"]


def test_several_river_gauges_need_the_target_named(site):
    site.create()
    body = b"time,level_m_town,level_m_weir\n2024-01-01T00:00Z,1.2,0.8\n"
    assert "column=level_m_town=level_m" in site.upload(body, status=422)["detail"]
    site.upload(body, column="level_m_town=level_m")
    roles = {gauge["series"]: gauge["role"] for gauge in site.get("/v1/catchments/river")["gauges"]}
    assert roles == {"river.level_m": "target", "river.level_m_weir": "upstream"}


def test_a_users_file_is_read_with_the_options_in_the_query(site):
    site.create()
    body = "Datum;Abfluss (l/s)\n01.02.2024 01:00;1500,5\n01.02.2024 02:00;1600,5\n".encode("utf-16")
    site.upload(body, timezone="Europe/Berlin", date_order="dmy", column=["Abfluss (l/s)=flow_m3s"])
    first = site.get(READINGS)["items"][0]
    assert first == {"time": "2024-02-01T00:00:00Z", "flow_m3s": pytest.approx(1.5005)}


def test_a_plain_column_never_overwrites_a_shared_gauge(site):
    site.create("north")
    site.upload(csv(0, 5), "north")
    site.create()
    site.upload(csv(0, 5))
    site.create("third", gauges=[{"series": "north.rain_mm"}])
    site.call("PATCH", "/v1/catchments/river", json={"gauges": [{"series": "north.rain_mm"}]})
    before, body = site.get("/v1/series/north.rain_mm"), f"time,rain_mm\n{iso(hour(1))},9\n".encode()
    assert "not among the gauges" in site.upload(body)["notes"][0]
    assert "could overwrite north.rain_mm" in site.upload(body, "third", status=422)["detail"]
    assert site.get("/v1/series/north.rain_mm") == before
    site.call("DELETE", "/v1/catchments/river", 204)
    assert [found["id"] for found in site.get("/v1/series")["items"]] == ["north.flow_m3s", "north.rain_mm"]


def test_having_nothing_to_report_is_no_fault_and_makes_no_gauge(site):
    site.create()
    for rows in ([], [{"time": iso(hour(0)), "flow_m3s": None}]):
        assert site.call("POST", READINGS, json={"readings": rows})["added"] == 0
    site.call("POST", READINGS, json=[{"time": iso(hour(0)), "flow_m3s": None, "level_m": 1.2}])
    assert [gauge["series"] for gauge in site.get("/v1/catchments/river")["gauges"]] == ["river.level_m"]
    site.upload(b"time,flow_m3s\n", status=422)
