import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bankfull.formats.clean_csv import Times, write_csv
from bankfull.formats.numeric import read_numbers
from tests.formats.files import as_stream


def written(columns, **options):
    write_csv(stream := io.BytesIO(), columns, **options)
    return stream.getvalue().decode()


def test_the_clean_form():
    columns = {
        "time": Times(np.array([0, -60])),
        "n": np.array([10, 0]),
        "x": np.array([np.nan, -0.25]),
        "note": ["a,b", ""],
    }
    assert (
        written(columns) == 'time,n,x,note\n1970-01-01T00:00:00Z,10,,"a,b"\n1969-12-31T23:59:00Z,0,-0.25,\n'
    )


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_read_back_exactly(numbers):
    assert list(map(float, written({"x": np.array(numbers)}).split()[1:])) == numbers


def test_significant_digits():
    assert written({"x": np.array([1 / 3, 2000 / 3, 0, 0.1 + 0.2])}, digits=4).split() == [
        "x",
        "0.3333",
        "666.7",
        "0",
        "0.3",
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", '=A1,"x"\n=2'])
def test_text_cannot_become_a_formula(text):
    assert list(csv.reader(io.StringIO(written({text: [text]})))) == [["'" + text]] * 2


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(ValueError, match="one length"):
        write_csv(path, {"a": np.zeros(1), "b": np.zeros(2)})
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


def test_an_undated_table_is_read_however_it_was_saved():
    text = "Index classes\n\nTopographic Index;Area fraction;Remark\n16,5;0,25;wet\n;;\n3;NA;\n"
    columns = read_numbers(as_stream(text.encode("utf-16")))
    np.testing.assert_equal(columns, {"topographic_index": [16.5, 3], "area_fraction": [0.25, np.nan]})


def test_an_undated_table_may_start_with_a_gap(tmp_path):
    (path := tmp_path / "steps.csv").write_text("rain_mm,flow_mm\n0,\n1,2\n")
    assert read_numbers(path)["rain_mm"].tolist() == [0, 1]
