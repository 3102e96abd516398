"""What the benchmarks of the running service share: a fleet, real processes, and their memory."""

import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.faults.deployment import Deployment
from tests.fleet import Fleet
from tests.postgres import running_postgres
from tests.site import Site


@contextmanager
def deployed(database, count, **settings):
    """A fleet on a new database, and a `Deployment` in which to start processes on it."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder / 'fleet.db'}"
        if database == "postgres":
            url = stack.enter_context(stack.enter_context(running_postgres()).database())
        site = Site(url)
        stack.callback(site.close)
        fleet = Fleet(site, count) if count else None
        if database == "postgres":  # as autovacuum would have, in a database that had grown to this size
            with site.service.database.connect() as connection:
                connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM ANALYZE")
                connection.exec_driver_sql("CHECKPOINT")
        yield fleet, stack.enter_context(Deployment(folder, site, **{"poll_seconds": 2, **settings}))


class Memory(threading.Thread):
    """The most that a process and its descendants have had resident together, looking ten times a second."""

    def __init__(self, process):
        super().__init__(daemon=True)
        self._root, self._ended, self.peak_mb = psutil.Process(process.pid), threading.Event(), 0
        self.start()

    def run(self):
        while not self._ended.wait(0.1):
            with suppress(psutil.NoSuchProcess):
                family = [self._root, *self._root.children(recursive=True)]
                self.peak_mb = max(self.peak_mb, round(sum(p.memory_info().rss for p in family) / 1e6))

    def stop(self):
        self._ended.set()
        return self.peak_mb
