"""Lets one run at a time publish in a folder, on stores that have no locks of their own.

A run writes a claim file and then lists the folder. If two runs do so, at least one sees the
other's claim. The holder keeps rewriting its claim, so a claim that is unchanged for a whole lease
belongs to a killed run. Each run times the lease on its own clock.
"""

import contextlib
import re
import time
import uuid
from collections.abc import Callable, Iterator

from beam_triangles import files
from beam_triangles.errors import TrianglesError, printable
from beam_triangles.process.timer import repeating

LEASE_SECONDS = 60.0
_RENEWALS_PER_LEASE = 12
_PAUSE_SECONDS = 0.2
_MOST_LAPSES = 3
_START = ".beam_triangles-"
_CLAIM = re.compile(r".*/\.beam_triangles-[0-9a-f]+\.claim", re.DOTALL)


@contextlib.contextmanager
def locked(folder: str) -> Iterator[Callable[[], None]]:
    """Wait for the lock, and yield a check that raises if it is lost. Call it before any change."""
    claim = _Claim(folder)
    try:
        claim.acquire()
        with claim.kept_alive():
            yield claim.check
    finally:
        with contextlib.suppress(OSError):  # A claim that is left behind will lapse.
            files.remove(claim.path)


class _Claim:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.path = files.join(folder, f"{_START}{uuid.uuid4().hex}.claim")
        self._written = 0.0  # This is wall-clock time, which also runs while a laptop sleeps.
        self._first_seen: dict[files.Entry, float] = {}

    def acquire(self) -> None:
        lapses = 0
        while True:
            self._write()
            with self.kept_alive():  # A listing may take longer than the lease.
                rivals = self._rivals()
                # If two runs claim at once, the lower name stays and the other withdraws.
                while rivals and self.path < min(rivals) and self._is_fresh():
                    time.sleep(_PAUSE_SECONDS)
                    rivals = self._rivals()
            if not rivals and self._is_fresh():
                return
            lapses += not rivals
            if lapses == _MOST_LAPSES:
                raise TrianglesError(
                    f"writing a small file in {printable(self._folder)} keeps taking over "
                    f"{LEASE_SECONDS / 2:.0f} s: run again once the store is less busy"
                ) from TimeoutError()
            files.remove(self.path)
            while self._rivals():
                time.sleep(_PAUSE_SECONDS)

    def check(self) -> None:
        if not self._is_fresh():
            raise TrianglesError(
                f"this run stalled while it put its result in {printable(self._folder)}, and "
                "another may have taken over: run it again"
            ) from TimeoutError()

    def kept_alive(self) -> contextlib.AbstractContextManager[None]:
        return repeating(self._renew, LEASE_SECONDS / _RENEWALS_PER_LEASE)

    def _renew(self) -> None:
        if self._is_fresh():
            with contextlib.suppress(TrianglesError):
                self._write(renewal=True)

    def _is_fresh(self) -> bool:
        """Return whether half of the lease is left, which lets a request under way finish."""
        return time.time() - self._written < LEASE_SECONDS / 2

    def _write(self, renewal: bool = False) -> None:
        began = time.time()
        files.write(self.path, [f"{began}\n".encode()])
        if not renewal or self._is_fresh():  # A renewal must not revive a lapsed claim.
            self._written = began

    def _rivals(self) -> list[str]:
        """Return the paths of other runs' live claims, and remove their lapsed ones."""
        alive, began = [], time.monotonic()
        for entry in files.children(self._folder, _START):
            if entry.path != self.path and _CLAIM.fullmatch(entry.path):
                if began - self._first_seen.setdefault(entry, time.monotonic()) > LEASE_SECONDS:
                    files.remove(entry.path)
                else:
                    alive.append(entry.path)
        return alive
