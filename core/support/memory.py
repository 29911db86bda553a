"""Freed memory, given back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """glibc keeps what numpy has freed, and Blender, which has an allocator of its own, cannot reuse it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
