"""What an operator does without curl, in Chromium."""

import re

import numpy as np
from playwright.sync_api import expect

from bankfull.times import iso
from tests.dashboard.desk import CALM, FLOOD, THRESHOLDS, reach
from tests.feeds.agencies import Agencies
from tests.site import HISTORY, LENGTH, csv, hour, river


def upload(page, name, body):
    page.get_by_label("File").first.set_input_files({"name": name, "mimeType": "text/csv", "buffer": body})


def test_a_river_is_added_from_a_file_after_a_preview(site, open_desk):
    desk = open_desk(site)
    page, dialog = desk.visit(role="operator"), desk.page.get_by_role("dialog")
    desk.press("Add the first river")
    upload(page, "notes.csv", b"nothing,of\nany,use\n")
    expect(dialog.locator(".error")).to_be_visible()
    upload(page, "Mill_Beck.csv", csv(HISTORY - 1500).replace(b"flow_m3s", b"Discharge (cfs)"))
    expect(dialog.get_by_role("row", name="Discharge")).to_contain_text(
        re.compile("ft3/s.*flow_m3s.*every 1.h")
    )
    page.get_by_label("Units").fill("Discharge (cfs)=m3/s")
    page.get_by_label("Area").fill("100")
    expect(dialog.get_by_role("row", name="Discharge")).to_contain_text(
        f"mean {np.nanmean(river()['flow_m3s'][HISTORY - 1500 : HISTORY]):#.3g}"
    )
    assert site.get("/v1/catchments")["items"] == []
    desk.press("Add and calibrate")
    desk.finish_job()
    desk.press("Open it")
    expect(page.get_by_role("heading", level=1)).to_have_text("Mill Beck")
    expect(desk.panel("Thresholds")).to_contain_text("can raise no flood warning")
    assert site.forecast("mill-beck")["observed"]["value"] == river()["flow_m3s"][HISTORY - 1]

    desk.press("Edit")
    desk.press("Delete it…")
    page.get_by_label("Type its id").fill("mill-beck")
    desk.press("Delete for good")
    expect(page.get_by_text("No river is being watched yet")).to_be_visible()


def test_a_river_is_added_by_gauge_id_and_its_feeds_are_shown(open_site, open_desk):
    rows = np.arange(HISTORY - 1500, LENGTH)
    with Agencies(
        hour(rows), river()["flow_m3s"][rows], river()["rain_mm"][rows], lambda: site.now
    ) as agencies:
        site = open_site(**agencies.settings())
        desk = open_desk(site)
        page = desk.visit(role="operator")
        desk.press("Add a river")
        desk.press("By gauge id")
        page.get_by_label("Gauge id").fill("usgs:05389000")
        desk.press("Add and calibrate")
        desk.finish_job()
        desk.press("Open it")
        expect(page.get_by_role("heading", level=1)).to_have_text("Test River at Ion")
        feeds = site.get("/v1/feeds")["items"]
        assert feeds
        for feed in feeds:
            expect(desk.panel("Gauges and feeds")).to_contain_text(feed["label"])
            expect(desk.panel("Gauges and feeds")).to_contain_text(feed["terms"] or "")


def test_thresholds_are_edited_through_a_live_update(site, open_desk):
    site.calibrated(thresholds=THRESHOLDS)
    reach(site, CALM)
    desk = open_desk(site)
    page = desk.visit("river", "operator")
    desk.press("Set thresholds")
    expect(page.get_by_role("button", name="Use").first).to_be_visible()
    suggested = site.get("/v1/catchments/river/suggested-thresholds")["suggestions"][0]["threshold"]
    page.get_by_role("button", name="Remove").last.click()
    desk.press("Add a threshold")
    page.keyboard.type("Ford closed")
    page.keyboard.press("Tab")
    page.keyboard.type("40")
    reach(site, FLOOD)
    expect(page.locator(".banner")).to_contain_text("Above Ford closed")
    page.keyboard.type(".5\n")
    expect(page.get_by_role("dialog")).to_contain_text("a name of its own")
    page.get_by_label("Name").last.fill("Lane floods")
    page.get_by_role("button", name="Use").first.click()
    page.get_by_label("Warn at a chance").fill("45")
    desk.press("Save")
    expect(page.get_by_role("button", name="Set thresholds")).to_be_focused()
    saved = site.get("/v1/catchments/river")
    assert [one["flow_m3s"] for one in saved["thresholds"]] == [25, 40.5, suggested["flow_m3s"]]
    assert saved["warning_probability"] == 0.45

    desk.press("Withdraw")
    page.get_by_label("Why").fill("Seen to be in bank")
    desk.press("Withdraw")
    desk.panel("Past warnings").get_by_role("button", name="History").click()
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("Withdrawn.*Seen to be in bank.*Raised"))


def test_a_model_is_recalibrated_compared_activated_and_rolled_back(site, open_desk):
    site.calibrated()
    site.tick()
    desk = open_desk(site)
    page, versions = desk.visit("river", "operator"), desk.panel("Model versions")
    desk.press("Recalibrate")
    page.get_by_label("Fit until").fill("2024-01-25T00:00")
    page.get_by_label("Method").select_option("young2002")
    page.get_by_label("Make it active").select_option("false")
    desk.press("Start")
    desk.finish_job()
    expect(page.get_by_role("dialog").get_by_role("columnheader")).to_have_text(
        ["Score", "Model 2", "Model 1", "No change"]
    )
    assert site.get("/v1/catchments/river/models/2")["calibration"]["end"] == "2024-01-24T23:00:00Z"
    desk.press("Done")
    expect(versions.get_by_role("link", name="Report on model 2")).to_have_attribute(
        "href", "v1/catchments/river/models/2/report"
    )
    for verb, version in (("Activate", 2), ("Roll back", 1)):
        desk.press(verb)
        desk.press(verb)
        expect(desk.panel("The model")).to_contain_text(f"Model {version} was fitted")
        assert site.get("/v1/catchments/river")["active_model"] == version


def test_a_gap_is_patched_and_a_flag_overruled(site, open_desk):
    site.calibrated()
    columns = {name: values.copy() for name, values in river().items()}
    columns["flow_m3s"][CALM - 30 : CALM - 24] = np.nan
    columns["flow_m3s"][CALM - 10] = 5000
    site.now = hour(CALM) + 600
    desk = open_desk(site)
    page = desk.visit("river", "operator")
    desk.press("Upload readings")
    upload(page, "late.csv", csv(HISTORY, CALM + 1, columns))
    desk.press("Upload")
    desk.press("Done")
    site.tick()
    flagged = desk.panel("Flagged readings")
    expect(flagged.get_by_text("5000", exact=True)).to_be_visible()
    expect(page.locator(".chart .flag")).to_be_visible()
    expect(page.locator(".chart .patched circle")).to_have_count(0)

    desk.press("Patch gaps")
    page.get_by_label("From, UTC").fill("2024-02-01T00:00")
    desk.press("Start")
    desk.finish_job()
    desk.press("Done")
    expect(page.locator(".chart .patched circle")).to_have_count(7)
    assert page.locator(".chart .observed").get_attribute("d").count("M") == 3

    flagged.get_by_role("button", name="Overrule").click()
    desk.press("Save the ruling")
    expect(page.locator(".chart .patched circle")).to_have_count(6)
    [reading] = site.get("/v1/series/river.flow_m3s/readings", start=iso(hour(CALM - 10)), limit=1)["items"]
    assert reading["ruling"] == "accept"
