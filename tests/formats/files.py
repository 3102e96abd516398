"""A small clean record, and ways to read text as a file."""

import io
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bankfull.errors import InvalidInputError
from bankfull.formats.reader import read_file
from bankfull.formats.table import ReadOptions

TIMES = [datetime(2021, 3, 12, 20, tzinfo=UTC) + timedelta(hours=hour) for hour in range(8)]
RAIN = [0, 0.2, 2.54, 12.7, 0, 0.4, 0, 0]
FLOW = [1.5, 1.25, 30, 1234.5, 800, 95.125, 20, 8]


def as_stream(content):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, **options):
    return read_file(as_stream(content), ReadOptions(**options))


def refusal(content, **options):
    with pytest.raises(InvalidInputError) as raised:
        read(content, **options)
    return str(raised.value)


def record(header="time,rain_mm,flow_m3s", row="{t:%Y-%m-%dT%H:%M:%SZ},{rain},{flow}"):
    rows = (row.format(t=t, rain=rain, flow=flow) for t, rain, flow in zip(TIMES, RAIN, FLOW, strict=True))
    return "\n".join([header, *rows]) + "\n"


def seconds(*texts):
    return [int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()) for text in texts]


def values(table):
    """By name, with None where a value is missing."""
    return {c.name: [None if np.isnan(v) else v for v in c.values.tolist()] for c in table.columns}


def assert_is_the_record(table):
    assert values(table) == {"rain_mm": pytest.approx(RAIN), "flow_m3s": pytest.approx(FLOW)}
    for column in table.columns:
        assert column.times.tolist() == [time.timestamp() for time in TIMES]


def said(table, words):
    return any(words in note for note in table.notes)
