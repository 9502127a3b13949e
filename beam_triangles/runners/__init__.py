"""Everything that is particular to a runner. No transform imports this package."""

import contextlib
import importlib
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

from apache_beam.transforms import environments
from apache_beam.transforms.core import CallableWrapperDoFn

from beam_triangles import files
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.runners import local
from beam_triangles.runners.engine import Engine, Session, cores, loopback_only
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.settings import NO_SCRATCH, Settings
from beam_triangles.transforms.steps import LeanDoFn


@contextlib.contextmanager
def start_engine(flags: BeamFlags, session: Session) -> Iterator[Engine]:
    """Fill in the flags that the user left out, and start whatever the runner needs."""
    if not flags.get("requirements_file"):
        flags.default(requirements_cache=session.folder / "requirements")
    # Beam stages into temporary folders that it never removes.
    staging = partial(environments.python_sdk_dependencies, tmp_dir=str(session.folder))
    tidy_staging = mock.patch.object(environments, "python_sdk_dependencies", staging)
    lean_maps = mock.patch.object(CallableWrapperDoFn, "__dir__", LeanDoFn.__dir__)
    with tidy_staging, lean_maps, loopback_only(), _starter(flags.runner)(flags, session) as engine:
        yield engine


def workspace_for(pipeline: Any, settings: Settings) -> Workspace:
    """For a pipeline that someone else runs: scratch only where the user has named a place."""
    options = pipeline.options.get_all_options(drop_default=True)
    scratch = settings.scratch or options.get("temp_location") or NO_SCRATCH
    sizes = ("max_num_workers", "num_workers", "parallelism", "direct_num_workers")
    workers = next((int(options[name]) for name in sizes if int(options.get(name) or 0) > 0), 0)
    return Workspace(None if scratch == NO_SCRATCH else files.absolute(scratch), workers or cores())


def _starter(runner: str) -> Any:
    if runner in ("flink", "spark"):  # imported only now, for the sake of a local job's start
        return importlib.import_module(f"{__name__}.{runner}").start
    return local.start if runner in ("direct", "fnapi") else _start_other


@contextlib.contextmanager
def _start_other(flags: BeamFlags, _session: Session) -> Iterator[Engine]:
    flags.refuse_unknown()
    environment = flags.get("environment_type") or ("LOOPBACK" if flags.runner == "prism" else "")
    workers = flags.get("max_num_workers") or flags.get("num_workers") or cores()
    yield Engine(flags.options(), workers, workers_are_here=environment == "LOOPBACK")
