"""Freed memory, given back to the system."""

import ctypes
import gc
import sys

LARGE_BYTES = 100_000_000  # work on less is not worth the time of a release


def release_freed_memory() -> None:
    """glibc keeps what numpy has freed, and Blender, which has an allocator of its own, cannot reuse it."""
    gc.collect()  # Python counts objects, not bytes, so a few large arrays in a reference cycle can stay for long
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
