"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

import numba

from .. import kernel_cache

# Without numba's runtime nothing can be allocated, and passing an array costs no reference counting.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk."""
    config: Any = numba.config
    others = config.CACHE_DIR
    config.CACHE_DIR = str(kernel_cache.folder())
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = others
