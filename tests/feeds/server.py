"""A real HTTP server on loopback, whose answers a test chooses."""

import gzip
import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Asked:
    path: str
    query: dict
    headers: dict


@dataclass
class Answer:
    """`body` is bytes, or a value to send as JSON."""

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


class Server:
    """`answer(asked)` gives an `Answer`, a JSON value, or a function that writes to the connection itself.

    Each of `faults` is asked first, and may give such an answer in its place.
    """

    def __init__(self, answer=lambda asked: Answer(status=404)):
        self.answer, self.faults, self.asked = answer, [], []
        self.closing = threading.Event()
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                parts = urlsplit(self.path)
                headers = {name.lower(): value for name, value in self.headers.items()}
                asked = Asked(parts.path, dict(parse_qsl(parts.query, keep_blank_values=True)), headers)
                outer.asked.append(asked)
                answers = (give(asked) for give in (*outer.faults, outer.answer))
                with suppress(ConnectionError):
                    self._send(next(each for each in answers if each is not None), asked)

            def _send(self, answer, asked):
                if callable(answer):
                    answer(self.wfile)
                    return
                answer = answer if isinstance(answer, Answer) else Answer(answer)
                body, headers = answer.body, dict(answer.headers)
                if not isinstance(body, bytes):
                    body = json.dumps(body).encode()
                    if "gzip" in asked.headers.get("accept-encoding", ""):
                        body, headers["Content-Encoding"] = gzip.compress(body, 1), "gzip"
                self.send_response(answer.status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *arguments):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()

    def settings(self):
        """Every outside service's base URL, pointed here."""
        names = ("usgs", "ea", "ea_hydrology", "open_meteo", "open_meteo_archive", "open_meteo_ensemble")
        return {f"{name}_url": f"{self.url}/{name}" for name in names}

    def asked_for(self, part):
        return [asked for asked in self.asked if part in asked.path]
