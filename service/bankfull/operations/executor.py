"""Where heavy work runs: local processes, or a Dask cluster."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from bankfull.errors import UnavailableError


@contextmanager
def open_executor(dask_address: str | None = None, processes: int | None = None) -> Iterator[Executor]:
    """An executor for module-level functions whose arguments and results can be pickled."""
    if dask_address is None:
        with ProcessPoolExecutor(processes or os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise UnavailableError("BANKFULL_DASK_ADDRESS is set, but the dask extra is not installed.") from None
    with Client(dask_address, set_as_default=False) as client:
        yield client.get_executor(pure=False)
