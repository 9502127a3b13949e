"""Times whole processes, and watches their scratch and the memory of their trees."""

import contextlib
import os
import signal
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import psutil

_POLL_SECONDS = 0.01
_POLLING_SHARE = 0.03  # of one core at most, so a job with many files is looked at less often
_SLOW_SECONDS = 20  # a job that takes longer is run once, unless it is first or second
_CACHE_NOTE = "[cache] "  # starts what Numba prints of its cache, if asked to

# (command, more of its environment, standard output, standard error) -> the id of a process
# that leads a session of its own
Start = Callable[[Sequence[str], Mapping[str, str], IO[str], IO[str]], int]


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    peak_scratch: int
    printed: str | None  # None: stopped at the limit, or failed
    failed: bool = False
    runs: int = 1
    log: str = ""  # the end of its standard error
    compiled: bool = False  # its time includes that of compiling a kernel
    totals: dict[str, float] = field(default_factory=dict)  # of the table that it wrote

    def __str__(self) -> str:
        if self.printed is None:
            return (
                f"failed after {self.seconds:.0f} s" if self.failed else f"> {self.seconds:.0f} s"
            )
        return (
            f"{self.seconds:.{2 if self.seconds < 10 else 1}f} s, {self.peak_bytes / 2**30:.2f} GB"
        )


def _spawn(command: Sequence[str], more: Mapping[str, str], out: IO[str], log: IO[str]) -> int:
    streams = [(os.POSIX_SPAWN_DUP2, out.fileno(), 1), (os.POSIX_SPAWN_DUP2, log.fileno(), 2)]
    environment = {**os.environ, **more}
    return os.posix_spawnp(
        command[0], list(command), environment, file_actions=streams, setsid=True
    )


def run_once(command: Sequence[str], limit: float, start: Start = _spawn) -> Run:
    """Its temporary folder is its own, so that scratch can be measured and is always removed."""
    _forget_own_peak()
    with (
        tempfile.TemporaryDirectory() as temp,
        tempfile.TemporaryFile("w+") as out,
        tempfile.TemporaryFile("w+") as log,
    ):
        started = time.perf_counter()
        pid = start(command, {"TMPDIR": temp, "NUMBA_DEBUG_CACHE": "1"}, out, log)
        watcher = _Watcher(pid, temp, limit)
        watcher.start()
        try:
            _, status, usage = os.wait4(pid, 0)
            seconds = time.perf_counter() - started
        finally:
            watcher.done.set()
            watcher.join()
            _kill(pid)
        log.seek(0)
        out.seek(0)
        said, lines = log.read()[-4000:], out.readlines()
    failed = bool(status) and seconds < limit
    if failed:
        print(f"{' '.join(command)} failed:\n{said}", file=sys.stderr)
    printed = "".join(line for line in lines if line.strip() and not line.startswith(_CACHE_NOTE))
    largest_process = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(
        seconds,
        max(watcher.peak_bytes, largest_process),
        watcher.peak_scratch,
        None if status else printed,
        failed,
        log=said,
        compiled=any(f"{_CACHE_NOTE}data saved" in line for line in lines),
    )


def compare(commands: Mapping[str, Sequence[str]], rounds: int, limit: float) -> dict[str, Run]:
    """Interleaved rounds after one to warm up. Gives the median time and the highest memory."""
    runs = {name: [run_once(command, limit)] for name, command in commands.items()}
    finished = {name: run.seconds for name, (run,) in runs.items() if run.printed is not None}
    slow = max([_SLOW_SECONDS, *sorted(finished.values())[:2]])
    quick = [name for name, seconds in finished.items() if seconds <= slow]
    for _ in range(rounds):
        for name in quick:
            runs[name].append(run_once(commands[name], limit))
    return {name: median(some[1:] or some) for name, some in runs.items()}


def median(runs: Sequence[Run]) -> Run:
    return next((run for run in runs if run.printed is None), None) or replace(
        runs[0],
        seconds=statistics.median(run.seconds for run in runs),
        peak_bytes=max(run.peak_bytes for run in runs),
        peak_scratch=max(run.peak_scratch for run in runs),
        runs=len(runs),
    )


def _forget_own_peak() -> None:
    """On Linux a child's peak memory starts from its parent's, which making a graph raises."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


class _Watcher(threading.Thread):
    def __init__(self, pid: int, temp: str, limit: float) -> None:
        super().__init__()
        self._pid, self._temp, self._limit = pid, temp, limit
        self.done = threading.Event()
        self.peak_bytes = self.peak_scratch = 0

    def run(self) -> None:
        started, pause = time.monotonic(), _POLL_SECONDS
        tree: list[psutil.Process] = []
        listed = 0.0
        while not self.done.wait(pause):
            before = time.thread_time()
            with contextlib.suppress(psutil.Error, OSError):
                if time.monotonic() - listed > 10 * _POLL_SECONDS:  # the costly part
                    listed, root = time.monotonic(), psutil.Process(self._pid)
                    tree = [root, *root.children(recursive=True)]
                self.peak_bytes = max(self.peak_bytes, sum(p.memory_info().rss for p in tree))
            scratch = _bytes_below(self._temp) + _unlinked_bytes(self._pid, self._temp)
            self.peak_scratch = max(self.peak_scratch, scratch)
            pause = max(_POLL_SECONDS, (time.thread_time() - before) / _POLLING_SHARE)
            if time.monotonic() - started > self._limit:
                _kill(self._pid)


def _bytes_below(folder: str) -> int:
    """Files may go while they are counted."""
    total = 0
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with contextlib.suppress(OSError):
                total += _bytes_below(entry.path) if entry.is_dir() else entry.stat().st_size
    return total


def _unlinked_bytes(pid: int, folder: str) -> int:
    """Of the files with no name that a process has open below a folder, which only Linux tells."""
    total = 0
    with contextlib.suppress(OSError), os.scandir(f"/proc/{pid}/fd") as descriptors:
        for descriptor in descriptors:
            with contextlib.suppress(OSError):
                path = os.readlink(descriptor)
                if path.startswith(folder) and path.endswith(" (deleted)"):
                    total += descriptor.stat().st_size
    return total


def _kill(group: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)
