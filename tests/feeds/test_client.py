"""The client against servers that misbehave."""

import gzip
import threading
import tracemalloc
from dataclasses import replace
from email.utils import formatdate

import pytest

from bankfull.errors import InvalidInputError
from bankfull.feeds import addresses
from bankfull.feeds.client import FeedError, Provider, RefusedError
from bankfull.settings import load_settings
from tests.feeds.server import Answer, Server

KEY = "s3cret-key"


@pytest.fixture
def ask(open_client, server):
    def make(provider=(), **options):
        service, client = (
            Provider(title="Agency", base_url=server.url, **dict(provider)),
            open_client(**options),
        )
        return lambda calls=1, **changes: client.json(replace(service, **changes), "/data", {"a": "1"}, calls)

    return make


def dripping(server, start):
    def write(connection):
        connection.write(start)
        while not server.closing.wait(0.02):
            connection.write(b" ")

    return lambda asked: write


@pytest.mark.parametrize(
    "start",
    [
        b"HTTP/1.1 200 OK\r\nX-Slow: ",
        b"HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n[",
        b'HTTP/1.0 200 OK\r\n\r\n{"whole": "so far"}',
    ],
    ids=["headers", "body", "body of unstated length"],
)
def test_a_dripping_answer_meets_the_deadline(ask, server, start):
    server.answer = dripping(server, start)
    with pytest.raises(FeedError, match=r"did not finish answering in 0\.3 s"):
        ask(feed_timeout_seconds=0.3)()


def test_stopping_ends_a_request(ask, server):
    stopping = threading.Event()
    drip = dripping(server, b"HTTP/1.1 200 OK\r\nX-Slow: ")
    server.answer = lambda asked: stopping.set() or drip(asked)
    with pytest.raises(FeedError):
        ask(stopping=stopping, attempts=4, feed_timeout_seconds=600)()
    assert len(server.asked) == 1


def test_the_size_is_capped_after_unpacking_without_filling_the_memory(ask, server):
    packed = Answer(gzip.compress(b" " * (20 << 20), 6), headers={"Content-Encoding": "gzip"})
    server.answer = lambda asked: packed
    fetch = ask(max_feed_mb=1)
    with pytest.raises(RefusedError, match=r"more than 1 MB \(BANKFULL_MAX_FEED_MB\)"):
        fetch()
    tracemalloc.start()
    with pytest.raises(RefusedError):
        fetch()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 << 20


def test_a_large_packed_answer_comes_through_whole(ask, server):
    server.answer = lambda asked: Answer(
        gzip.compress(b"[" + b"0," * 300_000) + gzip.compress(b"1]"), headers={"Content-Encoding": "gzip"}
    )
    assert ask()() == [0] * 300_000 + [1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(b"\n <!DOCTYPE html><html>Maintenance</html>"), "sent a web page"),
        (Answer(b"<html>Bad gateway</html>", 502), r"answered 502 Bad Gateway\.$"),
        (Answer(b""), "cannot be read"),
        (Answer(b"", 204), "answered 204"),
        (Answer(b'{"items": [{"a"'), "cut short"),
        (Answer(b"[" * 100_000), "nesting"),
        (Answer(b"[]", headers={"Content-Length": 500}), "broken answer"),
        (Answer(b"[]", headers={"Content-Length": 10**10}), "more than 64 MB"),
        (Answer(gzip.compress(b"[1]")[:-6], headers={"Content-Encoding": "gzip"}), "cut short"),
        (Answer(b"[1]", headers={"Content-Encoding": "gzip"}), "damaged"),
        (Answer(b"[1]", headers={"Content-Encoding": "br"}), "not asked for"),
        (Answer(status=302, headers={"Location": "/again"}), "redirected more than 5 times"),
        (lambda connection: None, "broken answer"),
    ],
)
def test_a_faulty_answer_is_an_error_and_never_no_data(ask, server, answer, message):
    server.answer = lambda asked: answer
    with pytest.raises(FeedError, match=message):
        ask()()


def test_a_server_that_has_gone_is_named(ask):
    with Server() as gone:
        pass
    with pytest.raises(FeedError, match="Agency could not be reached"):
        ask()(base_url=gone.url)


def test_a_passing_failure_is_tried_again_but_a_refusal_is_not(ask, server):
    answers = [Answer(status=500), [7], Answer({"reason": "No such thing"}, 400)]
    server.answer = lambda asked: answers.pop(0)
    fetch = ask(attempts=3)
    assert fetch() == [7]
    with pytest.raises(RefusedError, match="400 Bad Request: No such thing"):
        fetch()
    assert len(server.asked) == 3


