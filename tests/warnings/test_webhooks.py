import shutil
import ssl
import subprocess
import threading
import time
from base64 import b64encode
from dataclasses import replace

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from bankfull.feeds import addresses, webhook
from bankfull.operations.warnings import delivery
from bankfull.operations.warnings.delivery import Courier
from bankfull.times import HOUR, parse_time
from tests.processes import Processes, wait_for
from tests.warnings.receivers import Receiver
from tests.warnings.rivers import active, history, say, watched


@pytest.fixture
def receiver():
    """Makes receivers, which are not yet open."""
    made = []
    yield lambda: made.append(Receiver()) or made[-1]
    for one in made:
        one.close()


@pytest.fixture
def site(open_site):
    return open_site(allow_internal_webhooks=True, poll_seconds=0.05)


@pytest.fixture
def each_site(database_url, open_site):
    return open_site(database_url, allow_internal_webhooks=True, poll_seconds=0.05)


def subscribe(site, url, status=201, **fields):
    return site.call("POST", "/v1/webhooks", status, json={"url": url, **fields})


def state(site, hook):
    return site.get(f"/v1/webhooks/{hook['id']}")


def dispatch(site, seconds_later=0):
    Courier(
        replace(site.service, wall_clock=lambda: time.time() + seconds_later), threading.Event()
    ).dispatch()


def flood(site):
    """The ids of the four messages of a new catchment's warning."""
    watched(site)
    say(site, 1, 0.4, 0)
    warning = active(site)
    for row, chance in ((2, 0.9), (3, 0), (20, 0)):
        say(site, row, chance, chance)
        if row == 2:
            site.call("POST", f"/v1/warnings/{warning['id']}/acknowledge")
    return [message["id"] for message in history(site, warning)]


def test_the_reference_library_verifies_what_is_sent(site, receiver):
    hook = subscribe(site, (there := receiver().open()).url.replace("//", "//user:word@"))
    ids = flood(site)
    dispatch(site)
    sent = [Webhook(hook["secret"]).verify(call.body, call.headers) for call in there.taken]
    assert [body["type"].removeprefix("warning.") for body in sent] == [
        "raised",
        "escalated",
        "acknowledged",
        "cleared",
    ]
    assert [body["data"] for body in sent] == site.get(f"/v1/warnings/{ids[0].split('-')[0]}")["history"]
    assert there.taken[0].headers["Authorization"] == f"Basic {b64encode(b'user:word').decode()}"
    with pytest.raises(WebhookVerificationError):
        Webhook(webhook.new_secret()).verify(there.taken[0].body, there.taken[0].headers)
    assert (state(site, hook)["state"], state(site, hook)["url"]) == ("up-to-date", there.url)
    shown = site.api.get("/v1/webhooks").text + site.api.get("/v1/audit").text
    assert hook["secret"] not in shown
    assert "word" not in shown


def test_a_receiver_that_is_down_for_a_day_loses_nothing(each_site, receiver):
    site, there = each_site, receiver()
    hook, ids, waits = subscribe(site, there.url), flood(site), []
    for hours in range(0, 24, 2):
        if hours == 12:
            there.open().status = 500
        dispatch(site, hours * HOUR)
        shown = state(site, hook)
        waits.append(parse_time(shown["retry_at"], "") - parse_time(shown["attempted_at"], ""))
    dispatch(site, 22 * HOUR)
    assert (state(site, hook)["failures"], shown["state"], shown["waiting"]) == (12, "retrying", 4)
    assert waits[:7] == sorted(set(waits[:7]))
    assert waits[0] <= 2 < 200 < waits[-1] <= 300
    there.status = 200
    dispatch(site, 24 * HOUR)
    assert there.ids == ids
    assert len({(call.headers["webhook-id"], call.body) for call in there.calls}) == len(ids)
    assert (state(site, hook)["waiting"], state(site, hook)["problem"]) == (0, None)


def test_a_worker_killed_in_mid_delivery_loses_nothing(each_site, receiver, tmp_path):
    site, there = each_site, receiver().open()
    there.hang_at, hook, ids = 2, subscribe(site, there.url), flood(site)
    site.call("DELETE", "/v1/catchments/river", 204)
    with Processes(tmp_path, site.url, allow_internal_webhooks=True, processes=1) as processes:
        worker = processes.start("worker", until="is running")
        wait_for(lambda: len(there.calls) == 2)
        dispatch(site)
        assert len(there.calls) == 2, "a second worker keeps out while the first is sending"
        worker.kill()
        worker.wait()
    wait_for(lambda: dispatch(site) or state(site, hook)["waiting"] == 0, 30)
    assert there.ids == ids
    assert there.calls[1].headers["webhook-id"] == there.calls[2].headers["webhook-id"]


def test_a_hanging_receiver_holds_up_neither_the_others_nor_forecasts_nor_a_stop(each_site, receiver):
    site, slow, quick, stopping = each_site, receiver().open(), receiver().open(), threading.Event()
    slow.hang_at, hook = 1, subscribe(site, slow.url)
    subscribe(site, quick.url)
    watched(site)
    say(site, 1, 0.4, 0)
    courier = threading.Thread(target=Courier(site.service, stopping).dispatch)
    courier.start()
    wait_for(lambda: slow.calls and quick.taken, 15)
    say(site, 2, 0.9, 0.9)
    wait_for(lambda: len(quick.taken) == 2, 15)
    stopping.set()
    courier.join()
    assert (len(slow.calls), state(site, hook)["waiting"], state(site, hook)["failures"]) == (1, 2, 0)


