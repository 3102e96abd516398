import json
import threading
from contextlib import ExitStack, contextmanager
from itertools import islice

import httpx
import pytest

from bankfull.api import streaming
from bankfull.api.app import create_app
from bankfull.api.server import listen, server_for
from bankfull.errors import UnavailableError
from bankfull.operations.warnings import stream
from bankfull.store import events
from bankfull.times import iso
from tests.processes import wait_for
from tests.warnings.rivers import say, watched


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(streaming, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(streaming, "HEARTBEAT_SECONDS", 0.1)


@contextmanager
def serving(site):
    """A real server, which shares nothing with the site but the database."""
    listener, url = listen("127.0.0.1", 0)
    server = server_for(create_app(site.service))
    thread = threading.Thread(target=server.run, args=([listener],))
    thread.start()
    try:
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as server.client:
            yield server
    finally:
        server.should_exit = True
        thread.join()


@contextmanager
def following(server, last_id=None):
    def parsed(lines):
        event = {}
        for line in lines:
            if line:
                event.update([line.split(": ", 1)])
            else:
                yield event | {"data": json.loads(event["data"])}
                event = {}

    headers = {} if last_id is None else {"Last-Event-ID": str(last_id)}
    with server.client.stream("GET", "/v1/events", headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        yield parsed(response.iter_lines())


def news(found, count):
    return list(islice((event for event in islice(found, 2000) if event["event"] != "heartbeat"), count))


def test_a_client_hears_what_happens_and_resumes_where_it_left_off(each_site):
    site = each_site
    watched(site)
    say(site, 1, 0, 0)
    with serving(site) as server:
        with following(server) as found:
            beat = next(found)
            assert beat["data"] == {"time": iso(site.now), "scheduler": True, "database": True}
            say(site, 2, 0.4, 0)
            warning, forecasts = news(found, 2)
        assert (warning["event"], warning["data"]["change"]) == ("warning", "raised")
        assert forecasts["data"] == {"count": 1, "catchments": ["river"]}
        say(site, 3, 0.9, 0.9)
        with following(server, beat["id"]) as found:
            again = news(found, 3)
        assert (again[:2], again[2]["data"]["change"]) == ([warning, forecasts], "escalated")
        with following(server, 10**6) as found:  # as after a restore from a backup
            assert int(next(found)["id"]) == int(again[2]["id"]) + 1


def test_a_client_far_behind_gets_every_warning_and_is_told_to_fetch_forecasts(site, monkeypatch):
    monkeypatch.setattr(events, "RECENT", 2)
    monkeypatch.setattr(stream, "PAGE", 10)
    ids = [f"r{n}" for n in range(25)]
    for id in ids:
        watched(site, id)
    for row in range(1, 5):
        say(site, row, 0.4, 0, ids=ids)
    with serving(site) as server, following(server, 0) as found:
        heard = news(found, 30)
    assert [event["data"]["warning"]["catchment"] for event in heard if event["event"] == "warning"] == ids
    assert (heard[0]["data"], heard[-1]["data"]) == (
        {"count": None, "catchments": None},
        {"count": 25, "catchments": None},
    )
    assert len(stream.after(site.service, 25)) == 1 + 2, "old news of forecasts is dropped"


def test_an_event_cannot_be_seen_before_an_earlier_one_commits(postgres, open_site):
    with postgres.database() as url:
        service = open_site(url).service

        def second():
            with service.database.write() as tx:
                events.append(tx, [stream.of_forecasts(["second"])])

        with service.database.write() as tx:
            events.append(tx, [stream.of_forecasts(["first"])])
            (other := threading.Thread(target=second)).start()
            other.join(0.5)
            assert stream.after(service, 0) == []
        other.join()
        assert [json.loads(entry.data)["catchments"] for entry in stream.after(service, 0)] == [
            ["first"],
            ["second"],
        ]


def test_clients_are_bounded_and_share_one_poll(site, monkeypatch):
    monkeypatch.setattr(streaming, "MOST_CLIENTS", 3)
    monkeypatch.setattr(streaming, "POLL_SECONDS", 600)
    polls, pulse = [], stream.pulse
    monkeypatch.setattr(stream, "pulse", lambda service: polls.append(1) or pulse(service))

    def status():
        with server.client.stream("GET", "/v1/events") as response:
            return response.status_code

    with serving(site) as server:
        with ExitStack() as stack:
            clients = [stack.enter_context(following(server)) for _ in range(3)]
            assert [next(client)["event"] for client in clients] == ["heartbeat"] * 3
            assert (status(), len(polls)) == (429, 1)
        wait_for(lambda: status() == 200, 20)


def test_the_stream_outlives_the_database_and_ends_whole_at_shutdown(site, monkeypatch):
    def down(service):
        raise UnavailableError("down")

    with serving(site) as server, following(server) as found:
        with monkeypatch.context() as patch:
            patch.setattr(stream, "pulse", down)
            assert any(not event["data"]["database"] for event in islice(found, 200))
        assert any(event["data"]["database"] for event in islice(found, 200))
        server.should_exit = True
        list(found)  # raises where the stream is cut off
