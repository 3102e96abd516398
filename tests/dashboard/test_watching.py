"""What the duty hydrologist sees, in Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from bankfull.operations import tokens
from bankfull.store import heartbeats
from bankfull.times import HOUR
from tests.dashboard.desk import CALM, FLOOD, THRESHOLDS, reach, token
from tests.site import csv, river

HOSTILE = "<img src=x onerror=alert(1)></script>\"'{{7*7}}" + "W" * 120
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture
def calm(site):
    site.calibrated(name="Test Beck", thresholds=THRESHOLDS, warning_probability=0.9)
    reach(site, CALM)
    return site


def test_a_warning_comes_live_and_is_acknowledged_by_keyboard(calm, open_desk):
    calm.create("aaa", name="A quiet river")
    desk = open_desk(calm)
    page, rows = desk.visit(), desk.panel("Rivers").locator("tbody tr")
    expect(desk.panel("In force")).to_contain_text("No warning is in force")
    link = rows.get_by_role("link", name="Test Beck")
    link.focus()

    reach(calm, FLOOD)
    expect(page.get_by_role("log")).to_contain_text("Minor warning raised")
    expect(rows.first).to_contain_text(re.compile("Minor.*Test Beck"))
    expect(rows.first.locator(".sparkline")).to_be_visible()
    expect(page).to_have_title("1 warning · Bankfull")
    expect(link).to_be_focused()

    page.get_by_role("button", name="Acknowledge").press("Enter")
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.insert_text(token(calm)[0])
    page.keyboard.press("Enter")
    expect(page.get_by_label("Note")).to_be_focused()
    page.keyboard.type("Crew out\n")
    expect(desk.panel("In force")).to_contain_text("Acknowledged")
    expect(page.get_by_role("button", name="Acknowledged")).to_be_focused()
    [warning] = calm.get("/v1/warnings")["items"]
    assert "Crew out" in calm.get(f"/v1/warnings/{warning['id']}")["history"][-1]["reason"]
    assert page.evaluate("document.cookie") == ""


def test_ages_follow_the_services_clock_and_stale_is_not_clear(site, open_desk):
    site.calibrated(thresholds=THRESHOLDS[1:])
    reach(site, CALM)
    desk = open_desk(site, timezone_id="Asia/Kolkata")
    page, row = desk.visit(), desk.panel("Rivers").locator("tbody tr")
    expect(row).to_contain_text(re.compile("Clear.*6.min ago.*08:00.UTC"))
    desk.press("Local")
    expect(row).to_contain_text(re.compile(r"13:30.GMT\+5:30"))

    site.now += 5 * HOUR
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(row).to_contain_text(re.compile(r"Stale.*Trend unknown.*5\.1.h ago"))
    expect(row).not_to_contain_text("Clear")
    expect(page.locator(".chart .stamp")).to_have_text("STALE")

    with site.service.database.write() as tx:
        heartbeats.beat(tx, heartbeats.SCHEDULER, site.service.wall_now() - 600)
    expect(page.get_by_role("alert")).to_contain_text("The scheduler has stopped")


def test_a_lost_server_is_unmistakable_and_what_was_missed_is_caught_up(calm, open_desk):
    desk = open_desk(calm)
    page = desk.visit()
    desk.stop_server()
    expect(page.get_by_role("alert")).to_contain_text("No contact with the server")
    expect(page).to_have_title(re.compile("^NOT LIVE"))
    expect(desk.panel("Rivers").locator(".status")).to_have_text("Unknown")
    expect(desk.panel("In force")).not_to_contain_text("No warning is in force")

    reach(calm, FLOOD)
    desk.serve()
    expect(desk.panel("In force")).to_contain_text("Above Ford closed")
    expect(page.get_by_role("alert")).to_be_empty()


def test_past_forecasts_and_what_ifs_outlive_a_live_update(calm, open_desk):
    calm.play(CALM + 1, CALM + 4)
    desk = open_desk(calm)
    page = desk.visit("river")
    expect(page.locator(".chart .current .fan")).to_have_count(2)
    expect(desk.panel("The model")).to_contain_text(
        calm.get("/v1/catchments/river/models/1")["summary"]["description"]
    )
    expect(desk.panel("Recent skill")).to_contain_text("too few to judge by")

    page.locator(".chart").press("ArrowRight")
    first = calm.forecast()["steps"][0]
    expect(page.locator(".readout")).to_contain_text(f"{first['mean']:#.3g}")

    page.get_by_label("Rain, mm").fill("90")
    desk.press("Try it")
    expect(desk.panel("What if it rains?")).to_contain_text("90 mm over 6 h")
    expect(page.locator(".chart .supposed .mean")).to_be_visible()

    slider = page.get_by_role("slider")
    for _ in range(3):
        slider.press("ArrowLeft")
    expect(page.locator(".slider")).to_contain_text(re.compile(r"08:00.UTC.*\d of the 3 readings since"))
    page.get_by_text("As a table").click()
    page.get_by_label("Over, h").fill("1")
    calm.play(CALM + 4, CALM + 5)
    expect(page.locator(".slider")).to_contain_text(re.compile(r"08:00.UTC.*\d of the 4 readings since"))
    page.keyboard.type("2")
    expect(page.get_by_label("Over, h")).to_have_value("12")
    expect(page.get_by_role("link", name="CSV")).to_be_visible()
    desk.press("Latest")
    expect(page.locator(".chart .supposed .mean")).to_be_visible()
    assert calm.get("/v1/warnings")["items"] == []


def test_a_rivers_gauges_are_in_order_with_their_travel_time(site, open_desk):
    site.calibrated("top", name="Z upstream")
    site.create("town", name="A downstream", upstream=["top"])
    flow = river()["flow_m3s"]
    site.upload(csv(columns={"flow_m3s": 1.2 * flow[[0] * 5 + list(range(len(flow) - 5))]}), "town")
    model = site.job("/v1/catchments/town/recalibrations", start="2023-12-01", end="2024-01-25")["result"]
    site.tick()
    desk = open_desk(site)
    page, names = desk.visit(), desk.panel("Rivers").get_by_role("link")
    desk.press("By name")
    expect(names).to_have_text(["A downstream", "Z upstream"])
    desk.press("Downstream")
    expect(names).to_have_text(["Z upstream", "A downstream"])
    names.first.click()
    expect(desk.panel("Along the river").get_by_role("link")).to_have_text(["Z upstream", "A downstream"])
    hours = float(page.locator(".reach b").inner_text().split()[0])
    assert hours == pytest.approx(model["summary"]["travel_times_hours"]["top.flow_m3s"], abs=0.06)


def test_five_thousand_rivers_are_paged_searched_and_led_by_the_worst(calm, open_desk):
    overview = calm.get("/v1/catchments.geojson")
    [one] = overview["features"]
    for number in range(4999):
        changes = {"name": f"Rivière {number}", "status": "stale" if number == 4000 else "ok"}
        overview["features"].append(one | {"id": f"r{number}", "properties": one["properties"] | changes})
    warning = {
        "id": "w",
        "severity": "severe",
        "headline": "Above the wall",
        "revision": 1,
        "acknowledged": False,
    }
    overview["features"][-1]["properties"]["warning"] = warning
    for feature in overview["features"]:
        feature["properties"]["highest_risk"] = None
    desk = open_desk(calm)
    desk.page.route("**/catchments.geojson", lambda route: route.fulfill(body=json.dumps(overview)))
    page, names = desk.visit(), desk.panel("Rivers").get_by_role("link")
    expect(desk.panel("Rivers")).to_contain_text("1–25 of 5,000")
    assert names.all_inner_texts()[:3] == ["Rivière 4998", "Rivière 4000", "Rivière 0"]
    desk.press("Next")
    expect(names.first).to_have_text("Rivière 23")
    names.first.focus()
    overview["features"][24]["properties"]["warning"] = warning | {"id": "x"}
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(names.first).to_have_text("Rivière 22")
    expect(page.locator(":focus")).to_have_text("Rivière 23")
    page.keyboard.type("/riviere 3141")
    expect(names).to_have_text(["Rivière 3141"])
    page.get_by_role("searchbox").clear()
    page.get_by_role("button", name="Stale or in doubt").click()
    expect(names).to_have_text(["Rivière 4000"])


def test_hostile_names_stay_text_and_fit_a_phone(site, open_desk):
    site.calibrated(name=HOSTILE, thresholds=[THRESHOLDS[0] | {"name": HOSTILE}])
    reach(site, FLOOD)
    desk = open_desk(site, **PHONE)
    page = desk.visit(role="operator")

    def check():
        expect(page.locator(".chart .limits text")).to_contain_text("<img src=x")
        expect(page.locator("main img, dialog img")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360

    check()
    desk.panel("Rivers").get_by_role("link", name=HOSTILE).tap()
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    expect(desk.panel("Model versions").get_by_role("link")).to_be_visible()
    desk.press("Set thresholds")
    expect(page.get_by_label("Name")).to_have_value(HOSTILE)
    check()
    assert page.get_by_role("dialog").evaluate("dialog => dialog.scrollWidth <= dialog.clientWidth")


def test_the_browser_refuses_injected_markup_framing_and_forged_forms(site, open_desk):
    desk = open_desk(site)
    page = desk.visit(role="operator")
    refusal = page.evaluate(
        "() => { try { document.body.innerHTML = '<b>' } catch (error) { return error.message } }"
    )
    assert "TrustedHTML" in refusal

    # A page of the same site, so that the cookie is sent, posts a form whose plain text is JSON.
    forged = """<iframe src="/"></iframe><form method="post" action="/v1/catchments" enctype="text/plain">
        <input name='{"id": "forged", "name": "a' value='b"}'><button>Go</button></form>"""
    page.route("**/elsewhere", lambda route: route.fulfill(body=forged, content_type="text/html"))
    page.goto("/elsewhere")
    assert page.frames[1].url.startswith("chrome-error:")
    with page.expect_response("**/v1/catchments") as answer:
        desk.press("Go")
    assert answer.value.status == 403
    assert site.get("/v1/catchments")["items"] == []
    assert any("frame-ancestors" in fault for fault in desk.faults)
    desk.faults.clear()


def test_private_reads_need_signing_in_and_end_with_the_token(open_site, open_desk):
    site = open_site(private_reads=True)
    site.calibrated(name="Secret Beck")
    reach(site, CALM)
    desk, (secret, kept) = open_desk(site), token(site, "viewer")
    page = desk.page
    page.goto("/#/rivers/river")
    page.get_by_label("Token").fill("bf_wrong")
    desk.press("Sign in")
    expect(page.locator("form")).to_contain_text("unknown, expired or revoked")
    page.get_by_label("Token").fill(secret)
    desk.press("Sign in")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    desk.press("Try it")
    expect(desk.panel("What if it rains?")).to_contain_text("Highest")
    expect(page.get_by_role("button", name="Recalibrate")).to_have_count(0)
    report = desk.panel("Model versions").get_by_role("link", name="Report on model 1").get_attribute("href")
    assert desk.context.request.get(report).ok

    tokens.revoke(site.service, kept.id, "test")
    reach(site, CALM + 1)
    expect(page.get_by_text("You have been signed out")).to_be_visible()
    expect(page.locator("html")).not_to_contain_text("Secret Beck")
