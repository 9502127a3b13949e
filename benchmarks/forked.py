"""Runs the program in forks of one process that has imported it, which spares each run a start.

A fork's memory leaves out the libraries' pages that it never touches, some 0.1 GB.
"""

import contextlib
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import IO

from benchmarks.measure import Run, run_once


@contextlib.contextmanager
def forking() -> Iterator[Callable[[Sequence[str], float], Run]]:
    """Gives a `run_once` for commands that start `python -m beam_triangles`."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _import_program) as parent:
        yield lambda job, limit: parent.submit(run_once, job, limit, _fork).result()


def _import_program() -> None:
    from beam_triangles.process.quick_import import hide, importing, unused_packages

    os.environ["NUMBA_DEBUG_CACHE"] = "1"  # Numba reads it when imported
    hide(unused_packages([]))
    with importing():
        import beam_triangles.launch  # noqa: F401


def _fork(command: Sequence[str], more: Mapping[str, str], out: IO[str], log: IO[str]) -> int:
    from beam_triangles.cli.main import program

    if pid := os.fork():
        return pid
    try:
        os.setsid()
        os.dup2(out.fileno(), 1)
        os.dup2(log.fileno(), 2)
        os.environ.update(more)
        tempfile.tempdir = None
        sys.argv = list(command[command.index("beam_triangles") :])
        program()
    finally:
        os._exit(1)
