import json

import lxml.html
import numpy as np
import pandas as pd
import pytest

from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull.times import parse_time
from bankfull_models import methods
from bankfull_models.exceedance.dependence import Dependence
from bankfull_models.forecast import QUANTILE_NAMES, Outlook
from tests.hindcast.records import river, save

SPLIT = "2020-05-10"
QUICKEST = ("--method", "young2002")


@pytest.fixture
def run(bankfull, tmp_path):
    """Hindcast a table; give back the JSON and the forecasts."""

    def hindcast(table, *flags, split=SPLIT):
        file, out = save(table, tmp_path / "river.csv"), tmp_path / "out.csv"
        ran = bankfull("hindcast", file, "--split", split, "--out", out, "--json", *flags)
        assert ran.code == 0, ran.err
        return json.loads(ran.out), pd.read_csv(out, parse_dates=["issued_at", "valid_at"])

    return hindcast


def test_the_scores_printed_are_those_of_the_forecasts_written(run):
    table = river()
    table.iloc[3500:3530, 1] = np.nan
    found, out = run(table, "--area-km2", 100, "--leads", "6,1,72")
    assert list(out) == ["issued_at", "valid_at", "lead_hours", "mean", *QUANTILE_NAMES]
    assert out.issued_at.tolist() == table.index[table.index >= SPLIT].repeat(3).tolist()
    assert (out.valid_at - out.issued_at == pd.to_timedelta(out.lead_hours, "h")).all()
    assert out.notna().all(axis=None)
    assert found["settings"]["horizon_steps"] == 72
    assert found["calibration_period"]["end"] == "2020-05-09T23:00:00Z"
    assert found["verification_period"]["missing"] == 30

    six = out[out.lead_hours == 6].set_index("issued_at")
    six = six.assign(now=table.flow_m3s, later=table.flow_m3s.shift(-6)).dropna()
    index = 1 - ((six["mean"] - six.later) ** 2).sum() / ((six.now - six.later) ** 2).sum()
    assert found["verification"]["leads"][1]["persistence_index"] == pytest.approx(index, abs=1e-6)
    assert index > 0.3


def test_a_stored_model_stepped_forward_gives_the_same_numbers(run, tmp_path):
    _, out = run(river(), "--threshold", 15)
    record = load_record(tmp_path / "river.csv", ReadOptions()).record
    split = record.steps_before(parse_time(SPLIT, ""))
    model = methods.from_json(methods.to_json(methods.calibrate(record.cut(0, split))))
    assert Dependence(*model.dependence) != Dependence()
    state = model.advance(model.initial_state(record.start - 3600), record.cut(0, split + 101))
    forecast = model.forecast(state, Outlook())
    issued = out[out.issued_at == pd.Timestamp(SPLIT, tz="UTC") + pd.Timedelta(hours=100)]
    assert issued[list(QUANTILE_NAMES)].to_numpy() == pytest.approx(
        forecast.quantiles[[0, 2, 5, 11, 23]], rel=1e-7
    )


def test_later_data_changes_no_earlier_forecast(run):
    table, changed = river(), river()
    changed.iloc[3600:] *= 1.5
    before, after = run(table)[1], run(changed)[1]
    earlier = before.issued_at < table.index[3600]
    pd.testing.assert_frame_equal(before[earlier], after[earlier])
    assert not before.equals(after)


def test_a_rain_forecast_counts_only_once_it_is_issued(run, tmp_path):
    issued = pd.Timestamp("2020-06-01T06:00Z")
    archive = pd.DataFrame(
        {"valid_at": pd.date_range(issued, periods=25, freq="1h")[1:], "rain_mm": 4.0},
        pd.Index([issued] * 24, name="issued_at"),
    )
    found, told = run(river(), "--rain-forecasts", save(archive, tmp_path / "archive.csv"), *QUICKEST)
    rise = told["mean"] - run(river(), *QUICKEST)[1]["mean"]
    assert (rise[told.issued_at < issued] == 0).all()
    assert rise[(told.issued_at == issued) & (told.lead_hours == 12)].item() > 3
    assert found["future_rain"] == "forecasts"
    assert any("reach only 2%" in warning for warning in found["warnings"])


