"""Describes a submission (`Session`) and the started runner that takes it (`Engine`)."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from apache_beam.options.pipeline_options import PipelineOptions

from beam_triangles.runners.jvm.watch import ClusterJob

_SMALL_BYTES = 1 << 20


@dataclass(frozen=True)
class Session:
    """Holds the folder, the output channel and the input's size for one submission of a job."""

    folder: Path  # private and temporary
    say: Callable[[str], None]
    verbose: bool = False
    input_bytes: int | None = None  # None if unknown

    @property
    def is_small(self) -> bool:
        """Return whether the input is too small to be worth starting a second worker."""
        return self.input_bytes is not None and self.input_bytes < _SMALL_BYTES


@dataclass(frozen=True)
class Engine:
    options: PipelineOptions
    workers: int
    workers_are_here: bool  # The workers see this machine's disk.
    reruns_stages: bool = True  # After a failure, finished stages may run again.
    runner: Any = None  # None means the runner that the options name.
    log: Path | None = None
    overrides: Sequence[Any] = ()  # These replace Beam's transforms that do not suit the engine.
    job: ClusterJob | None = None  # This follows the job that is about to be submitted.
    has_the_machine: bool = False  # The workers may divide up this machine's free memory.


def cores() -> int:
    """Return the number of cores that this process may use, within its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        count = min(count or 1, -(-quota // period))
    return count or 1
