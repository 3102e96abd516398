"""The cookie, its protection against forged requests, and the files, without a browser."""

import pytest
from fastapi.testclient import TestClient

from bankfull.operations import tokens
from tests.dashboard.desk import token

NEW = {"id": "beck", "name": "Beck", "area_km2": 10}
READS = ("/v1/catchments.geojson", "/ui/links", "/ui/sketches?id=river", "/ui/catchments/river/river")


def signed_in(site, secret):
    browser = TestClient(site.app)
    holder = browser.post("/ui/session", headers={"Authorization": f"Bearer {secret}"}).json()["holder"]
    return browser, {"X-CSRF-Token": holder["csrf"]}


@pytest.mark.parametrize(
    ("headers", "is_secure"),
    [({}, False), ({"X-Forwarded-Proto": "https"}, True), ({"Origin": "https://floods.example"}, True)],
)
def test_the_cookie_is_hidden_from_scripts_and_secure_behind_tls(site, headers, is_secure):
    secret, _ = token(site)
    answer = site.anonymous.post("/ui/session", headers={"Authorization": f"Bearer {secret}", **headers})
    attributes = answer.headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=strict"} <= set(attributes)
    assert ("Secure" in attributes) == is_secure
    assert secret not in answer.text
    assert answer.headers["Cache-Control"] == "no-store"


def test_signing_in_takes_a_good_token_in_the_header(site):
    for request in ({"headers": {"Authorization": "Bearer bf_0_no"}}, {"data": {"token": token(site)[0]}}):
        answer = site.anonymous.post("/ui/session", **request)
        assert (answer.status_code, "Set-Cookie" in answer.headers) == (401, False)


def test_a_write_by_cookie_needs_the_pages_own_proof(site):
    browser, proof = signed_in(site, token(site)[0])
    _, anothers = signed_in(site, token(site)[0])
    for headers in ({}, anothers, {"X-CSRF-Token": b"\xe9"}, proof | {"Sec-Fetch-Site": "same-site"}):
        assert browser.post("/v1/catchments", json=NEW, headers=headers).status_code == 403
    assert site.get("/v1/catchments")["items"] == []
    assert browser.post("/v1/catchments", json=NEW, headers=proof).status_code == 201
    assert site.get("/v1/audit")["items"][0]["actor"].startswith("Duty officer")


def test_no_route_writes_on_the_cookie_alone(open_site):
    site = open_site(private_reads=True)
    browser, _ = signed_in(site, token(site)[0])
    writes = [
        (method, path.replace("{id}", "1").replace("{version}", "1"))
        for path, methods in site.app.openapi()["paths"].items()
        for method in methods.keys() - {"get", "head"}
    ]
    assert len(writes) > 20
    for method, path in [*writes, ("delete", "/ui/session")]:
        assert browser.request(method, path, json={}).status_code == 403, path


def test_the_cookie_has_its_tokens_role_and_a_bearer_token_comes_first(site):
    browser, proof = signed_in(site, token(site, "viewer")[0])
    assert "role is viewer" in browser.post("/v1/catchments", json=NEW, headers=proof).json()["detail"]
    bearer = {"Authorization": f"Bearer {token(site)[0]}"}
    assert browser.post("/v1/catchments", json=NEW, headers=bearer).status_code == 201


@pytest.mark.parametrize("end", ["revoked", "signed out"])
def test_private_reads_last_as_long_as_the_session(open_site, end):
    site = open_site(private_reads=True)
    site.create()
    secret, kept = token(site, "viewer")
    browser, proof = signed_in(site, secret)
    assert {browser.get(path).status_code for path in READS} == {200}
    if end == "revoked":
        tokens.revoke(site.service, kept.id, "test")
    else:
        assert browser.delete("/ui/session", headers=proof).status_code == 204
    closed = (*READS, "/ui/catchments/river/skill", "/v1/events", "/v1/catchments/river/models/1/report")
    assert {browser.get(path).status_code for path in closed} == {401}
    assert browser.get("/ui/session").json()["holder"] is None
    assert browser.get("/").status_code == 200


def test_only_the_dashboards_files_are_served_and_none_of_it_is_promised(site):
    page = site.anonymous.get("/")
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert "unsafe" not in page.headers["Content-Security-Policy"]
    assert site.anonymous.get("/ui/static/main.js").headers["Content-Type"].startswith("text/javascript")
    for name in ("..%2Fdashboard.py", "%2E%2E/reports/page.js", "core", "main.js%00"):
        assert site.anonymous.get(f"/ui/static/{name}").status_code == 404
    assert [path for path in site.app.openapi()["paths"] if path == "/" or path.startswith("/ui")] == []
