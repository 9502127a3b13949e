"""Finds the root cause in an engine's report of a failure, and the remedy for it."""

import re

from beam_triangles.errors import printable

_TRACEBACK = "Traceback (most recent call last):"
_JAVA_FRAME = re.compile(r"^\s+at \S+\(", re.MULTILINE)
_JAVA_EXCEPTION = re.compile(r"\b(?:[a-z]\w*\.)+([A-Z][\w$]*(?:Exception|Error))(?=: |$)")
_STEP = re.compile(r" \[while running '([^'/]*).*")
_NO_WORKER = r"Cannot run program|Process died with exit code|No module named 'beam_triangles"
# These are matched anywhere in the chain, as the innermost cause is often only a closed socket.
_KNOWN = {
    _NO_WORKER: (
        "a node cannot start the Python worker. Install beam_triangles on every node, and "
        "name its beam-triangles-worker with --environment_options=process_command=PATH"
    ),
    r"Insufficient number of network buffers": (
        "Flink has too few network buffers: raise taskmanager.memory.network.min and .max"
    ),
    r"OutOfMemoryError: Metaspace": (
        "a JVM is out of metaspace: on Flink, raise taskmanager.memory.jvm-metaspace.size"
    ),
    r"OutOfMemoryError": "a JVM is out of memory: give the job --scratch, or the JVMs more memory",
    r"Heartbeat of TaskManager|is no longer reachable|RecipientUnreachable|RemoteTransportExc"
    r"|PartitionConnectionExc|ExecutorLostFailure|FetchFailed": "a node was lost",
    r"NoResourceAvailable": "Flink has no free slot: start a TaskManager, or wait for other jobs",
    r"Multiplexer hanging up|CANCELLED: client cancelled|call already (closed|cancelled)": (
        "a Python worker died, as one does when its node runs out of memory: lower --task_memory"
    ),
}


def root_cause(report: str) -> str:
    """Reduce a Python traceback, a chain of Java exceptions, or a mix of both to one line."""
    if _TRACEBACK in report and not re.search(_NO_WORKER, report):
        return printable(_python_cause(report), 600)
    for pattern, meaning in _KNOWN.items():
        if re.search(pattern, report):
            return meaning
    links = [_unwrapped(link) for link in report.split("\nCaused by: ")]
    # The innermost cause says what went wrong, and the one around it says what was being done.
    return printable(": ".join(dict.fromkeys(links[1:][-2:] or links)), 600)


def comes_from_the_job(report: str) -> bool:
    """Return whether the job's own code or set-up failed, in which case waiting will not help."""
    return _TRACEBACK in report or bool(re.search(_NO_WORKER, report))


def _unwrapped(link: str) -> str:
    line = link.strip().partition("\n")[0]
    wrappers = list(_JAVA_EXCEPTION.finditer(line))
    return line[wrappers[-1].start(1) :] if wrappers else line


def _python_cause(report: str) -> str:
    python = _JAVA_FRAME.split(report[report.index(_TRACEBACK) :])[0]
    lines = python.rpartition(_TRACEBACK)[2].splitlines()
    raised = next((line for line in lines if line[:1].strip()), "a Python worker failed")
    if "MemoryError" in raised:
        return "a Python worker is out of memory: lower --task_memory, or the number of workers"
    return _STEP.sub(r" (in \1)", raised)
