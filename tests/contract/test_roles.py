"""Every route against every role. A new route is held to the strictest rule until it is listed here."""

import re

import pytest

ROLES = (None, "viewer", "ingest", "operator")
ALWAYS_OPEN = {"GET /healthz", "GET /readyz"}
READS_BY_POST = {"POST /v1/catchments/{id}/what-if"}
FOR_INGEST = {
    "POST /v1/catchments/{id}/readings",
    "POST /v1/catchments/{id}/rain-forecasts",
    "POST /v1/series/{id}/readings",
    "POST /v1/inspections",
}
OPERATORS_READS = ("GET /v1/audit", "GET /v1/tokens", "GET /v1/webhooks")


def least_role(route, private):
    if route in ALWAYS_OPEN:
        return None
    if route in READS_BY_POST or (route.startswith("GET") and not route.startswith(OPERATORS_READS)):
        return "viewer" if private else None
    return "ingest" if route in FOR_INGEST else "operator"


@pytest.mark.parametrize("private", [False, True], ids=["open reads", "private reads"])
def test_each_route_admits_just_the_roles_that_it_should(open_site, private):
    site = open_site(private_reads=private)
    site.app.state.is_stopping = lambda: True  # ends the event stream
    clients = {role: site.client(role) if role else site.anonymous for role in ROLES}
    routes = [
        (method.upper(), path) for path, methods in site.app.openapi()["paths"].items() for method in methods
    ]
    assert len(routes) > 40
    wrong = []
    for method, path in routes:
        least = least_role(f"{method} {path}", private)
        for role, client in clients.items():
            status = client.request(method, re.sub(r"{\w+}", "1", path)).status_code
            refusal = None if ROLES.index(role) >= ROLES.index(least) else 403 if role else 401
            if status >= 500 or (status != refusal if refusal else status in (401, 403)):
                wrong.append((method, path, role, status))
    assert wrong == []
