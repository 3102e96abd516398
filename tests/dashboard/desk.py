"""A `Site` served on loopback, with a browser in front of it."""

import threading

from playwright.sync_api import expect

from bankfull.api.server import listen, server_for
from bankfull.operations import tokens
from tests.site import STORM, csv, hour

expect.set_options(timeout=60_000)

THRESHOLDS = [
    {"name": "Ford closed", "flow_m3s": 25, "severity": "minor"},
    {"name": "Dam overtopped", "flow_m3s": 9000, "severity": "extreme"},
]
CALM, FLOOD = STORM - 4, STORM + 11
"""Rows at which the river is far below the ford, and far above it."""


def reach(site, row, id="river"):
    """Send the readings up to `row`, and forecast."""
    site.now = hour(row) + 60
    site.upload(csv(STORM - 60, row + 1), id)
    site.tick(row)


def token(site, role="operator"):
    return tokens.create(site.service, tokens.Access(role), "Duty officer", None, "test")


class Desk:
    def __init__(self, browser, site, **context):
        self.site, self.faults = site, []
        self.serve(0)
        self.context = browser.new_context(base_url=self.url, reduced_motion="reduce", **context)
        self.context.set_default_timeout(60_000)
        self.page = page = self.context.new_page()
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", lambda line: line.type == "error" and self._note(line.text))
        page.on("request", lambda sent: sent.url.startswith(self.url) or self.faults.append(sent.url))

    def _note(self, text):
        if not text.startswith("Failed to load resource"):
            self.faults.append(text)

    def serve(self, port=None):
        """By default where it was served before."""
        listener, self.url = listen("127.0.0.1", self.port if port is None else port)
        self.port = listener.getsockname()[1]
        self.server = server_for(self.site.app)
        vars(self.site.app.state)["_state"].pop("broadcast", None)  # it belongs to the last server's loop
        self.thread = threading.Thread(target=self.server.run, args=([listener],))
        self.thread.start()

    def stop_server(self):
        self.server.should_exit = True
        self.thread.join()

    def visit(self, id=None, role=None):
        if role:
            self.context.request.post(
                "/ui/session", headers={"Authorization": f"Bearer {token(self.site, role)[0]}"}
            )
        self.page.goto(f"/#/rivers/{id}" if id else "/")
        expect(self.page.get_by_text("Live", exact=True)).to_be_visible()
        return self.page

    def press(self, name):
        """A button, in the dialog if one is open."""
        dialog = self.page.get_by_role("dialog")
        (dialog if dialog.count() else self.page).get_by_role("button", name=name, exact=True).click()

    def panel(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def finish_job(self):
        expect(self.page.get_by_role("dialog")).to_contain_text("Waiting for a worker")
        self.site.work()

    def close(self):
        self.context.close()
        self.stop_server()
