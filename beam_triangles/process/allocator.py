"""Makes the allocator reuse freed memory, in a process that runs only this package.

By default a large array goes back to the system when it is freed, and the next is faulted in and
zeroed, page by page.
"""

import contextlib
import ctypes
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
# Larger arrays still go back to the system, as the holes that they leave would raise peak memory.
# Before 2.35, glibc accepts only the second size.
_LARGEST_KEPT = (256 << 20, 32 << 20)
_MOST_KEPT_FREE = 1 << 30


def reuse_freed_memory() -> None:
    """Tune glibc's malloc. Call this before any thread starts and before Arrow is imported."""
    if sys.platform != "linux":
        return
    with contextlib.suppress(AttributeError, OSError):  # The C library may not be glibc.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)  # A thread's own arena takes nothing over 64 MB.
        mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT_FREE)
        if any(mallopt(_M_MMAP_THRESHOLD, size) for size in _LARGEST_KEPT):
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow shares the heap.
