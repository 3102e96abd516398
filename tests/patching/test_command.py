import json

import numpy as np
import pandas as pd
import pytest

from tests.patching.networks import rivers, with_gaps


def record(step="1h", start="2020-01-01"):
    rain, flows = rivers(700)
    times = pd.date_range(start, periods=700, freq=step).strftime("%Y-%m-%dT%H:%M:%SZ")
    columns = {"rain_mm": rain, "flow_m3s_a": with_gaps(flows[0]), "level_m_b": with_gaps(flows[1], 200) - 9}
    return pd.DataFrame(columns, index=pd.Index(times, name="time")).round(9)


@pytest.mark.parametrize(
    ("step", "start"), [("1h", "2020-01-01"), ("1D", "2020-01-01 09:00"), ("10min", "2020")]
)
def test_gaps_and_absent_rows_are_filled_and_readings_kept(bankfull, tmp_path, step, start):
    whole = record(step, start)
    whole.drop(whole.index[20:23]).to_csv(tmp_path / "in.csv")
    whole.iloc[20:23] = np.nan
    ran = bankfull("patch", tmp_path / "in.csv", "--out", tmp_path / "out.csv", "--json")
    assert ran.code == 0, ran.err
    out = pd.read_csv(tmp_path / "out.csv", index_col="time")

    assert list(out.index) == list(whole.index)
    assert out.rain_mm.equals(whole.rain_mm)
    assert len(out.columns) == 9
    for name in ("flow_m3s_a", "level_m_b"):
        known = whole[name].notna()
        assert out[name][known].equals(whole[name][known])
        assert out[f"{name}_patched"].equals((~known).astype(int))
        assert ((out[f"{name}_q05"] < out[name]) & (out[name] < out[f"{name}_q95"]))[~known].all()
    assert out.level_m_b.max() < 0
    report = json.loads(ran.out)
    assert report["rows_added"] == 3
    assert [(column["patched"], column["gaps"]) for column in report["columns"]] == [(93, 4), (63, 3)]
    assert any("rain_mm keeps its 3 missing" in note for note in report["notes"])


def test_a_patched_file_is_not_patched_again(bankfull, tmp_path):
    record().to_csv(tmp_path / "in.csv")
    first = bankfull("patch", tmp_path / "in.csv", "--out", tmp_path / "out.csv", "--diagonal")
    assert "Wrote 700 rows" in first.out
    again = bankfull("patch", tmp_path / "out.csv", "--out", tmp_path / "again.csv")
    assert again.code == 1
    assert "patched already" in again.err
    assert not (tmp_path / "again.csv").exists()


@pytest.mark.parametrize(("out", "reason"), [("in.csv", "file being read"), ("no/out.csv", "no folder")])
def test_a_bad_destination_is_refused(bankfull, tmp_path, out, reason):
    record().to_csv(tmp_path / "in.csv")
    before = (tmp_path / "in.csv").read_bytes()
    assert reason in bankfull("patch", tmp_path / "in.csv", "--out", tmp_path / out).err
    assert (tmp_path / "in.csv").read_bytes() == before


def test_a_mistyped_year_is_not_filled_in(bankfull, tmp_path):
    table = record()
    table.rename(index={table.index[0]: "2002-01-01T00:00:00Z"}).to_csv(tmp_path / "in.csv")
    ran = bankfull("patch", tmp_path / "in.csv", "--out", tmp_path / "out.csv")
    assert ran.code == 1
    assert "2002-01-01T00:00:00Z" in ran.err


def test_columns_that_are_no_gauge_are_carried_through(bankfull, tmp_path):
    whole = record().assign(remark="weed, cut", logger="007", drift=-0.5)
    whole.drop(whole.index[5]).iloc[::-1].to_csv(tmp_path / "in.csv")
    ran = bankfull("patch", tmp_path / "in.csv", "--out", tmp_path / "out.csv")
    assert ran.code == 0, ran.err
    extra = pd.read_csv(tmp_path / "out.csv", dtype=str, keep_default_na=False)[["remark", "logger", "drift"]]
    assert extra.iloc[4:6].to_numpy().tolist() == [["weed, cut", "007", "-0.5"], ["", "", ""]]
