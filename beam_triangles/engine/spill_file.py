"""Provides a file, which a kernel can read, for lists of neighbours that do not fit in memory."""

import contextlib
import ctypes
import os
import tempfile
from collections.abc import Iterator
from typing import IO

from beam_triangles import files
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import TrianglesError, printable
from beam_triangles.kernels.cores import ReadAt
from beam_triangles.settings.sizes import format_size

_READ_AT = ctypes.CFUNCTYPE(
    ctypes.c_ssize_t, ctypes.c_int, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_int64
)


@contextlib.contextmanager
def spill_file(workspace: Workspace, size: int) -> Iterator[IO[bytes]]:
    """Open a file in scratch if that is a disk, and else on the worker's own disk.

    An object store is too slow for small reads. The file has no name, so it goes even if the worker
    is killed.
    """
    if workspace.folder and files.is_local(workspace.folder):
        folder, remedy = workspace.folder, "give --scratch a folder on a larger disk"
    else:
        folder, remedy = tempfile.gettempdir(), "set the workers' TMPDIR to a larger disk"
    free = files.free_space(folder)
    if free is not None and size > free:
        raise TrianglesError(
            f"the lists of neighbours take {format_size(size)}, and {printable(folder)} has "
            f"{format_size(free)} free: {remedy}, or raise --task_memory to hold them"
        )
    with files.writing(folder):
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            yield file


def reader() -> ReadAt:
    """Return C's `pread`, so that a read costs no return to Python, or a stand-in on Windows."""
    return (
        _READ_AT(("pread", ctypes.CDLL(None))) if hasattr(os, "pread") else _READ_AT(_seek_and_read)
    )


def _seek_and_read(descriptor: int, address: int, size: int, offset: int) -> int:
    try:
        os.lseek(descriptor, offset, os.SEEK_SET)
        data = os.read(descriptor, size)
    except OSError:
        return -1
    ctypes.memmove(address, data, len(data))
    return len(data)
