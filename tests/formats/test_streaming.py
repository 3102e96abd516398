import random
import tracemalloc
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bankfull.formats import grid, spool, text
from bankfull.formats.reader import stream_file
from bankfull.formats.table import ReadOptions
from bankfull.times import iso
from tests.formats.files import as_stream, read, refusal, values

ROWS = [f"{iso(row * 900)},{row // 4 % 500},{row}\n" for row in range(4000)]
HEADER = "time,Rain counter (mm),flow_m3s\n"


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(spool, "PIECE_READINGS", 1000)
    monkeypatch.setattr(grid, "_CELLS_AT_ONCE", 1)
    monkeypatch.setattr(text, "_CHUNK_BYTES", 4099)


def test_pieces_of_a_shuffled_file_are_small_and_in_order():
    rows = random.Random(0).sample(ROWS + ROWS[::7], len(ROWS) + len(ROWS[::7]))
    pieces = list(stream_file(as_stream((HEADER + "".join(rows)).replace("\n", "\r\n").encode("utf-16"))))
    assert len(pieces) > 5
    assert max(len(column.times) for piece in pieces for column in piece.columns) < 1500
    rain, flow = (np.concatenate([piece.columns[column].values for piece in pieces]) for column in (0, 1))
    assert flow.tolist() == list(range(4000))
    assert rain.tolist() == [row % 4 == 0 and row % 2000 != 0 for row in range(4000)]
    assert any("was reset" in note for note in pieces[-1].notes)


def test_a_clash_is_found_from_one_end_of_a_file_to_the_other():
    assert "Lines 2 and 4002" in refusal(HEADER + "".join(ROWS) + f"{iso(0)},0,5\n")


def test_the_last_row_may_settle_the_date_order_and_decimal_mark():
    times = [datetime(2021, 3, 1, tzinfo=UTC) + timedelta(minutes=15 * row) for row in range(12 * 96)]
    rows = "".join(f"{time:%m/%d/%Y %R};1,234\n" for time in times)
    (column,) = read(f"time;level_m\n{rows}03/13/2021 00:00;1,5\n").columns
    assert column.times[:-1].tolist() == [time.timestamp() for time in times]
    assert set(column.values) == {1.234, 1.5}


def test_a_repeated_hour_may_span_pieces():
    times = [datetime(2021, 10, 30, 23, tzinfo=UTC) + timedelta(seconds=10 * row) for row in range(1440)]
    rows = "".join(f"{t.astimezone(ZoneInfo('Europe/London')):%F %T},{row}\n" for row, t in enumerate(times))
    table = read("time,level_m\n" + rows, timezone="Europe/London")
    assert values(table) == {"level_m": list(range(1440))}
    assert table.columns[0].times.tolist() == [time.timestamp() for time in times]


def test_memory_does_not_grow_with_the_file(monkeypatch):
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1)

    def peak(rows):
        stream = as_stream("time,flow_m3s\n" + "".join(f"{iso(row * 60)},1.5\n" for row in range(rows)))
        tracemalloc.start()
        try:
            assert sum(len(piece.columns[0].times) for piece in stream_file(stream, ReadOptions())) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(16_000) < 1.3 * peak(2000)
