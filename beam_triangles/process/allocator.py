"""Makes a process that is ours alone use its freed memory again.

By default a large array goes back to the system when it is freed, and the next is faulted in and
zeroed, page by page. That took a sixth of a job's CPU time, and more in a virtual machine.
"""

import contextlib
import ctypes
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h
_LARGEST_INT = 2**31 - 1


def reuse_freed_memory() -> None:
    """To be called before any thread starts, and before Arrow is imported."""
    if sys.platform != "linux":
        return
    with contextlib.suppress(AttributeError, OSError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)  # a thread's own arena takes nothing over 64 MB
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, _LARGEST_INT)
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # so that it shares the heap
