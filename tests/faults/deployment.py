"""Real processes on the database of a `Site`, whose clock they share."""

import json
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from bankfull.store import schedule
from bankfull.times import MINUTE
from tests.processes import Processes, wait_for
from tests.site import hour


class Deployment(Processes):
    def __init__(self, folder, site, **settings):
        self.site, self._clock = site, folder / "clock"
        launcher = (sys.executable, Path(__file__).with_name("launcher.py"), self._clock)
        super().__init__(folder, site.url, launcher, **settings)
        self.set_clock(site.now)

    def __exit__(self, *error):
        descendants = [
            child for process in self.started if process.poll() is None for child in children(process)
        ]
        super().__exit__(*error)
        for child in descendants:
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def set_clock(self, time):
        self.site.now, draft = time, self._clock.with_suffix(".new")
        draft.write_text(str(time))
        draft.replace(self._clock)

    def come_due(self, row):
        self.set_clock(hour(row) + 6 * MINUTE)

    def wait_for_cycle(self):
        """Until nothing is due."""

        def is_done():
            with self.site.service.database.read() as tx:
                return not schedule.due(tx, self.site.now, self.site.service.wait_seconds())

        wait_for(is_done, what="the end of the cycle")

    def worker(self):
        return self.start("worker", until="The worker is running")

    def serve(self, *arguments):
        process = self.start("serve", "--port", 0, *arguments, until=r"http://[\d.:]+")
        headers = {"Authorization": self.site.api.headers["Authorization"]}
        process.api = httpx.Client(base_url=process.match[0], headers=headers, timeout=120, trust_env=False)
        process.api.get("/healthz").raise_for_status()
        return process


def children(process):
    return psutil.Process(process.pid).children(recursive=True)


def wait_until_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, processes)), 30, "the end of every child process")


def kill(process):
    """SIGKILL for it alone: its children must end by themselves."""
    orphans = children(process)
    process.kill()
    process.wait()
    wait_until_gone(orphans)


def logged(process, message):
    lines = process.log.read_text().splitlines(keepends=True)
    entries = (json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n"))
    return [entry for entry in entries if entry["message"] == message]