def test_a_receiver_that_never_answers_is_timed_out(site, receiver, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 0.2)
    there = receiver().open()
    there.hang_at, hook = 1, subscribe(site, there.url)
    assert "did not answer" in site.call("POST", f"/v1/webhooks/{hook['id']}/test")["problem"]


def test_a_batch_that_is_rolled_back_sends_nothing(site, receiver, monkeypatch):
    hook = subscribe(site, receiver().url)
    watched(site)
    monkeypatch.setattr("bankfull.store.schedule.mark_done", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        say(site, 1, 0.9, 0)
    assert (state(site, hook)["waiting"], active(site)) == (0, None)


def test_gone_disables_it_and_keeps_its_messages_for_a_new_address(site, receiver):
    old, new = receiver().open(), receiver().open()
    old.status, hook, ids = 410, subscribe(site, old.url), flood(site)
    dispatch(site)
    dispatch(site, HOUR)
    assert (len(old.calls), state(site, hook)["state"]) == (1, "disabled")
    site.call("PATCH", f"/v1/webhooks/{hook['id']}", json={"url": new.url, "enabled": True})
    assert site.call("POST", f"/v1/webhooks/{hook['id']}/skip")["waiting"] == 3
    dispatch(site)
    assert new.ids == ids[1:]
    site.call("POST", f"/v1/webhooks/{hook['id']}/skip", 409)
    site.call("DELETE", f"/v1/webhooks/{hook['id']}", 204)
    site.get(f"/v1/webhooks/{hook['id']}", 404)


def test_retry_after_is_heeded_but_a_clock_put_back_stalls_nothing(site, receiver):
    there = receiver().open()
    there.status, there.headers = 429, {"Retry-After": "900"}
    subscribe(site, there.url)
    flood(site)
    counts = [
        dispatch(site, later) or len(there.calls) for later in (0, 800, 1000, -delivery.LONGEST_PAUSE_SECONDS)
    ]
    assert counts == [1, 1, 2, 3]


def test_each_gets_only_what_it_asked_for_from_when_it_asked(site, receiver):
    flood(site)
    watched(site, "other")
    notices, others = receiver().open(), receiver().open()
    subscribe(site, notices.url, kinds=["data"])
    subscribe(site, others.url, catchments=["other"])
    say(site, 30, 0.5, 0, read=20)
    say(site, 30, 0.5, 0, ids=("other",))
    dispatch(site)
    for there, wanted in ((notices, ("notice.raised", "river")), (others, ("warning.raised", "other"))):
        assert [(call.json["type"], call.json["data"]["warning"]["catchment"]) for call in there.calls] == [
            wanted
        ]


def test_redirects_are_not_followed_nor_proxies_used(site, receiver, monkeypatch):
    there, elsewhere = receiver().open(), receiver().open()
    monkeypatch.setenv("http_proxy", elsewhere.url)
    monkeypatch.setenv("no_proxy", "")
    there.status, there.headers = 307, {"Location": elsewhere.url}
    trial = site.call("POST", f"/v1/webhooks/{subscribe(site, there.url)['id']}/test")
    assert (trial["delivered"], "redirects are not followed" in trial["problem"]) == (False, True)
    assert (len(there.calls), elsewhere.calls) == (1, [])


def test_an_internal_address_is_refused_at_creation_and_again_at_delivery(open_site, receiver, monkeypatch):
    site, there = open_site(), receiver().open()
    assert "BANKFULL_ALLOW_INTERNAL_WEBHOOKS" in subscribe(site, there.url, 422)["detail"]

    def unknown(host):
        raise OSError("no such host")

    with monkeypatch.context() as patch:
        patch.setattr(addresses, "resolve", unknown)
        hook = subscribe(site, f"http://receiver.test:{there.port}/")
    site.call("PATCH", f"/v1/webhooks/{hook['id']}", 422, json={"url": there.url})
    monkeypatch.setattr(addresses, "resolve", lambda host: ["127.0.0.1"])
    flood(site)
    dispatch(site)
    assert (there.calls, "internal address" in state(site, hook)["problem"]) == ([], True)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is needed to make a certificate")
def test_it_connects_to_the_checked_address_and_verifies_the_name(site, receiver, monkeypatch, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=r -addext subjectAltName=DNS:receiver.test"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    there = receiver().open(tls)
    monkeypatch.setattr(webhook, "_tls", lambda: ssl.create_default_context(cafile=certificate))
    monkeypatch.setattr(addresses, "resolve", lambda host: ["127.0.0.1"])
    hooks = [subscribe(site, f"https://{host}.test:{there.port}/") for host in ("receiver", "other")]
    assert [site.call("POST", f"/v1/webhooks/{hook['id']}/test")["delivered"] for hook in hooks] == [
        True,
        False,
    ]
    assert [call.headers["Host"] for call in there.calls] == [f"receiver.test:{there.port}"]
