import json
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bankfull.errors import InvalidInputError, TooLargeError
from bankfull.formats import limits
from bankfull.formats.json_text import check_json_limits
from bankfull.formats.reader import read_file
from tests.formats.files import as_stream, record, refusal

HOSTILE = {
    "characters": lambda: record() + "1" * 30_000_000,
    "columns": lambda: "time" + ",rain_mm" * 1000 + "\n2021-01-01,1\n",
    "absent cells": lambda: "time" + ",rain_mm" * 200 + "\n" + "2021-01-01,1\n" * 2000,
    "a megabyte": lambda: record() + '"\n",' * 3_000_000,
    "series": lambda: {"items": [{"measure": f"wind{n}"} for n in range(1001)]},
    "levels of nesting": lambda: "[" * 1_000_000,
    "values": lambda: "[" + "[]," * 2_000_000,
    "32 levels": lambda: "<TimeSeries>" + "<a>" * 1_000_000,
    "different names": lambda: "<TimeSeries>" + "".join(f"<a{n}/>" for n in range(2000)),
    "element past": lambda: '<TimeSeries a="' + "x" * 30_000_000,
}


@pytest.mark.parametrize("limit", HOSTILE)
def test_input_past_a_limit_is_refused_in_little_memory(limit):
    stream = as_stream(HOSTILE[limit]())
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=limit):
            read_file(stream)
        assert tracemalloc.get_traced_memory()[1] < 80 * limits.MIB
    finally:
        tracemalloc.stop()


def test_huge_json_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge").open("wb") as file:
        file.write(b'{"items": [' + b" " * 1000)
        file.truncate(limits.JSON_BYTES + 1)
    with pytest.raises(TooLargeError, match="bytes"):
        read_file(path)


def test_xml_entities_are_refused(tmp_path):
    (path := tmp_path / "private").write_text("private")
    for entity in ('"lol"', f'SYSTEM "{path.as_uri()}"'):
        assert "entities" in refusal(f"<!DOCTYPE t [<!ENTITY a {entity}>]><TimeSeries>&a;</TimeSeries>")


@given(st.text('"\\[]{},a', max_size=60), st.integers(limits.NESTING - 2, limits.NESTING + 2))
def test_nesting_is_counted_outside_strings_only(text, depth):
    value = text
    for level in range(depth):
        value = [text, value] if level % 2 else {text: value}
    try:
        check_json_limits(json.dumps(value).encode())
    except InvalidInputError:
        assert depth > limits.NESTING
    else:
        assert depth <= limits.NESTING
