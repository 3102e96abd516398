"""The one client through which every feed is fetched."""

import io
import random
import ssl
import tempfile
import threading
from codecs import BOM_UTF8
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from typing import Any, BinaryIO, Protocol, cast

import httpx

from bankfull.errors import BankfullError, InvalidInputError
from bankfull.feed_settings import FeedSettings
from bankfull.feeds import addresses
from bankfull.feeds.refusals import pause_seconds, reason_in
from bankfull.feeds.transfer import OversizeError, Trace, body, cut_off
from bankfull.formats.json_text import load_json
from bankfull.formats.notes import printable
from bankfull.times import MINUTE, Clock, iso

MOST_REDIRECTS = 5
CONNECT_SECONDS = 10
LONGEST_WAIT_SECONDS = 70
"""Before another attempt at a request."""
INTERNAL_SETTING = "BANKFULL_ALLOW_INTERNAL_FEEDS"

_HEADERS = {"User-Agent": f"Bankfull/{metadata.version('bankfull')}", "Accept-Encoding": "gzip"}
_REASON_BYTES = 1 << 16


class FeedError(BankfullError):
    """An outside service failed, and may do better later."""

    def __init__(self, message: str, *, not_before: int = 0) -> None:
        super().__init__(message)
        self.not_before = not_before


class RefusedError(FeedError):
    """An outside service will answer the same until something is changed."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True, kw_only=True)
class Provider:
    title: str
    """Its name in messages, under which its quota is kept too."""
    base_url: str | None = None
    """The one place that is sent its key, and that may be an internal address."""
    key_headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    key_query: Mapping[str, str] = field(default_factory=dict, repr=False)
    allowances: tuple[tuple[int, float], ...] = ((MINUTE, 300),)
    """So many seconds, and the calls allowed in them."""
    in_flight: int = 4
    """Requests at a time from one process."""


class Quota(Protocol):
    """Each provider's allowance, which all feeds and workers share."""

    def spend(self, provider: Provider, calls: float) -> int | None:
        """Count the calls; or, where they are not allowed yet, say when they will be."""

    def pause(self, provider: Provider, until: int) -> None: ...


