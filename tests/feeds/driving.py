"""What a worker and an operator do with feeds, in a test's own time."""

from bankfull.operations.feeds import polling
from tests.feeds.agencies import SITE

USGS_FLOW = {"service": "usgs", "site": SITE}


def weather(product):
    return {"service": "open-meteo", "product": product, "latitude": 43.1, "longitude": -91.3}


def add_feed(site, source, status=201, catchment="river", **fields):
    return site.call("POST", "/v1/feeds", status, json={"catchment": catchment, "source": source, **fields})


def poll(site):
    """Poll what is due, and give every feed."""
    for name in polling.THREADS:
        polling.poll_due(site.service, name)
    return site.get("/v1/feeds")["items"]


def poll_now(site, id=1):
    site.call("POST", f"/v1/feeds/{id}/poll", 202)
    return next(feed for feed in poll(site) if feed["id"] == id)


def stored(site, series="river.flow_m3s", **params):
    """By time."""
    rows = site.get(f"/v1/series/{series}/readings", limit=10_000, **params)["items"]
    return {row["time"]: row for row in rows}
