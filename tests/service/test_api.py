import gzip
import re

import pytest
import sqlalchemy as sa

from bankfull.store import tables
from tests.site import csv

RIVER = "/v1/catchments/river"


def test_a_catchment_from_creation_to_deletion(each_site):
    name = "Robert'); DROP TABLE catchments;-- <b>Hørte</b>"
    created = each_site.api.post("/v1/catchments", json={"id": "river", "name": name, "area_km2": 157})
    assert (created.status_code, created.headers["Location"], created.json()["step"]) == (201, RIVER, "1h")
    each_site.call("POST", "/v1/catchments", 409, json={"id": "river", "name": "Again"})
    each_site.upload(csv(0, 5))
    changed = each_site.call("PATCH", RIVER, json={"area_km2": 160, "wait_minutes": 20})
    assert (changed["name"], changed["area_km2"], len(changed["gauges"])) == (name, 160, 2)
    assert each_site.call("PATCH", RIVER, json={"wait_minutes": None})["wait_minutes"] is None
    each_site.call("PATCH", RIVER, json={"id": "river", "thresholds": None, "upstream": None})
    each_site.call("PATCH", RIVER, 422, json={"id": "other"})
    each_site.call("DELETE", RIVER, 204)
    each_site.get(RIVER, 404)
    assert each_site.get("/v1/series")["items"] == []


def test_a_catchment_can_be_patched_with_the_gauges_that_it_shows(site):
    site.create()
    site.upload(csv(0, 5))
    gauges = site.get(RIVER)["gauges"]
    gauges[1]["weight"] = 2
    assert site.call("PATCH", RIVER, json={"gauges": gauges})["gauges"] == gauges


def test_a_shared_gauge_outlives_the_catchment_that_brought_it(each_site):
    each_site.create()
    each_site.upload(csv(0, 5))
    each_site.create("other", gauges=[{"series": "river.rain_mm"}])
    each_site.call("DELETE", RIVER, 204)
    assert [found["id"] for found in each_site.get("/v1/series")["items"]] == ["river.rain_mm"]
    assert "other" in each_site.call("DELETE", "/v1/series/river.rain_mm", 409)["detail"]


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"area_km2": -1}, "area_km2: Input should be greater"),
        ({"area": 5}, "area: Extra inputs"),
        ({"id": "../x"}, "id: String should match"),
        ({"name": "a\x00b"}, "name: should hold no control"),
        ({"thresholds": [{"name": "x"}]}, "thresholds.0: give either"),
        ({"gauges": [{"series": "nowhere"}]}, "no series 'nowhere'"),
        ({"upstream": ["nowhere"]}, "no catchment 'nowhere'"),
        ({"ratings": [{"table": [{"level_m": 1, "flow_m3s": 5}, {"level_m": 2, "flow_m3s": 4}]}]}, "point 2"),
    ],
)
def test_a_bad_catchment_is_refused_naming_the_place(site, fields, complaint):
    response = site.api.post("/v1/catchments", json={"id": "river", "name": "River", **fields})
    assert (response.status_code, response.headers["Content-Type"]) == (422, "application/problem+json")
    assert response.json().keys() == {"type", "title", "status", "detail"}
    assert complaint in response.json()["detail"]
    assert site.get("/v1/catchments")["items"] == []


def test_lists_are_paged(each_site):
    for id in "cab":
        each_site.create(id)
    first = each_site.get("/v1/catchments", limit=2)
    second = each_site.get(first["next"])
    assert ([found["id"] for found in first["items"] + second["items"]], second["next"]) == (
        list("abc"),
        None,
    )


def test_writes_need_a_token_with_the_role(site):
    site.create()
    row = {"content": csv(0, 1)}
    refused = site.anonymous.post(f"{RIVER}/readings", **row)
    assert (refused.status_code, refused.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert site.client("viewer").post(f"{RIVER}/readings", **row).status_code == 403
    assert site.client("ingest").post(f"{RIVER}/readings", **row).status_code == 200
    assert site.client("ingest").delete(RIVER).status_code == 403
    assert site.anonymous.get(RIVER).status_code == 200


def test_reads_can_be_closed(open_site):
    site = open_site(private_reads=True)
    assert site.anonymous.get("/v1/catchments").status_code == 401
    assert site.client("viewer").get("/v1/catchments").status_code == 200
    assert site.anonymous.get("/healthz").status_code == 200


def test_tokens_are_kept_hashed_and_can_be_revoked(site, bankfull, monkeypatch):
    monkeypatch.setenv("BANKFULL_DATABASE_URL", site.url)
    secret = bankfull("token", "create", "--role", "operator", "--name", "night shift").out.removesuffix("\n")
    headers = {"Authorization": f"Bearer {secret}"}
    assert site.anonymous.post("/v1/forecast-runs", headers=headers).status_code == 202
    with site.service.database.read() as tx:
        assert secret[12:] not in str([tx.execute(sa.select(t)).all() for t in (tables.tokens, tables.audit)])
    id = re.search(r"(\w+) +night shift", bankfull("token", "list").out)[1]
    assert bankfull("token", "revoke", id).code == 0
    assert site.anonymous.post("/v1/forecast-runs", headers=headers).status_code == 401


def test_an_etag_saves_a_transfer_but_never_hides_staleness(site):
    site.calibrated()
    site.tick()
    known = {"If-None-Match": site.anonymous.get(f"{RIVER}/forecast").headers["ETag"]}
    again = site.anonymous.get(f"{RIVER}/forecast", headers=known)
    assert (again.status_code, again.content) == (304, b"")
    site.now += 7200
    assert site.anonymous.get(f"{RIVER}/forecast", headers=known).json()["status"] == "stale"


def test_cors_is_off_unless_origins_are_named(open_site):
    def allowed(site, origin):
        return site.anonymous.get("/v1/catchments", headers={"Origin": origin}).headers.get(
            "Access-Control-Allow-Origin"
        )

    assert allowed(open_site(), "https://a.example") is None
    site = open_site(cors_origins="https://a.example, https://b.example")
    assert [allowed(site, f"https://{name}.example") for name in "bc"] == ["https://b.example", None]


def test_bodies_past_their_limits_are_refused(open_site):
    site = open_site(max_upload_mb=0.01, max_json_mb=0.01)
    site.create()
    assert "BANKFULL_MAX_UPLOAD_MB" in site.upload(csv(), status=413)["detail"]
    site.upload(iter([csv()]), status=413)  # of no declared length
    site.call("POST", "/v1/catchments", 413, json={"id": "x", "name": "x" * 20_000})
    site.call(
        "POST",
        f"{RIVER}/readings",
        415,
        content=gzip.compress(csv(0, 5)),
        headers={"Content-Encoding": "gzip"},
    )
    for body in (b"[" * 5000, b'{"id": "x", "name": "x", "area_km2": NaN}', b"\xff", b'{"name": "\\ud800"}'):
        site.call("POST", "/v1/catchments", 400, content=body, headers={"Content-Type": "application/json"})


def test_the_docs_load_with_no_other_host(site):
    page = site.anonymous.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert all(path.startswith("/") and site.anonymous.get(path).status_code == 200 for path in assets)


def test_readiness_needs_the_database(postgres, open_site):
    with postgres.database() as url:
        site = open_site(url)
        assert site.get("/readyz")["ready"]
    assert not site.get("/readyz", 503)["database"]
    assert site.api.get("/v1/catchments").headers["Retry-After"] == "5"
    assert site.get("/healthz") == {"status": "ok"}
