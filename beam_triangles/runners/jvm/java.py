"""Finds a Java that Flink and Spark run on, and runs it."""

import contextlib
import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

import psutil

from beam_triangles.errors import TrianglesError
from beam_triangles.runners.engine import Session

OLDEST, NEWEST = 11, 21
QUICK_START = "-XX:TieredStopAtLevel=1"  # This turns off the slower of the JVM's two compilers.
_PR_SET_PDEATHSIG = 1
_REMEDY = (
    f"Flink and Spark need Java {OLDEST} to {NEWEST}: install one (such as "
    "openjdk-17-jre-headless) and set JAVA_HOME, or leave out --runner to count without Java"
)


def find_java(launcher: str | None = None) -> str:
    """Return the user's launcher, or else the first suitable Java from JAVA_HOME and PATH."""
    home = os.environ.get("JAVA_HOME")
    candidates = [launcher] if launcher else [home and str(Path(home, "bin", "java")), "java"]
    found = {path: _version(path) for name in candidates if name and (path := shutil.which(name))}
    for path, version in found.items():
        if version and OLDEST <= version <= NEWEST:
            return path
    for path, version in found.items():
        if not version:
            raise TrianglesError(f"{path} does not run. {_REMEDY}")
        age = "old" if version < OLDEST else "new"
        raise TrianglesError(f"{path} is Java {version}, which is too {age}. {_REMEDY}")
    raise TrianglesError(f"no Java was found. {_REMEDY}")


@contextlib.contextmanager
def running(
    command: Sequence[str],
    sink: IO[bytes],
    session: Session,
    environment: Mapping[str, str] | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Run a command in its own process group, so Ctrl-C reaches us first and its children end."""
    die_with_parent = None
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl

        def die_with_parent() -> None:
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    process = subprocess.Popen(
        command,
        cwd=session.folder,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,  # Windows ignores this and uses `creationflags`.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        preexec_fn=die_with_parent,
    )

    def copy_log() -> None:
        for line in process.stdout or ():
            sink.write(line)
            if session.verbose:
                session.say(line.decode(errors="replace").rstrip())

    copier = threading.Thread(target=copy_log, daemon=True)
    copier.start()
    try:
        yield process
    finally:
        with _hushed_workers():
            _kill_with_children(process)
            process.wait()
            copier.join(5)


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":  # The group also includes processes whose parent has ended.
        # macOS raises PermissionError if all of them have ended.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        return
    children = []
    with contextlib.suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for child in children:
        with contextlib.suppress(psutil.Error):
            child.kill()


@contextlib.contextmanager
def _hushed_workers() -> Iterator[None]:
    """Silence the LOOPBACK workers' threads, which would each report their lost connection."""
    report = threading.excepthook

    def is_worker(thread: threading.Thread | None) -> bool:
        return bool(thread and thread.name.startswith(("run_worker", "read_")))

    threading.excepthook = lambda failure: None if is_worker(failure.thread) else report(failure)
    try:
        yield
        for thread in filter(is_worker, threading.enumerate()):
            thread.join(0.2)
    finally:
        threading.excepthook = report


def _version(java: str) -> int | None:
    try:
        said = subprocess.run([java, "-version"], capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(r'version "(?:1\.)?(\d+)', said.stderr + said.stdout)
    return int(found[1]) if found else None
