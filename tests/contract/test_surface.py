import json
from copy import deepcopy

import pytest

from tests.contract import surface


def test_nothing_that_was_promised_is_broken_and_all_that_is_offered_is_recorded(site):
    promised, offered = json.loads(surface.SNAPSHOT.read_text()), surface.current(site)
    assert sorted(surface.breaks(promised, offered)) == []
    assert sorted(offered.keys() - promised.keys()) == [], "run python -m tests.contract.surface"


def schema(api, name):
    return api["components"]["schemas"][name]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda api: api["paths"].pop("/v1/jobs/{id}"), "gone"),
        (lambda api: schema(api, "Step")["properties"].pop("q95"), "steps.[].q95: gone"),
        (lambda api: schema(api, "Step")["properties"]["q95"].update(type="string"), "new type"),
        (lambda api: schema(api, "Step")["required"].remove("mean"), "may be absent"),
        (lambda api: schema(api, "NewCatchment")["required"].append("area_km2"), "newly required"),
        (lambda api: schema(api, "NewCatchment")["properties"]["step"]["enum"].pop(), "accepts less"),
        (lambda api: schema(api, "WhatIf")["properties"]["hours"].update(maximum=24), "accepts less"),
        (lambda api: schema(api, "WhatIf")["properties"].update(snow_mm={"type": "number"}), None),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(site, change, complaint):
    changed = deepcopy(api := site.app.openapi())
    change(changed)
    found = "\n".join(surface.breaks(surface.of_api(api), surface.of_api(changed)))
    assert complaint in found if complaint else found == ""
