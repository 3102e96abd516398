import io

import fewsxml
import pandas as pd
import pytest
from lxml import etree

from bankfull.times import DAY, iso
from tests.site import HISTORY, hour
from tests.warnings.rivers import ALERT, FLOOD, active, say, watched

NAMES = {"c": "urn:oasis:names:tc:emergency:cap:1.2", "a": "http://www.w3.org/2005/Atom"}
AWKWARD = '=Wye <b>&amp; "Lugg" ]]>, Tŷ'
RATING = {"segments": [{"lower_m": 0, "upper_m": 9, "coefficient": 12, "offset_m": 0, "exponent": 1.6}]}


def xml(site, path):
    response = site.api.get(path)
    assert response.status_code == 200, response.text
    return etree.fromstring(response.content)


def text(element, name):
    return element.findtext(f".//c:{name}", namespaces=NAMES)


def cap_messages(site):
    """Of a warning that is raised, acknowledged, escalated, held and cleared, and then of its notice."""
    watched(
        site, name=AWKWARD, latitude=52.5, longitude=-3.7, thresholds=[ALERT | {"name": "<Alert>"}, FLOOD]
    )
    say(site, 1, 0.4, 0)
    id = active(site)["id"]
    site.call("POST", f"/v1/warnings/{id}/acknowledge")
    say(site, 2, 1, 1, flow=31)
    say(site, 3, problem="The forecast failed: \x1b[31m", failed=True)
    notice = active(site, "data")["id"]
    for row in (4, 20):
        say(site, row, 0, 0)
    site.get(f"/v1/warnings/{id}/cap/2", 404)
    site.get(f"/v1/warnings/{id}/cap/7", 404)
    paths = [f"{id}/cap/{n}" for n in (1, 3, 4, 5, 6)] + [f"{notice}/cap/{n}" for n in (1, 2)]
    return [xml(site, f"/v1/warnings/{path}") for path in paths]


def test_cap_messages_refer_to_all_before_them(site):
    *flood, notice, _ = cap_messages(site)
    assert [text(alert, "msgType") for alert in flood] == ["Alert", "Update", "Update", "Update", "Cancel"]
    names = [",".join(text(alert, part) for part in ("sender", "identifier", "sent")) for alert in flood]
    for count, alert in enumerate(flood):
        assert (text(alert, "references") or "").split() == names[:count]
        assert (text(alert, "status"), text(alert, "areaDesc"), text(alert, "expires")) == (
            "Actual",
            AWKWARD,
            None,
        )
    outlooks = [[text(alert, part) for part in ("severity", "urgency", "certainty")] for alert in flood]
    assert outlooks[:3] == [["Minor", "Future", "Possible"], *[["Severe", "Immediate", "Observed"]] * 2]
    assert (text(flood[0], "sent"), text(flood[0], "circle")) == (
        "2023-10-01T01:06:00-00:00",
        "52.50000,-3.70000 0",
    )
    assert "before data was lost" in text(flood[2], "description")
    assert (text(flood[-1], "responseType"), text(notice, "status")) == ("AllClear", "System")


def test_cap_messages_meet_the_schema(site, reference):
    schema = etree.XMLSchema(file=str(reference / "feeds/samples/cap/CAP-v1.2.xsd"))
    for alert in cap_messages(site):
        schema.assertValid(alert)


def test_a_sent_message_never_changes_and_an_exercise_is_never_actual(open_site):
    site = open_site(exercise=True, cap_sender="drill@example.org")
    watched(site)
    say(site, 1, 0.4, 0)
    path = f"/v1/warnings/{active(site)['id']}/cap/1"
    sent = site.api.get(path).content
    assert (text(xml(site, path), "status"), text(xml(site, path), "sender")) == (
        "Exercise",
        "drill@example.org",
    )
    later = open_site()
    later.call("PATCH", "/v1/catchments/river", json={"name": "Renamed"})
    say(later, 2, 0.9, 0.9)
    assert later.api.get(path).content == sent


def test_a_withdrawal_is_no_all_clear(site):
    watched(site)
    say(site, 1, 0.4, 0)
    id = active(site)["id"]
    site.call("POST", f"/v1/warnings/{id}/withdraw", json={"note": "Wrong threshold"})
    alert = xml(site, f"/v1/warnings/{id}/cap/2")
    assert (text(alert, "msgType"), text(alert, "responseType")) == ("Cancel", None)