@dataclass(frozen=True)
class Client:
    settings: FeedSettings
    quota: Quota
    clock: Clock
    attempts: int = 1
    stopping: threading.Event = field(default_factory=threading.Event)

    def now(self) -> int:
        return int(self.clock())

    def json(self, provider: Provider, path: str, query: Mapping[str, Any], calls: float = 1) -> Any:
        answer = io.BytesIO()
        self._download(provider, httpx.URL(f"{provider.base_url}{path}", params=query), calls, answer)
        data = answer.getvalue()
        if data.removeprefix(BOM_UTF8).lstrip().startswith(b"<"):
            raise FeedError(f"{provider.title} sent a web page, perhaps an error page, in place of data.")
        try:
            return load_json(data)
        except InvalidInputError as error:
            raise FeedError(f"{provider.title} sent an answer that cannot be read. {error}") from None

    @contextmanager
    def file(self, url: str) -> Iterator[BinaryIO]:
        address = httpx.URL(url)
        with tempfile.SpooledTemporaryFile(1 << 20) as spool:
            file = cast(BinaryIO, spool)
            self._download(Provider(title=address.netloc.decode()), address, 1, file)
            file.seek(0)
            yield file

    def _download(self, provider: Provider, url: httpx.URL, calls: float, sink: BinaryIO) -> None:
        for attempt in range(1, self.attempts + 1):
            sink.seek(0)
            sink.truncate()
            try:
                with _gate(provider.title, provider.in_flight) if provider.base_url else nullcontext():
                    if (until := self.quota.spend(provider, calls)) is not None:
                        raise FeedError(
                            f"{provider.title} allows no more requests until {iso(until)}.", not_before=until
                        )
                    self._exchange(provider, url, sink)
                return
            except FeedError as error:
                wait = max(error.not_before - self.clock(), 2 ** (attempt - 1) * random.uniform(0.5, 1))
                hopeless = isinstance(error, RefusedError) or wait > LONGEST_WAIT_SECONDS
                if hopeless or attempt == self.attempts or self.stopping.wait(wait):
                    raise

    def _exchange(self, provider: Provider, url: httpx.URL, sink: BinaryIO) -> None:
        seconds, title = self.settings.feed_timeout_seconds, provider.title
        try:
            with cut_off(seconds, self.stopping) as trace:
                for _ in range(MOST_REDIRECTS + 1):
                    with self._request(provider, url, trace) as response:
                        if not response.has_redirect_location:
                            return self._receive(provider, response, sink)
                        url = _redirected(provider, url, response.headers["location"])
            raise FeedError(f"{title} redirected more than {MOST_REDIRECTS} times.")
        except OversizeError:
            most = self.settings.max_feed_mb
            raise RefusedError(f"{title} sent more than {most:g} MB (BANKFULL_MAX_FEED_MB).") from None
        except httpx.ReadTimeout:
            raise FeedError(
                f"{title} did not finish answering in {seconds:g} s (BANKFULL_FEED_TIMEOUT_SECONDS)."
            ) from None
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError, OSError) as error:
            raise FeedError(f"{title} could not be reached: {_safe(provider, error)}.") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise FeedError(f"{title} sent a broken answer: {_safe(provider, error)}.") from None

    @contextmanager
    def _request(self, provider: Provider, url: httpx.URL, trace: Trace) -> Iterator[httpx.Response]:
        """Anywhere but at the provider's own host there is no key, no proxy and no internal address."""
        headers, extensions = dict(_HEADERS), dict[str, object](trace=trace)
        is_home = provider.base_url is not None and _origin(url) == _origin(httpx.URL(provider.base_url))
        if is_home:
            headers |= provider.key_headers
            targets = [url.copy_merge_params(provider.key_query) if provider.key_query else url]
        else:
            headers["Host"], extensions["sni_hostname"] = url.netloc.decode(), url.raw_host.decode()
            allowed = self.settings.allow_internal_feeds
            targets = addresses.pinned(url, allow_internal=allowed, setting=INTERNAL_SETTING)
        seconds = self.settings.feed_timeout_seconds
        timeout = httpx.Timeout(seconds, connect=min(CONNECT_SECONDS, seconds))
        by_proxy = is_home and not addresses.is_loopback_host(url.host)
        with httpx.Client(verify=_tls(), timeout=timeout, trust_env=by_proxy) as http:
            for target in targets:
                try:
                    with http.stream("GET", target, headers=headers, extensions=extensions) as response:
                        yield response
                    return
                except (httpx.ConnectError, httpx.ConnectTimeout):
                    if target is targets[-1]:
                        raise

    def _receive(self, provider: Provider, response: httpx.Response, sink: BinaryIO) -> None:
        status = response.status_code
        if status == httpx.codes.OK:
            for piece in body(response, int(self.settings.max_feed_mb * (1 << 20))):
                sink.write(piece)
            return
        reason = ""
        with suppress(OversizeError, httpx.DecodingError):
            reason = _safe(provider, reason_in(b"".join(body(response, _REASON_BYTES))))
        message = f"{provider.title} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
        message += f": {reason}." if reason else "."
        if pause := pause_seconds(status, response.headers, reason, self.now()):
            self.quota.pause(provider, until := self.now() + pause)
            raise FeedError(f"{message} It is left alone until {iso(until)}.", not_before=until)
        if response.is_client_error and status != httpx.codes.REQUEST_TIMEOUT:
            raise RefusedError(message, status)
        raise FeedError(message)


def _origin(url: httpx.URL) -> tuple[str, bytes]:
    return url.scheme, url.netloc


def _redirected(provider: Provider, url: httpx.URL, location: str) -> httpx.URL:
    """Servers echo the query, so the key is taken out; it is put back only for the provider's own host."""
    target = url.join(location)
    addresses.parse_url(str(target))
    for name in provider.key_query:
        target = target.copy_remove_param(name)
    if any(key in str(target) for key in _keys(provider)):
        raise RefusedError(f"{provider.title} redirected to an address that holds the key.")
    if target.scheme != "https" and (target.scheme, url.scheme) != ("http", "http"):
        if provider.base_url is None or target.netloc != url.netloc:
            raise RefusedError(f"{provider.title} redirected to an address that is not HTTPS.")
        return target.copy_with(scheme=url.scheme)  # The Environment Agency writes its own links as http.
    return target


def _keys(provider: Provider) -> list[str]:
    return [*provider.key_headers.values(), *provider.key_query.values()]


def _safe(provider: Provider, said: object) -> str:
    text = str(said)
    for key in _keys(provider):
        text = text.replace(key, "[secret]")
    return printable(text, 200).rstrip(".")


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


@cache
def _gate(title: str, in_flight: int) -> threading.Semaphore:
    return threading.Semaphore(in_flight)