def test_observed_rain_helps_and_is_owned_up_to(run):
    blind, told = (run(river(), *QUICKEST, "--future-rain", rain)[0] for rain in ("none", "observed"))
    assert told["verification"]["persistence_index"] > blind["verification"]["persistence_index"] + 0.1
    assert any("rain that later fell" in note for note in told["notes"])


def test_each_adaption_can_be_switched_off(run):
    with_all = run(river(), *QUICKEST)[1]
    for adaption in ("state", "gain", "variance"):
        found, without = run(river(), *QUICKEST, f"--no-{adaption}-adaption")
        assert [name for name, on in found["settings"].items() if not on] == [f"{adaption}_adaption"]
        assert not without.equals(with_all)


@pytest.mark.parametrize(
    ("step", "steps", "split", "leads"),
    [("1D", 1500, "2023-01-01", [24, 48, 72, 120]), ("15min", 3500, "2020-02-01", [0.25, 1, 3, 6, 12])],
)
def test_the_default_leads_suit_the_step(run, step, steps, split, leads):
    assert run(river(steps, step), *QUICKEST, split=split)[1].lead_hours.unique().tolist() == leads


def test_a_level_below_its_datum_is_routed_from_upstream(run):
    stage = river().flow_m3s ** 0.4
    table = pd.DataFrame({"level_m_hill": stage, "level_m_town": 0.8 * stage.shift(3).bfill() - 30})
    found, out = run(table, "--target", "town", "--upstream", "hill", "--leads", "1,3", "--threshold", -27.6)
    assert (found["method"], found["unit"]) == ("routing", "m")
    assert found["verification"]["persistence_index"] > 0.9
    assert found["threshold"]["brier_skill_persistence"] > 0.5
    assert (out.q95 < 0).all()


def test_the_summary_and_the_report_say_what_was_left_out(bankfull, tmp_path):
    table = river()
    table.loc["2020-06-01T05:00Z", "flow_m3s"] = -3
    file, report = save(table, tmp_path / "<b>[red]Ouse.csv"), tmp_path / "report.html"
    ran = bankfull(
        "hindcast", file, "--split", SPLIT, "--leads", "1,6", "--threshold", 15, "--report", report, *QUICKEST
    )
    page = lxml.html.parse(str(report))
    assert page.xpath("string(//h1)") == "Hindcast of <b>[red]Ouse.csv"
    assert page.xpath("//h2/text()") == ["Verdict", "Skill", "Floods", "Warnings", "Model", "Data"]
    assert "2020-06-01 05:00" in page.xpath("string(//section[h2='Data']//table)")
    for text in (ran.out, page.xpath("string(//main)")):
        assert "Warnings of exceeding 15 m3/s within 6 h" in text
        assert "rest on only 53 days" in text
    assert "Scoring the forecasts" in ran.err


def test_the_menu_of_a_flood_plot_switches_the_lead(bankfull, tmp_path, chromium):
    file, report = save(river(), tmp_path / "river.csv"), tmp_path / "report.html"
    bankfull(
        "hindcast", file, "--split", SPLIT, "--leads", "1,6", "--threshold", 15, "--report", report, *QUICKEST
    )
    page, problems = chromium.new_page(offline=True), []
    page.on("pageerror", problems.append)
    page.goto(report.as_uri())
    assert page.locator(".plot:has(.trace)").count() == page.locator(".plot").count() > 5
    plot = page.locator(".plot:has(.updatemenu-header)").first
    plot.locator(".updatemenu-header").click()
    plot.locator(".updatemenu-dropdown-button", has_text="6 h ahead").click()
    assert plot.evaluate("plot => plot.data.slice(0, 4).map(trace => trace.visible)") == [
        False,
        False,
        True,
        True,
    ]
    assert problems == []
    page.close()


def test_table_1_sets_the_levels_of_adaption_beside_the_naive_forecast(run):
    table = river()
    found = run(table, *QUICKEST, "--table1")[0]["table1"]
    flow = table.flow_m3s[table.index >= SPLIT]
    naive = 1 - flow.diff(4).var() / flow.var()
    assert [row["naive"] for row in found["rows"]] == pytest.approx([naive] * 4, abs=0.005)
    assert all(row["ahead"] > naive for row in found["rows"])