@pytest.mark.parametrize(
    ("status", "header", "reason", "seconds"),
    [
        (429, lambda now: "2175", "", 2175),
        (503, lambda now: formatdate(now + 600, usegmt=True), "", 600),
        (429, lambda now: "soon", "Minutely API request limit exceeded", 60),
        (429, lambda now: "", "Hourly API request limit exceeded", 54 * 60),
        (429, lambda now: "9" * 30, "", 86_400),
    ],
)
def test_a_pause_that_is_asked_for_holds_for_every_worker(
    ask, open_client, server, status, header, reason, seconds
):
    first = ask(attempts=1)
    start = open_client.now
    server.answer = lambda asked: Answer({"reason": reason}, status, {"Retry-After": header(start)})
    with pytest.raises(FeedError) as refusal:
        first()
    assert refusal.value.not_before == start + seconds
    server.answer = lambda asked: []
    other = ask()
    open_client.now = start + seconds - 1
    with pytest.raises(FeedError, match="allows no more requests until"):
        other()
    assert other(title="Another") == []
    open_client.now += 1
    assert other() == []
    assert len(server.asked) == 3


def test_weighted_calls_count_against_every_allowance(open_client, database_url, server):
    client, start = open_client(database_url=database_url), open_client.now
    provider = Provider(title="Agency", base_url=server.url, allowances=((60, 12), (3600, 21)))
    server.answer = lambda asked: []

    def allowed():
        before = len(server.asked)
        with pytest.raises(FeedError) as refusal:  # noqa: PT012
            while True:
                client.json(provider, "/data", {}, 5)
        return len(server.asked) - before, refusal.value.not_before - start

    assert allowed() == (2, 60)
    open_client.now += 60
    assert allowed() == (2, 3600)
    open_client.now = start - 86_400  # A clock that is set back must not stop the feeds for a day.
    assert allowed()[0] == 2


def test_keys_go_to_the_provider_alone_and_into_no_message(ask, server):
    keys = {"key_headers": {"X-Api-Key": KEY}, "key_query": {"apikey": KEY}}
    with Server(lambda asked: [1]) as elsewhere:
        server.answer = lambda asked: Answer(
            status=307, headers={"Location": f"{elsewhere.url}/moved?a=1&apikey={KEY}"}
        )
        assert ask(keys, allow_internal_feeds=True)() == [1]
        with pytest.raises(InvalidInputError, match="internal address"):
            ask(keys)()
        server.answer = lambda asked: Answer(status=307, headers={"Location": f"{elsewhere.url}/{KEY}"})
        with pytest.raises(RefusedError, match="holds the key"):
            ask(keys, allow_internal_feeds=True)()
    assert (server.asked[0].headers["x-api-key"], server.asked[0].query["apikey"]) == (KEY, KEY)
    assert len(elsewhere.asked) == 1
    assert KEY not in repr(elsewhere.asked)
    server.answer = lambda asked: Answer({"error": {"message": f"The key {KEY} is invalid"}}, 403)
    with pytest.raises(RefusedError, match=r"The key \[secret\] is invalid"):
        ask(keys)()


def test_a_file_is_fetched_from_the_address_that_was_checked(open_client, server, monkeypatch):
    monkeypatch.setattr(addresses, "resolve", lambda host: ["127.0.0.1"])
    server.answer = lambda asked: Answer(b"content")
    host = server.url.replace("http://127.0.0.1", "logger.test")
    client = open_client(allow_internal_feeds=True)
    with client.file(f"http://user:word@{host}/file.csv") as file:
        assert file.read() == b"content"
    assert server.asked[0].headers["host"] == host
    assert server.asked[0].headers["authorization"] == "Basic dXNlcjp3b3Jk"


@pytest.mark.parametrize(
    ("name", "value"), [("USGS_URL", "ftp://x"), ("EA_URL", "http://x:port"), ("USGS_KEY", "two words")]
)
def test_a_bad_setting_is_named_but_not_repeated(monkeypatch, name, value):
    monkeypatch.setenv(f"BANKFULL_{name}", value)
    with pytest.raises(InvalidInputError, match=f"BANKFULL_{name}") as error:
        load_settings()
    assert value not in str(error.value)
