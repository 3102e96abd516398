import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from bankfull.operations.workbench.sensitivity import parse_ranges
from tests.workbench.catchments import AREA_KM2, INDEX, daily, write, write_dated

AREA = ("--area-km2", AREA_KM2)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, observed = tmp_path_factory.mktemp("workbench"), daily(900)
    write_dated(folder / "river.csv", observed)
    write_dated(folder / "weather.csv", observed, flow=False)
    write_dated(folder / "rain.csv", replace(observed, temp_c=None), flow=False)
    write(folder / "index.csv", {"topographic_index": INDEX.index, "area_fraction": INDEX.shares})
    flow = np.where(np.arange(900) % 7, observed.flow, np.nan)
    rows = {"step": range(1, 901), "rain_mm": observed.rain_mm, "flow_mm": flow, "pet_mm": [1.2] * 900}
    write(folder / "undated.csv", rows)
    write(folder / "negative.csv", rows | {"rain_mm": observed.rain_mm - 1})
    write(folder / "skipping.csv", rows | {"step": range(0, 1800, 2)})
    write(folder / "delay.csv", {"distance_m": [0, 10], "cumulative_area_fraction": [0, 1]})
    write(folder / "gap.csv", {"topographic_index": [9, 7, 5], "area_fraction": [np.nan, 0.3, 0.5]})
    return folder


@pytest.fixture
def run(bankfull, files, monkeypatch):
    monkeypatch.chdir(files)
    monkeypatch.setenv("BANKFULL_PROCESSES", "1")

    def succeed(*arguments):
        ran = bankfull(*arguments)
        assert ran.code == 0, ran.err
        return json.loads(ran.out) if "--json" in arguments else ran.out

    return succeed


@pytest.fixture
def report(tmp_path, chromium):
    """The text of report.html, once a browser with no network has drawn its plots without complaint."""

    def read(plots):
        page, problems = chromium.new_page(offline=True), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator(".plot .cartesianlayer")).to_have_count(plots, timeout=60_000)
        text = page.inner_text("body")
        page.close()
        assert problems == []
        return text

    read.option = ("--report", tmp_path / "report.html")
    return read


def test_identify_reports_the_true_model(run):
    found = run("identify", "river.csv", *AREA, "--split", "2002-09-01", "--json")
    assert found["residence_times_hours"] == pytest.approx({"quick": 72, "slow": 720}, rel=0.15)
    assert found["partition"] == pytest.approx({"quick": 0.5, "slow": 0.5}, abs=0.05)
    assert (found["delay_steps"], found["gamma"]) == (1, pytest.approx(0.4, abs=0.05))
    assert found["validation_period"]["start"] == "2002-09-01T00:00:00Z"
    assert len(found["sriv"]["covariance"]) == len(found["sriv"]["covariance_order"])
    assert len(found["riv"]["covariance"]) == len(found["riv"]["coefficients"])


def test_identify_prints_and_draws_its_verdicts(run, report, tmp_path):
    river = shutil.copy("river.csv", tmp_path / "<b>&river.csv")
    assert "conditionally valid" in run("identify", river, "--split", "2002-09-01", *report.option)
    text = report(plots=14)
    assert "Identification of <b>&river.csv" in text
    assert "conditionally valid" in text


def test_compare_holds_back_a_third_and_ranks_all_five(run, report):
    found = run("compare", "river.csv", *AREA, "--index", "index.csv", "--json", *report.option)
    assert [each["model"] for each in found["models"]] == [
        "dbm",
        "dbms",
        "ihacres",
        "bedford-ouse",
        "topmodel",
    ]
    assert {each["validation"]["steps"] for each in found["models"]} == {300}
    assert (found["ranking"][0], found["ranking"][-1]) == ("dbm", "topmodel")
    assert "From weather alone" in report(plots=4)


