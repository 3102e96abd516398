"""The services' own recorded answers, served on loopback."""

import json

import pytest

from bankfull.errors import InvalidInputError
from bankfull.feeds import ea_stations, usgs
from bankfull.feeds.client import RefusedError
from bankfull.feeds.ea import EaSource
from bankfull.feeds.open_meteo import OpenMeteoSource
from bankfull.times import DAY, HOUR, iso, parse_time
from tests.feeds.driving import add_feed, poll, stored, weather
from tests.feeds.server import Answer

POLSON = "3c5cba29-2321-4289-a1fd-c355e135f4cb"


@pytest.fixture
def sample(reference):
    return lambda name: json.loads((reference / "feeds/samples" / f"{name}.json").read_bytes())


@pytest.fixture
def at(open_site, server):
    def make(time, **settings):
        site = open_site(**server.settings(), **settings)
        site.now = parse_time(time, "")
        site.create()
        return site

    return make


@pytest.fixture
def client_at(open_client):
    def make(time):
        open_client.now = parse_time(time, "")
        return open_client()

    return make


def test_usgs_next_link_is_followed_here_with_the_key(at, server, sample):
    pages = [sample("usgs-ogc/v1_continuous_page_with_next"), sample("usgs-ogc/v1_daily_empty")]
    server.answer = lambda asked: pages["cursor" in asked.query]
    site = at("2026-10-01T01:00Z", usgs_key="k3y")
    add_feed(site, {"service": "usgs", "site": "01646500"})
    assert poll(site)[0]["status"] == "ok"
    assert [row["value"] for row in stored(site).values()] == pytest.approx([76.455, *[77.871] * 3], abs=1e-3)
    assert server.asked[1].query["cursor"].startswith("NjZhNGUz")
    assert [asked.headers["x-api-key"] for asked in server.asked] == ["k3y"] * 2


def test_two_usgs_series_are_never_mixed(at, server, sample):
    server.answer = lambda asked: sample("usgs-ogc/v0_latest_continuous")
    site = at("2026-08-07T19:00Z")
    add_feed(site, {"service": "usgs", "site": "06904500"})
    assert "One series of flow_m3s was expected" in poll(site)[0]["last_error"]


def test_the_services_reasons_for_a_refusal_are_passed_on(client_at, server, sample):
    client = client_at("2026-10-01")
    for source, name, words in [
        (usgs.UsgsSource(site="01646500"), "usgs-ogc/v1_error_400_time_range", "limited to 1100 day"),
        (OpenMeteoSource(**weather("rain")), "open-meteo/error_400", "Cannot initialize"),
    ]:
        server.answer = lambda asked, name=name: Answer(sample(name), 400)
        with pytest.raises(RefusedError, match=words):
            source.fetch(client, client.now() - DAY, client.now())


def test_usgs_descriptions_give_rain_gauges_and_no_river_at_a_well(client_at, server, sample):
    server.answer = lambda asked: sample("usgs-ogc/v0_" + asked.path.split("/")[-2].replace("-", "_"))
    client = client_at("2025-10-02")
    (gauge,) = usgs.rain_gauges(client, (43.3, -89.35), 15, client.now() - 1000 * DAY, 3)
    assert (gauge.source.site, gauge.source.time_series_id[:8]) == ("05427718", "04585e9f")
    assert gauge.distance_km == pytest.approx(10.1, abs=0.1)
    with pytest.raises(InvalidInputError, match="no continuous record of flow or level"):
        usgs.station(client, "410252073314801", None)
    client = client_at("2026-10-02")
    assert usgs.rain_gauges(client, (43.3, -89.35), 15, client.now() - 1000 * DAY, 3) == []


def test_ea_readings_go_on_past_a_full_page(at, server, sample):
    page = sample("ea-flood/readings_station_3680_sorted")
    rain = [item for item in page["items"] if "rainfall" in item["measure"]]
    server.answer = lambda asked: (
        page
        | {
            "meta": {"limit": 1},
            "items": rain[int(asked.query.get("_offset", 0)) :][:1],
        }
    )
    site = at("2024-03-16T04:00Z")
    add_feed(site, {"service": "ea", "measure": rain[0]["measure"].rpartition("/")[2]})
    poll(site)
    assert list(stored(site, "river.rain_mm_3680")) == ["2024-03-16T03:15:00Z", "2024-03-16T03:30:00Z"]


