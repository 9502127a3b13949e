"""Works out how much more memory this process may use."""

import contextlib
import re
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# This maps each controller that /proc names to its limit files and its usage key in memory.stat.
_VERSIONS = {
    "": (("memory.max", "memory.high"), "anon"),
    "memory": (("memory.limit_in_bytes",), "total_rss"),
}
_unknown = contextlib.suppress(OSError, ValueError, IndexError)


def free_memory() -> int:
    """Return the bytes left under the tightest limit: the machine's, a cgroup's or a ulimit."""
    limits = [psutil.virtual_memory().available, *_left_in_groups(), *_left_by_ulimit()]
    return max(int(min(limits)), 0)


def _left_by_ulimit() -> list[int]:
    if not hasattr(psutil, "RLIMIT_AS"):  # macOS and Windows lack it.
        return []
    process = psutil.Process()
    used = process.memory_info()
    taken = {psutil.RLIMIT_AS: used.vms, psutil.RLIMIT_DATA: used.data}
    limits = {kind: process.rlimit(kind)[0] for kind in taken}
    return [limits[kind] - taken[kind] for kind in taken if limits[kind] != psutil.RLIM_INFINITY]


def _left_in_groups() -> list[int]:
    """Return the bytes left under each limit of Linux's control groups, which psutil ignores.

    A limit may be set on any group above ours. In a container ours is the top one.
    """
    own, left = {}, []
    with _unknown:
        own = dict(line.split(":", 2)[1:] for line in _OWN_GROUPS.read_text().splitlines())
    for controller, (names, used) in _VERSIONS.items():
        group = Path(own.get(controller, "").lstrip("/"))
        for folder in (_CGROUPS / controller / above for above in (group, *group.parents)):
            for name in names:
                with _unknown:
                    left.append(_figure(folder / name, "") - _figure(folder / "memory.stat", used))
    return left


def _figure(path: Path, name: str) -> int:
    return int(re.findall(rf"(?m)^{name}\s*(\d+)", path.read_text())[0])