def test_the_index_links_to_each_warnings_last_message(database_url, open_site):
    site = open_site(database_url, public_url="https://floods.example.org/")

    def linked():
        links = xml(site, "/v1/warnings.atom").xpath("a:entry/a:link/@href", namespaces=NAMES)
        return [
            text(xml(site, link.removeprefix("https://floods.example.org")), "headline") for link in links
        ]

    assert linked() == []
    watched(site, name=AWKWARD)
    watched(site, "other")
    say(site, 1, 0.4, 0, ids=("river", "other"))
    say(site, 2, 0.9, 0.5)
    for warning in site.get("/v1/warnings")["items"]:
        site.call("POST", f"/v1/warnings/{warning['id']}/acknowledge")
    assert linked() == [f"{AWKWARD}: 50% chance of passing Flood", "other: 40% chance of passing Alert"]
    site.call("DELETE", "/v1/catchments/other", 204)
    assert linked()[0] == "other: warning for Alert withdrawn"
    site.now += 3 * DAY
    assert len(linked()) == 1


@pytest.fixture
def rated(site):
    site.calibrated(thresholds=[ALERT | {"name": AWKWARD}], ratings=[RATING])
    site.tick()
    site.tick(HISTORY)
    return site


def test_csv_holds_what_the_json_does(rated):
    forecast = rated.forecast()
    response = rated.api.get("/v1/catchments/river/forecast?format=csv")
    table = pd.read_csv(io.BytesIO(response.content), float_precision="round_trip")
    steps = pd.json_normalize(forecast["steps"], sep="_")
    pd.testing.assert_frame_equal(table[steps.columns].astype(steps.dtypes), steps)
    assert (set(table.status), set(table.notes)) == ({"degraded"}, {" ".join(forecast["notes"])})
    first = rated.api.get("/v1/catchments/river/forecasts?format=csv&limit=1")
    last = rated.api.get(first.links["next"]["url"])
    assert (first.content, last.links) == (response.content, {})
    assert set(pd.read_csv(io.BytesIO(last.content)).issued_at) == {iso(hour(HISTORY - 1))}
    empty = rated.api.get("/v1/catchments/river/forecasts?format=csv&end=2000-01-01")
    assert empty.text == response.text.splitlines(keepends=True)[0]


def test_fewsxml_reads_the_pi_xml_as_the_json(rated, tmp_path):
    forecast, path = rated.forecast(), tmp_path / "forecast.xml"
    path.write_bytes(rated.api.get("/v1/catchments/river/forecast?format=pi-xml").content)
    document = fewsxml.read(str(path))
    assert (document.timeZone, len(document.series)) == (0, 16)
    for series in document.series:
        header = series.header
        bands = [step if header.units == "m3/s" else step["level_m"] for step in forecast["steps"]]
        assert [event.value for event in series.event] == [band[header.qualifierId[0]] for band in bands]
        assert [f"{e.date}T{e.time}Z" for e in series.event] == [
            step["valid_at"] for step in forecast["steps"]
        ]
        assert {int(event.flag) for event in series.event} == {3}
        assert header.fileDescription.startswith(f"Status: degraded. {forecast['notes'][0]}")


def test_pi_xml_meets_the_schema(rated, reference):
    schema = etree.XMLSchema(file=str(reference / "feeds/samples/fews-pi/pi_timeseries.xsd"))
    for path in ("forecast", "forecasts"):
        schema.assertValid(xml(rated, f"/v1/catchments/river/{path}?format=pi-xml"))


def test_pi_xml_pages_hold_each_issue_time_once_in_its_last_revision(site):
    watched(site)
    for row, flow in ((1, 4), (1, 5), (2, 6), (2, 7), (2, 8)):
        say(site, row, 0, 0, flow=flow)
    for limit in (1, 2, 9):
        path, flows = f"/v1/catchments/river/forecasts?format=pi-xml&limit={limit}", []
        while path:
            response = site.api.get(path)
            page = etree.fromstring(response.content).findall("{*}series/{*}event[1]")[::8]
            flows += sorted((float(event.get("value")) for event in page), reverse=True)
            path = response.links.get("next", {}).get("url")
        assert flows == [8, 5]
    site.get("/v1/catchments/river/forecasts", 404, format="pi-xml", end="2000-01-01")
    site.get("/v1/catchments/river/forecast", 422, format="xls")