def test_ea_archive_readings(client_at, server, sample):
    server.answer = lambda asked: sample("ea-hydrology/readings_daily_flow")
    source = EaSource(
        measure="47115-flow--i-15_min-m3_s", archive_measure=f"{POLSON}-flow-m-86400-m3s-qualified"
    )
    first = parse_time("2024-01-01", "")
    (column,) = source.fetch(client_at("2026-01-01"), first, first + 31 * DAY).columns
    assert (len(column.times), iso(column.times[0]), column.values[0]) == (31, "2024-01-01T09:00:00Z", 72.777)
    assert (server.asked[0].query["mineq-date"], server.asked[0].query["maxeq-date"]) == (
        "2024-01-01",
        "2024-02-01",
    )


def test_each_recorded_ea_station_gives_its_river_measure_or_a_reason(client_at, server, sample):
    places = [*sample("ea-flood/stations_subset")["items"], sample("ea-flood/station_1491TH")["items"]]
    by_path = {f"/ea/id/stations/{place['notation']}": place for place in places}
    server.answer = lambda asked: {"items": by_path.get(asked.path, [])}
    client, chosen = client_at("2020-02-18"), {}
    for id in (place["notation"] for place in places):
        try:
            chosen[id] = ea_stations.station(client, id, None).source.measure.removeprefix(id)
        except InvalidInputError:
            chosen[id] = None
    assert chosen["1491TH"] == chosen["055003_TG_316"] == "-level-stage-i-15_min-mASD"
    assert chosen["3400TH"] == chosen["F2102"] == "-flow--i-15_min-m3_s"
    assert (chosen["2167"], chosen["E1097"]) == ("-flow--i-15_min-Ml_d", "-flow-stage-i-15_min-l_s")
    assert (chosen["L08015"], chosen["5562TH"]) == ("-level-stage-i-15_min-m", "-level-stage-i-15_min-mm")
    tides, wells = {"E70039", "E70024"}, {"E9030", "SJ37_032", "1908", "SJ54_102"}
    others = {"067027_TG_127", "50181", "3680", "564769"}
    assert {id for id, measure in chosen.items() if measure is None} == tides | wells | others


def test_the_archives_fifteen_minute_measure_is_found_among_its_daily_ones(client_at, server, sample):
    measures = [{"@id": "47115-flow--i-15_min-m3_s"}]
    answers = {
        "/ea/id/stations/47115": {"items": {"stationReference": "47115", "measures": measures}},
        "/ea_hydrology/id/stations": {"items": [{"@id": f"stations/{POLSON}", "stationReference": "47115"}]},
        "/ea_hydrology/id/measures": sample("ea-hydrology/measures_polson_bridge"),
    }
    server.answer = lambda asked: answers.get(asked.path, {"items": []})
    station = ea_stations.station(client_at("2026-01-01"), "47115", None)
    assert station.source.archive_measure == f"{POLSON}-flow-i-900-m3s-qualified"


def test_open_meteo_ensemble_keeps_its_control_and_only_the_hours_to_come(at, server, sample):
    payload = sample("open-meteo/ensemble_precipitation_dry_day")
    server.answer = lambda asked: payload
    first = payload["hourly"]["time"][0]
    site = at(iso(first + 5 * HOUR + 60))
    add_feed(site, weather("ensemble"))
    poll(site)
    (issue,) = site.get("/v1/catchments/river/rain-forecasts")["items"]
    assert (issue["members"], len(issue["steps"])) == (6, 18)
    assert issue["steps"][0]["valid_at"] == iso(first + 6 * HOUR)
    site.now += 2 * DAY
    assert "no rain for the hours to come" in poll(site)[0]["last_error"]


def test_open_meteo_history(client_at, server, sample):
    payload = sample("open-meteo/archive_hourly_temperature")
    server.answer = lambda asked: payload
    client = client_at("2030-01-01")
    (column,) = OpenMeteoSource(**weather("temperature")).fetch(client, 0, client.now()).columns
    assert column.values.tolist() == payload["hourly"]["temperature_2m"]
    assert (server.asked[0].path, server.asked[0].query["models"]) == (
        "/open_meteo_archive/v1/archive",
        "era5",
    )
