"""One publisher at a time in a folder, on stores that have no locks.

A publisher writes a claim and then lists the folder. Of two that do so, at least one sees the
other's claim. The holder keeps rewriting its claim, so one that stays the same for a whole lease
is a killed run's. Each side times that on its own clock.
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
    """Waits for the turn. Gives a check to call before each change, which fails once it is lost."""
    claim = _Claim(folder)
    try:
        claim.acquire()
        with claim.kept_alive():
            yield claim.check
    finally:
        with contextlib.suppress(OSError):  # it will lapse
            files.remove(claim.path)


class _Claim:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.path = files.join(folder, f"{_START}{uuid.uuid4().hex}.claim")
        self._written = 0.0  # by the wall clock, which also runs while a laptop sleeps
        self._first_seen: dict[files.Entry, float] = {}

    def acquire(self) -> None:
        lapses = 0
        while True:
            self._write()
            with self.kept_alive():  # a listing may take longer than the lease
                rivals = self._rivals()
                # Of two that came at once, the lower name stays and the other steps back.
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
        """Half of the lease is left for a request that is under way."""
        return time.time() - self._written < LEASE_SECONDS / 2

    def _write(self, renewal: bool = False) -> None:
        began = time.time()
        files.write(self.path, [f"{began}\n".encode()])
        if not renewal or self._is_fresh():  # a lapsed claim stays lapsed
            self._written = began

    def _rivals(self) -> list[str]:
        """The other live claims. Dead ones are removed."""
        alive, began = [], time.monotonic()
        for entry in files.children(self._folder, _START):
            if entry.path != self.path and _CLAIM.fullmatch(entry.path):
                if began - self._first_seen.setdefault(entry, time.monotonic()) > LEASE_SECONDS:
                    files.remove(entry.path)
                else:
                    alive.append(entry.path)
        return alive
