"""Generated requests, valid and not, against a service that has data. No worker runs, so no job does."""

import os
from contextlib import ExitStack, closing, suppress
from unittest import SkipTest

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from bankfull.feeds import addresses
from tests.site import HISTORY, STORM, Site, csv, hour

CHECKS = (not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance)
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "6"))
ENDLESS, SLOW = "/v1/events", "/v1/catchments/{id}/models/{version}/report"


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def flooded(request, tmp_path_factory):
    with ExitStack() as stack:
        url = f"sqlite:///{tmp_path_factory.mktemp('fuzz') / 'test.db'}"
        if request.param == "postgres":
            url = stack.enter_context(request.getfixturevalue("postgres").database())
        site = stack.enter_context(closing(Site(url)))
        stack.enter_context(pytest.MonkeyPatch.context()).setattr(addresses, "resolve", unknown_host)
        site.calibrated(thresholds=[{"name": "Bank", "flow_m3s": 20}])
        site.now = hour(STORM + 6)
        site.upload(csv(HISTORY, STORM + 6))
        site.play(STORM + 6, STORM + 9)
        yield site


def unknown_host(*_):
    raise OSError("no name is looked up in this test")


def fuzz(site, operation, mode, real_id):
    headers = {"Authorization": site.api.headers["Authorization"]}

    @given(case=operation.as_strategy(generation_mode=mode))
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    def attempt(case):
        if real_id and case.method.upper() != "DELETE":
            case.path_parameters = {name: real_id if name == "id" else 1 for name in case.path_parameters}
        case.call_and_validate(headers=headers, checks=CHECKS)

    with suppress(Unsatisfiable, SkipTest):  # a route that takes nothing has no invalid request
        attempt()
        return True


def test_no_request_causes_a_server_error_or_breaks_the_schema(flooded, subtests):
    real_ids = {
        "catchments": "river",
        "series": "river.flow_m3s",
        "warnings": flooded.get("/v1/warnings")["items"][0]["id"],
        "jobs": flooded.call("POST", "/v1/forecast-runs", 202)["id"],
    }
    schema = schemathesis.openapi.from_asgi("/openapi.json", flooded.app)
    operations = [
        found.ok() for found in schema.exclude(path=ENDLESS).exclude(path=SLOW).get_all_operations()
    ]
    assert len(operations) > 40
    for operation in sorted(operations, key=lambda operation: operation.method.upper() != "GET"):
        real_id = "{id}" in operation.path and real_ids.get(operation.path.split("/")[2])
        with subtests.test(operation.label):
            assert fuzz(flooded, operation, GenerationMode.POSITIVE, real_id)
            fuzz(flooded, operation, GenerationMode.NEGATIVE, real_id)
