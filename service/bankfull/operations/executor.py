"""Where heavy work runs: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import ParamSpec, TypeVar

from bankfull.errors import UnavailableError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@contextmanager
def open_executor(
    dask_address: str | None = None, processes: int | None = None, *, background: bool = False
) -> Iterator[Executor]:
    """An executor for module-level functions whose arguments and results can be pickled.

    Background work gives way to other work. Whatever is unfinished when the block ends is abandoned.
    """
    if dask_address is None:
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(processes or os.cpu_count(), context, _start_child, (background,))
        try:
            yield pool
        finally:
            children = list((pool._processes or {}).values())  # `kill_workers` needs Python 3.14
            pool.shutdown(wait=False, cancel_futures=True)
            for child in children:
                child.kill()
        return
    try:
        from distributed import Client
    except ImportError:
        raise UnavailableError("BANKFULL_DASK_ADDRESS is set, but the dask extra is not installed.") from None
    with Client(dask_address, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def _start_child(background: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    if background and hasattr(os, "nice"):
        os.nice(15)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


class Pool(Executor):
    """A long-lived executor: opened on first use, and again after one of its processes has died."""

    def __init__(self, dask_address: str | None, processes: int | None, *, background: bool = False) -> None:
        self._open = partial(open_executor, dask_address, processes, background=background)
        self._stack, self._lock = ExitStack(), threading.Lock()
        self._executor: Executor | None = None
        self.is_closed = False

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        with self._lock:
            if self.is_closed:
                raise CancelledError("the worker is stopping")
            if self._executor is not None:
                try:
                    return self._executor.submit(fn, *args, **kwargs)
                except BrokenExecutor:
                    self._stack.close()
                    self._executor = None
            self._executor = self._stack.enter_context(self._open())
            return self._executor.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self.is_closed = True
            self._stack.close()
