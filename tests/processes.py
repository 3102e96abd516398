"""Bankfull as real processes, reached over loopback."""

import os
import re
import subprocess
import sys
import time

import httpx


def wait_for(probe, seconds=240, what="the condition"):
    """The first truthy result of `probe`."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"{what} did not come within {seconds} s"
        time.sleep(0.1)
    return result


class Processes:
    """Starts commands on one database, and ends whichever are left."""

    def __init__(self, folder, url=None, command=(sys.executable, "-m", "bankfull"), **settings):
        self.folder, self.command, self.started = folder, command, []
        settings = {"database_url": url or f"sqlite:///{folder / 'live.db'}", "poll_seconds": 0.2, **settings}
        self.env = os.environ | {f"BANKFULL_{name.upper()}": str(value) for name, value in settings.items()}

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.started:
            process.kill()
            process.wait()

    def run(self, *arguments):
        command = [*self.command, *map(str, arguments)]
        done = subprocess.run(command, env=self.env, cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def start(self, *arguments, until=None):
        """`process.log` is the file of all it prints; `process.match` is where that first matched `until`."""
        log = self.folder / f"process-{len(self.started)}.log"
        with log.open("wb") as output:
            command = [*self.command, *map(str, arguments)]
            process = subprocess.Popen(command, env=self.env, cwd=self.folder, stdout=output, stderr=output)
        self.started.append(process)

        def printed():
            ended, text = process.poll() is not None, log.read_text()
            match = re.search(until, text)
            assert match or not ended, text
            return match

        process.log, process.match = log, until and wait_for(printed, what=repr(until))
        return process

    def serve(self, *arguments):
        """A server with an operator's client as `process.api`."""
        token = self.run("token", "create", "--role", "operator").strip()
        process = self.start("serve", "--port", 0, *arguments, until=r"http://[\d.:]+")
        headers = {"Authorization": f"Bearer {token}"}
        process.api = httpx.Client(base_url=process.match[0], headers=headers, timeout=120, trust_env=False)
        return process


def finished(api, response):
    """The job that a 202 announced, once it has ended."""
    assert response.status_code == 202, response.text

    def ended():
        job = api.get(response.headers["Location"]).json()
        return job["status"] in ("succeeded", "failed") and job

    return wait_for(ended, 500, "the end of the job")
