from bankfull.operations.overview import Overview
from bankfull.times import DAY, iso
from tests.site import csv, hour, river
from tests.warnings.rivers import active, say, watched


def glances(site, **params):
    overview = site.get("/v1/catchments.geojson", **params)
    assert Overview.model_validate(overview).model_dump(mode="json") == overview
    return {
        feature["id"]: feature["properties"] | {"at": feature["geometry"]} for feature in overview["features"]
    }


def test_every_catchment_is_there_and_unknown_never_looks_safe(each_site):
    site = each_site
    site.create("empty")
    site.create("gauged")
    site.upload(csv(0, 1), "gauged")
    for id in ("calm", "failing", "new"):
        watched(site, id)
    watched(site, latitude=52.5, longitude=-3.7)
    say(site, 10, 1, 0.2, flow=16)
    say(site, 10, 0.01, 0, ids=("calm",))
    say(site, 10, ids=("failing",), problem="Readings stopped.")
    site.call("POST", f"/v1/warnings/{active(site)['id']}/acknowledge")
    found = glances(site)
    assert [id for id, glance in found.items() if glance["status"] == "none"] == [
        "empty",
        "failing",
        "gauged",
        "new",
    ]
    assert all(glance["notes"] for glance in found.values() if glance["status"] != "ok")
    assert (found["gauged"]["value"], found["gauged"]["data_age_hours"]) == (river()["flow_m3s"][0], 10.1)
    assert found["failing"]["notice"]["headline"] == "failing: no forecast"
    calm, wet = found["calm"], found["river"]
    assert (calm["highest_risk"], calm["trend"], calm["next_threshold"]["name"]) == (None, "steady", "Alert")
    assert (calm["at"], wet["at"]) == (None, {"type": "Point", "coordinates": [-3.7, 52.5]})
    assert (wet["status"], wet["value"], wet["trend"], wet["warning"]["acknowledged"]) == (
        "ok",
        16,
        "rising",
        True,
    )
    assert wet["highest_risk"] == wet["next_threshold"]
    assert (wet["next_threshold"]["probability"], wet["next_threshold"]["likely_at"]) == (0.2, iso(hour(22)))
    assert glances(site, catchment="river") == {"river": wet}
    site.get("/v1/catchments.geojson", 404, catchment="nile")


def test_its_status_ages_exactly_as_the_forecasts_does(site):
    watched(site)
    say(site, 10, 0, 0)
    site.now += DAY
    glance, forecast = glances(site)["river"], site.forecast()
    assert (glance["status"], glance["notes"], glance["trend"]) == ("stale", forecast["notes"], None)


def test_it_is_compressed_only_on_request_and_can_be_revalidated(site):
    watched(site)
    packed = site.api.get("/v1/catchments.geojson")
    plain = site.api.get("/v1/catchments.geojson", headers={"Accept-Encoding": "identity"})
    assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert (packed.content, plain.headers["content-type"]) == (plain.content, "application/geo+json")
    again = site.api.get("/v1/catchments.geojson", headers={"If-None-Match": packed.headers["etag"]})
    assert again.status_code == 304


def test_private_reads_close_every_way_out(open_site):
    site = open_site(private_reads=True)
    paths = ["warnings", "warnings/1", "warnings/1/cap/1", "warnings.atom", "catchments.geojson", "events"]
    for path in [*paths, "catchments/river/suggested-thresholds", "webhooks"]:
        assert site.anonymous.get(f"/v1/{path}").status_code == 401