def test_a_scenario_changes_the_flow_and_other_weather_needs_no_flow(run, report, tmp_path):
    command = ("simulate", "river.csv", *AREA, "--rain-factor", 1.2, "--weather", "weather.csv")
    assert "rain × 1.2" in run(*command, "--out", tmp_path / "wet.csv", *report.option)
    wet, river = pd.read_csv(tmp_path / "wet.csv"), pd.read_csv("river.csv")
    assert "observed" not in wet
    assert np.abs(wet.baseline / river.flow_m3s - 1).median() < 0.05
    # Flow goes as rain to the power 1 / (1 - γ).
    assert wet.simulated.mean() / wet.baseline.mean() == pytest.approx(1.2 ** (1 / 0.6), abs=0.05)
    assert "The scenario" in report(plots=5)


def test_a_scenario_beyond_the_data_is_warned_of(run):
    found = run("simulate", "river.csv", "--area-km2", 90, "--model", "ihacres", "--rain-factor", 5, "--json")
    warnings = " ".join(found["warnings"])
    assert "times the highest flow" in warnings
    assert "keeps no water balance" in warnings


def test_topmodel_writes_every_row_of_an_undated_file(run, tmp_path):
    command = ("topmodel", "undated.csv", "--index", "index.csv", "--step", "1d", "--split", 601)
    found = run(*command, "--out", tmp_path / "out.csv", "--json")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.step.tolist() == list(range(1, 901))
    assert ((table.q05 >= 0) & (table.q05 <= table.simulated) & (table.simulated <= table.q95)).all()
    assert found["validation_period"] == {"start": 601, "end": 900}
    assert found["water_balance"]["flow_mm"] == pytest.approx(table.simulated.sum())


def test_the_second_pass_that_sensitivity_prints_can_be_run(run, report):
    command = ("sensitivity", "undated.csv", "--step", "1d", "--model", "topmodel", "--index", "index.csv")
    first = run(*command, "--runs", 128, *report.option)
    options = first.splitlines()[-1].partition("add: ")[2]
    assert options in report(plots=10)
    second = run(*command, "--runs", 128, *options.split(), "--json")
    asked = parse_ranges(options.split()[1::2])
    used = {each["name"]: tuple(each["range"]) for each in second["factors"]}
    assert used | {name: (value, value) for name, value in second["fixed"].items()} == asked


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("identify river.csv --split 1990-01-01", "no flow comes before it"),
        ("identify river.csv --split 2003-06-10", "validation needs 30"),
        ("identify river.csv --split 2001-01-20", "60 are needed"),
        ("identify river.csv --step 2h", "--step: '2h' is not one of"),
        ("identify river.csv --report river.csv", "choose a new name"),
        ("identify undated.csv", "Give the time between its rows with --step"),
        ("identify undated.csv --step 1d --split 2002-01-01", "give a row number"),
        ("identify negative.csv --step 1d", "rain_mm is -1 in data row"),
        ("identify skipping.csv --step 1d", "step goes from 0 to 2"),
        ("identify index.csv --step 1d", "needs the columns rain_mm and flow_mm"),
        ("topmodel river.csv --index index.csv", "--area-km2"),
        ("topmodel undated.csv --step 1d --index delay.csv", "topographic_index and area_fraction"),
        ("topmodel undated.csv --step 1d --index gap.csv", "missing"),
        ("simulate river.csv --model dbm", "cannot run from weather alone"),
        ("simulate river.csv --model topmodel", "--index FILE"),
        ("simulate river.csv --index index.csv", "--index is for TOPMODEL"),
        ("simulate river.csv --rain-factor nan", "must be from 0 to 5"),
        (
            "simulate undated.csv --step 1d --model topmodel --index index.csv --warming 1",
            "would change nothing",
        ),
        ("simulate river.csv --weather rain.csv", "fitted with temp_c"),
        ("sensitivity river.csv --model dbm --runs 1000", "power of two"),
        ("sensitivity river.csv --model dbm --range gamma", "NAME=LOW:HIGH"),
    ],
)
def test_bad_input_is_refused_with_its_cause(bankfull, files, monkeypatch, arguments, reason):
    monkeypatch.chdir(files)
    ran = bankfull(*arguments.split())
    assert (ran.code, ran.out) == (1, "")
    assert reason in ran.err
