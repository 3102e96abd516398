import re
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.site import HISTORY, hour

DOCS = Path(__file__).parents[2] / "docs"


def families(site):
    return list(text_string_to_metric_families(site.anonymous.get("/metrics").text))


def scrape(site):
    return {
        (s.name, *(s.labels[k] for k in sorted(s.labels))): s.value for f in families(site) for s in f.samples
    }


def test_metrics_follow_the_deployment(each_site):
    each_site.calibrated()
    each_site.create("new")
    each_site.tick()
    each_site.call("POST", "/v1/forecast-runs", 202)
    found = scrape(each_site)
    assert (found["bankfull_catchments", "ok"], found["bankfull_catchments", "none"]) == (1, 1)
    assert (found["bankfull_cycle_lag_seconds",], found["bankfull_jobs", "queued"]) == (0, 1)
    assert found["bankfull_cycle_seconds",] > 0
    assert found["bankfull_request_seconds_count", "create_catchment", "2xx"] == 2

    each_site.now = hour(HISTORY + 2)
    found = scrape(each_site)
    assert (found["bankfull_catchments", "stale"], found["bankfull_data_age_seconds", "river"]) == (
        1,
        3 * 3600,
    )
    assert found["bankfull_cycle_lag_seconds",] == 2 * 3600 - 5 * 60


def test_metrics_say_when_the_database_is_down(postgres, open_site):
    with postgres.database() as url:
        site = open_site(url)
        assert scrape(site)["bankfull_database_up",] == 1
    assert scrape(site)["bankfull_database_up",] == 0


def test_each_example_alert_uses_real_metrics_and_has_advice(site):
    names, advice = {family.name for family in families(site)}, (DOCS / "operations.md").read_text()
    for rule in yaml.safe_load((DOCS / "alerts.yml").read_text())["groups"][0]["rules"]:
        assert {*re.findall(r"bankfull_\w+", rule["expr"])} <= names
        assert f"| `{rule['alert']}` |" in advice
