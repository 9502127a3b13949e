"""Holds all the code that is specific to a runner. No transform imports this package."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from beam_triangles.runners import local, patches
from beam_triangles.runners.engine import Engine, Session, cores
from beam_triangles.runners.flags import BeamFlags


@contextlib.contextmanager
def start_engine(flags: BeamFlags, session: Session) -> Iterator[Engine]:
    """Fill in the flags that the user left out, and start whatever the runner needs."""
    if not flags.get("requirements_file"):
        flags.default(requirements_cache=session.folder / "requirements")
    with patches.for_any_runner(session.folder), _starter(flags.runner)(flags, session) as engine:
        yield engine


def _starter(runner: str) -> Any:
    if runner in ("flink", "spark", "dataflow"):
        # The import is deferred so that a local job starts faster.
        return importlib.import_module(f"{__name__}.{runner}").start
    return local.start if runner in ("direct", "fnapi") else _start_other


@contextlib.contextmanager
def _start_other(flags: BeamFlags, _session: Session) -> Iterator[Engine]:
    flags.refuse_unknown()
    environment = flags.get("environment_type") or ("LOOPBACK" if flags.runner == "prism" else "")
    workers = flags.get("max_num_workers") or flags.get("num_workers") or cores()
    yield Engine(flags.options(), workers, workers_are_here=environment == "LOOPBACK")
