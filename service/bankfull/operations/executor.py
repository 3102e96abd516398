"""Where heavy work runs: local processes, or a Dask cluster."""

import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import AbstractContextManager, ExitStack, closing
from functools import partial
from typing import ParamSpec, TypeVar

from bankfull.operations.cluster import Cluster
from bankfull.operations.local_processes import local_processes

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def open_executor(
    dask_address: str | None = None, processes: int | None = None, *, background: bool = False
) -> AbstractContextManager[Executor]:
    """An executor for module-level functions whose arguments and results can be pickled.

    `background` work gives way to other work. Whatever is unfinished when the block ends is abandoned.
    """
    if dask_address is None:
        return local_processes(processes, background=background)
    return closing(Cluster(dask_address, background=background))


class Pool(Executor):
    """A long-lived executor: opened on first use, and again after a process or a scheduler has died."""

    def __init__(self, dask_address: str | None, processes: int | None, *, background: bool = False) -> None:
        self._open = partial(open_executor, dask_address, processes, background=background)
        self._stack, self._lock = ExitStack(), threading.Lock()
        self._executor: Executor | None = None
        self.is_remote = dask_address is not None
        self.is_closed = False

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        with self._lock:
            self.check_open()
            if self._executor is not None:
                try:
                    return self._executor.submit(fn, *args, **kwargs)
                except BrokenExecutor:
                    self._stack.close()
                    self._executor = None
            self._executor = self._stack.enter_context(self._open())
            return self._executor.submit(fn, *args, **kwargs)

    def check_open(self) -> None:
        if self.is_closed:
            raise CancelledError("the worker is stopping")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self.is_closed = True
        with self._lock:
            self._stack.close()
