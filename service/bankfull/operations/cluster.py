"""A Dask cluster as an executor. Its workers need no options: urgent work finds them free."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

from bankfull.errors import UnavailableError
from bankfull.operations.local_processes import local_processes

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

CONNECT_SECONDS = 5


class NoClusterError(UnavailableError):
    """The work was not begun, so it is not to blame."""


class Cluster(Executor):
    def __init__(self, address: str, *, background: bool) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise NoClusterError(
                "BANKFULL_DASK_ADDRESS is set, but the dask extra is not installed."
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise NoClusterError(f"The Dask scheduler at {address} does not answer.") from None
        except (ValueError, TypeError):
            raise NoClusterError("BANKFULL_DASK_ADDRESS should be like tcp://HOST:8786.") from None
        self._address, self._background = address, background
        self._pending: set[Future[Any]] = set()

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        work: Callable[[], _Result] = partial(fn, *args, **kwargs)
        try:
            has_workers = self._client.status == "running" and self._client.nthreads()
        except OSError:
            has_workers = False
        if not has_workers:
            if self._client.status == "running":
                raise NoClusterError(f"The Dask cluster at {self._address} has no workers.")
            raise BrokenExecutor("The Dask scheduler was lost.")
        task = self._client.submit(
            partial(_aside, work) if self._background else work,
            pure=False,
            priority=int(not self._background),
        )
        future: Future[_Result] = Future()
        self._pending.add(future)
        future.add_done_callback(partial(self._forget, task))
        task.add_done_callback(partial(_deliver, future))
        return future

    def close(self) -> None:
        for future in list(self._pending):
            with suppress(InvalidStateError):
                future.set_exception(BrokenExecutor("The connection to the Dask scheduler was closed."))
        self._client.close(timeout=CONNECT_SECONDS)

    def _forget(self, task: Any, future: Future[Any]) -> None:
        self._pending.discard(future)
        task.release()  # which also withdraws it, if it has not begun


def _deliver(future: Future[Any], task: Any) -> None:
    from distributed import KilledWorker

    if future.done():
        return
    with suppress(InvalidStateError):
        try:
            result = task.result()
        except (KilledWorker, CancelledError) as error:
            future.set_exception(BrokenExecutor(f"The Dask cluster lost the task ({type(error).__name__})."))
        except Exception as error:  # noqa: BLE001 - the task's own
            future.set_exception(error)
        else:
            future.set_result(result)


def _aside(work: Callable[[], _Result]) -> _Result:
    """On a Dask worker: give its thread back, and work in a process of the lowest priority.

    Dask never interrupts a task, so priorities alone would leave a cycle waiting for a calibration to end.
    """
    from distributed import secede

    secede()
    multiprocessing.current_process().daemon = False  # or it could have no child
    with local_processes(1, background=True) as executor:
        return executor.submit(work).result()
