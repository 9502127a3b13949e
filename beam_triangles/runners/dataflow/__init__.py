"""Sets up a job for Google Cloud Dataflow: the packages it ships and its number of tasks."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from apache_beam.options.pipeline_options import (
    DebugOptions,
    PipelineOptions,
    SetupOptions,
    WorkerOptions,
)
from apache_beam.version import __version__ as beam_version

from beam_triangles.errors import UsageError
from beam_triangles.runners.dataflow import own_wheel
from beam_triangles.runners.dataflow.job import DataflowRunner
from beam_triangles.runners.engine import Engine, Session
from beam_triangles.runners.flags import BeamFlags

# `job.py` follows a job through the API clients that Beam has had since 2.75.
IS_FOLLOWED = [int(part) for part in beam_version.split(".")[:2]] >= [2, 75]
# With no size given, the service adds workers as long as there are tasks for them.
_AUTOSCALED_TASKS = 64
_CORES_IN_MACHINE_TYPE = re.compile(r"-(\d+)(?:-|$)")  # n2-standard-8, n2-custom-8-32768


@contextlib.contextmanager
def start(flags: BeamFlags, session: Session) -> Iterator[Engine]:
    flags.refuse_unknown()
    if flags.get("template_location"):
        raise UsageError("--template_location is for templates/classic/build.py")
    if not flags.get("project"):
        raise UsageError("Dataflow needs --project, and --region and --temp_location=gs://...")
    options = flags.options()
    _send_package(options, session.folder)
    runner = DataflowRunner(session.say) if IS_FOLLOWED else None
    if not runner:
        session.say(
            f"Beam {beam_version} follows the job itself, and may lose sight of it: see "
            f"https://console.cloud.google.com/dataflow/jobs?project={flags.get('project')}"
        )
    yield Engine(options, _tasks_at_once(options), workers_are_here=False, runner=runner)


def prepare(pipeline: Any) -> int:
    """Prepare a pipeline that someone else submits, and return how many tasks run at once."""
    if not pipeline.options.view_as(WorkerOptions).sdk_container_image:
        _send_package(pipeline.options, Path(pipeline.local_tempdir))
    return _tasks_at_once(pipeline.options)


def _send_package(options: PipelineOptions, folder: Path) -> None:
    setup = options.view_as(SetupOptions)
    packages = list(setup.extra_packages or ())
    names = (os.path.basename(package).replace("-", "_") for package in packages)
    if not any(name.startswith(own_wheel.NAME) for name in names):
        # A custom image has the packages that its maker chose, and its workers may not reach PyPI.
        with_extras = not options.view_as(WorkerOptions).sdk_container_image
        setup.extra_packages = [*packages, str(own_wheel.write_wheel(folder, with_extras))]


def _tasks_at_once(options: PipelineOptions) -> int:
    """Estimate the parallel tasks from the requested workers, not from this machine's size."""
    pool = options.view_as(WorkerOptions)
    cores = _CORES_IN_MACHINE_TYPE.search(pool.machine_type or "")
    threads = options.view_as(DebugOptions).number_of_worker_harness_threads
    each = int(threads or (cores[1] if cores else 1))
    if pool.max_num_workers:
        return int(pool.max_num_workers) * each
    first = int(pool.num_workers or 1) * each
    return first if pool.autoscaling_algorithm == "NONE" else max(first, _AUTOSCALED_TASKS)
