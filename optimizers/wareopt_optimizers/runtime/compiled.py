"""The one way that functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with Numba: free of the GIL, so that threads run side by side, and cached where a folder is writable.

    The cache notices changes to the function's own file only, so keep kernels that call each other in one file.
    """
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True, error_model="numpy"))
    except RuntimeError:  # No writable cache folder, as in a read-only container.
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def inlined(function: Function) -> Function:
    """Compile into the kernels that call it, which spares a hot loop the reference counting of array arguments."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))
