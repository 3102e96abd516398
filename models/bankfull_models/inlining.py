"""Decorators for the small functions that kernels call once a step."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def inlined(function: _Function) -> _Function:
    """Like `kernel`, but merged into each caller: a call would cost more than the arithmetic."""
    return cast(_Function, numba.njit(cache=True, error_model="numpy", forceinline=True)(function))


def unrolled(function: _Function) -> _Function:
    """Merge before optimising, so that loops over a caller's small fixed-size arrays are unrolled."""
    return cast(_Function, numba.njit(cache=True, error_model="numpy", inline="always")(function))
