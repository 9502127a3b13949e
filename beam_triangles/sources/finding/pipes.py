"""Copies standard input and pipes to files, which workers can read in splits, and again."""

import contextlib
import os
import re
import stat
import tempfile
import uuid
from collections.abc import Iterator, Sequence

from beam_triangles import files
from beam_triangles.errors import InputError, printable
from beam_triangles.sources.part import SPOOL_PREFIX

_DESCRIPTOR = re.compile(r"/(dev|proc/self)/fd/\d+")
_CHUNK = 4 << 20


@contextlib.contextmanager
def spool_folder(scratch: str | None) -> Iterator[str]:
    """Make a folder for copies of the input. Messages name a file there without it."""
    parent = scratch or files.absolute(tempfile.gettempdir())
    folder = files.join(parent, SPOOL_PREFIX + uuid.uuid4().hex[:12])
    made_parent = files.is_local(parent) and not files.exists(parent)
    if files.is_local(folder):
        with files.writing(folder):
            os.makedirs(folder, 0o777 if scratch else 0o700)
    try:
        yield folder
    finally:
        files.remove_folder(folder)
        if made_parent:
            files.remove_if_empty(parent)


@contextlib.contextmanager
def spooled(paths: Sequence[str], scratch: str | None) -> Iterator[tuple[str, ...]]:
    """Give the paths for the length of a block, with each pipe replaced by a copy."""
    with contextlib.ExitStack() as stack:
        copies = {
            path: _copy(path, stack.enter_context(spool_folder(scratch)))
            for path in dict.fromkeys(filter(_is_pipe, paths))
        }
        yield tuple(copies.get(path, path) for path in paths)


def _is_pipe(path: str) -> bool:
    # Even if a descriptor stands for a regular file, no other process can open it.
    if path == files.STANDARD_INPUT or _DESCRIPTOR.fullmatch(path):
        return True
    return files.is_local(path) and os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode)


def _copy(path: str, folder: str) -> str:
    is_standard = path == files.STANDARD_INPUT
    name = "standard input" if is_standard else os.path.basename(path)
    copy = files.join(folder, f"pipe {name}" if name.isdigit() else name)
    try:
        stream = open(0 if is_standard else path, "rb", closefd=not is_standard)
    except OSError as error:
        raise InputError(f"cannot read {printable(path)}: {files.reason(error)}") from None
    with stream:
        files.write(copy, iter(lambda: stream.read(_CHUNK), b""))
    return copy
