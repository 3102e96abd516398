"""A pool of child processes that never outlive their parent."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from bankfull import logs


@contextmanager
def local_processes(count: int | None, *, background: bool) -> Iterator[Executor]:
    context = multiprocessing.get_context("spawn")
    logs_json = any(isinstance(h.formatter, logs.JsonFormatter) for h in logging.getLogger().handlers)
    pool = ProcessPoolExecutor(count or os.cpu_count(), context, _start_child, (background, logs_json))
    try:
        yield pool
    finally:
        for child in list((pool._processes or {}).values()):  # `kill_workers` needs Python 3.14
            child.kill()
        pool.shutdown(cancel_futures=True)


def _start_child(background: bool, logs_json: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # or each process would start a thread for every core
    if background and hasattr(os, "nice"):
        os.nice(19)
    if logs_json:
        logs.configure("warning")
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
