"""One attempt to deliver a message, as the Standard Webhooks specification lays down."""

import hmac
import secrets
import ssl
import threading
from base64 import b64decode, b64encode
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import httpx

from bankfull.feeds import addresses
from bankfull.feeds.refusals import pause_seconds
from bankfull.feeds.transfer import Trace, cut_off
from bankfull.formats.notes import printable

TIMEOUT_SECONDS = 20
CONNECT_SECONDS = 5
INTERNAL_SETTING = "BANKFULL_ALLOW_INTERNAL_WEBHOOKS"

_PREFIX = "whsec_"


class Failure(NamedTuple):
    problem: str
    is_gone: bool = False
    """Whether the receiver has asked never to be called again."""
    pause_seconds: int = 0


def new_secret() -> str:
    return _PREFIX + b64encode(secrets.token_bytes(32)).decode()


def signature(secret: str, id: str, time: int, body: bytes) -> str:
    key = b64decode(secret.removeprefix(_PREFIX))
    return "v1," + b64encode(hmac.digest(key, f"{id}.{time}.".encode() + body, "sha256")).decode()


@dataclass(frozen=True)
class Receiver:
    url: str
    secret: str
    allow_internal: bool

    def send(
        self, id: str, time: int, body: bytes, stopping: threading.Event | None = None
    ) -> Failure | None:
        """None where it answered 2xx. The body of its answer is never read."""
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "Bankfull",
            "webhook-id": id,
            "webhook-timestamp": str(time),
            "webhook-signature": signature(self.secret, id, time, body),
        }
        try:
            with cut_off(TIMEOUT_SECONDS, stopping) as trace:
                response = self._post(headers, body, trace)
        except addresses.InternalAddressError as error:
            return Failure(str(error).removeprefix("url: "))
        except (httpx.ReadTimeout, httpx.WriteTimeout):
            return Failure(f"The receiver did not answer within {TIMEOUT_SECONDS} s.")
        except (httpx.ConnectError, httpx.ConnectTimeout, OSError) as error:
            return Failure(f"The receiver could not be reached: {printable(str(error), 200)}.")
        except (httpx.HTTPError, httpx.InvalidURL):
            return Failure("The receiver broke off, or sent an answer that is not HTTP.")
        if response.is_success:
            return None
        status = response.status_code
        problem = f"The receiver answered {status}" + (
            ", and redirects are not followed." if status // 100 == 3 else "."
        )
        return Failure(problem, status == httpx.codes.GONE, pause_seconds(status, response.headers, "", time))

    def _post(self, headers: dict[str, str], body: bytes, trace: Trace) -> httpx.Response:
        url = httpx.URL(self.url)
        targets = addresses.pinned(url, allow_internal=self.allow_internal, setting=INTERNAL_SETTING)
        headers = {**headers, "Host": url.netloc.decode()}
        extensions = {"trace": trace, "sni_hostname": url.raw_host.decode()}
        timeout = httpx.Timeout(TIMEOUT_SECONDS, connect=CONNECT_SECONDS)
        with httpx.Client(verify=_tls(), timeout=timeout, trust_env=False, follow_redirects=False) as http:
            while True:
                try:
                    with http.stream(
                        "POST", targets.pop(0), content=body, headers=headers, extensions=extensions
                    ) as answer:
                        return answer
                except (httpx.ConnectError, httpx.ConnectTimeout):
                    if not targets:
                        raise


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()
