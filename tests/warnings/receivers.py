"""A webhook receiver on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver, body = self.server.receiver, self.rfile.read(int(self.headers["Content-Length"]))
        call = SimpleNamespace(path=self.path, headers=dict(self.headers), body=body, json=json.loads(body))
        status = receiver.status
        receiver.calls.append(call)
        if len(receiver.calls) == receiver.hang_at:
            receiver.release.wait(120)
            return
        if status < 300:
            receiver.taken.append(call)
        self.send_response(status)
        for name, value in receiver.headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *arguments):
        pass


class Receiver:
    """It answers `status`, but for call number `hang_at`, which it drops on `release`. Until `open`, it refuses."""

    def __init__(self):
        self.status, self.headers, self.hang_at = 204, {}, None
        self.calls, self.taken, self.release = [], [], threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self._server.receiver, self._is_open = self, False
        self._server.server_bind()
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"

    def open(self, tls=None):
        self._server.server_activate()
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        self._is_open = True
        return self

    def close(self):
        self.release.set()
        if self._is_open:
            self._server.shutdown()
        self._server.server_close()

    @property
    def ids(self):
        return [call.json["data"]["id"] for call in self.taken]
