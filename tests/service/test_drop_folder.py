import pytest

from bankfull.operations.drop_folder import DropFolder
from tests.site import csv


@pytest.fixture
def drop(site, tmp_path):
    site.create()
    folder = DropFolder(site.service, tmp_path / "drop")
    folder.scan()
    return folder


def put(drop, name, body):
    (path := drop.folder / name).parent.mkdir(exist_ok=True)
    path.write_bytes(body)


def settle(drop):
    drop.scan()
    drop.scan()
    return sorted(str(path.relative_to(drop.folder)) for path in drop.folder.rglob("*") if path.is_file())


def stored(site):
    return len(site.get("/v1/catchments/river/readings")["items"])


@pytest.mark.parametrize("name", ["river.csv", "river__2024.csv", "river.2024-01.txt", "river/export.csv"])
def test_a_file_is_stored_and_moved(site, drop, name):
    put(drop, name, csv(0, 5))
    assert settle(drop) == [f"done/{name}"]
    assert stored(site) == 5


def test_a_file_can_be_for_a_series(site, drop):
    site.upload(csv(0, 1))
    put(drop, "river.flow_m3s.csv", b"time,value\n2024-01-01T00:00Z,3\n")
    settle(drop)
    assert site.get("/v1/series/river.flow_m3s")["last_time"] == "2024-01-01T00:00:00Z"


@pytest.mark.parametrize(
    ("name", "body", "reason"),
    [
        ("river.csv", csv(0, 5) + b"yesterday,1,2\n", "yesterday"),
        ("river_2.csv", csv(0, 5), "names no catchment"),
    ],
    ids=["bad row", "unknown id"],
)
def test_a_refused_file_is_kept_with_its_reason(site, drop, name, body, reason):
    put(drop, name, body)
    assert settle(drop) == [f"failed/{name}", f"failed/{name}.reason.txt"]
    assert reason in (drop.folder / f"failed/{name}.reason.txt").read_text()
    assert stored(site) == 0


def test_a_growing_or_hidden_file_is_left_alone(site, drop):
    put(drop, "river.csv.part", csv(0, 5))
    for rows in (2, 3, 4):
        put(drop, "river.csv", csv(0, rows))
        drop.scan()
        assert stored(site) == 0
    assert settle(drop) == ["done/river.csv", "river.csv.part"]


def test_a_second_file_of_the_same_name_overwrites_nothing(drop):
    for first in (0, 5):
        put(drop, "river.csv", csv(first, first + 5))
        found = settle(drop)
    assert found == ["done/river.2.csv", "done/river.csv"]


def test_options_beside_a_file_settle_how_it_is_read(site, drop):
    put(drop, "river/options.json", b'{"timezone": "America/Chicago", "date_order": "mdy"}')
    put(drop, "river/logger.csv", b"time,flow_m3s\n01/02/2024 00:00,3\n")
    settle(drop)
    assert site.get("/v1/series/river.flow_m3s")["last_time"] == "2024-01-02T06:00:00Z"


def test_a_file_that_cannot_be_moved_holds_up_no_other(drop):
    put(drop, "failed", b"not a folder")
    put(drop, "a-stranger.csv", csv(0, 5))
    put(drop, "river.csv", csv(0, 5))
    assert settle(drop) == ["a-stranger.csv", "done/river.csv", "failed"]
