"""Holds the code that all remote stores share: retries, range reads and globs."""

import contextlib
import errno
import logging
import math
import re
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO, cast

from apache_beam.utils.retry import with_exponential_backoff

from beam_triangles.files.patterns import matches
from beam_triangles.files.ranges import RangeReader
from beam_triangles.files.store import Entry, Store, T, changed

AT_ONCE = 8  # This many requests run in parallel. The clients keep ten connections.
NOT_FOUND, PRECONDITION_FAILED, PAST_THE_END = 404, 412, 416
NO_ANSWER = 0  # This stands in for the HTTP status when no response arrives.
PASSING = {NO_ANSWER, 408, 429, 500, 502, 503, 504}
_ERRNO = {
    401: errno.EACCES,
    403: errno.EACCES,
    NOT_FOUND: errno.ENOENT,
    PRECONDITION_FAILED: errno.ESTALE,
    PAST_THE_END: errno.ERANGE,
}
_RETRIES, _FIRST_PAUSE = 9, 0.1  # The pauses double, and add up to about 40 s.
_PATIENCE = 120.0  # Retries end this many seconds after the first failure, as time-outs add up.
_GAP = 1 << 18  # Reading through a gap of this size costs less than another request.
_MOST_BYTES = 1 << 23  # This limits each parallel request, as every response is held in memory.


class Remote(Store):
    @abstractmethod
    def status_of(self, error: Exception) -> int | None:
        """Return the error's HTTP status, NO_ANSWER if the connection failed, or else None."""

    @abstractmethod
    def stat(self, path: str) -> Entry | None:
        """Return the entry of the file with exactly this path, or None if there is none."""

    @abstractmethod
    def get(self, path: str, start: int, stop: int, version: str) -> tuple[bytes, str | None]:
        """Fetch a range in one request. Return its bytes, and its version if the store says."""

    @abstractmethod
    def names_below(self, folder: str, start: str, depth: float) -> Iterable[str]:
        """List relative paths that begin with `start`, at least `depth` deep. Folders end in /."""

    def ask(self, path: str, request: Callable[[], T]) -> T:
        """Make a request, and retry it while the store is busy or unreachable."""
        failures: list[float] = []

        def is_worth_repeating(error: Exception) -> bool:
            failures.append(time.monotonic())
            return self.status_of(error) in PASSING and failures[-1] - failures[0] < _PATIENCE

        log = logging.getLogger(__name__).debug
        backoff = with_exponential_backoff(_RETRIES, _FIRST_PAUSE, log, is_worth_repeating)
        persistent = backoff(lambda: request())
        with self.raising_os_errors(path):
            return cast(T, persistent())

    @contextlib.contextmanager
    def raising_os_errors(self, path: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise self.as_os_error(path, error) from error

    def as_os_error(self, path: str, error: Exception) -> OSError:
        return OSError(_ERRNO.get(self.status_of(error) or 0, errno.EIO), str(error), path)

    def existing(self, path: str) -> Entry:
        if not (entry := self.stat(path)):
            raise FileNotFoundError(errno.ENOENT, "No such file", path)
        return entry

    def fetch(self, path: str, start: int, stop: int, listed: Entry | None = None) -> bytes:
        """Return a range of bytes, or as much of it as the file has."""
        version = listed.version if listed else ""
        try:
            data, served = self.ask(path, lambda: self.get(path, start, stop, version))
        except OSError as error:
            if version and error.errno in (errno.ENOENT, errno.ESTALE, errno.ERANGE):
                raise changed(path) from None
            if error.errno == errno.ERANGE:
                return b""
            raise
        if version and served is None:
            self._check(path, version)
        elif version and served != version:
            raise changed(path)
        if len(data) > stop - start or (listed and len(data) < stop - start):
            problem = f"the store sent {len(data):,} bytes for a range of {stop - start:,}"
            raise OSError(errno.EIO, problem, path)
        return data

    def open(self, path: str, listed: Entry | None) -> IO[bytes]:
        if listed and listed.version and not listed.size:  # No read checks an empty file.
            self._check(path, listed.version)
        reader = RangeReader(
            lambda start, stop: self.fetch(path, start, stop, listed),
            lambda: self.existing(path).size,
            listed.size if listed else None,
        )
        return cast(IO[bytes], reader)

    def read_into(self, path: str, places: Sequence[tuple[int, memoryview]]) -> bool:
        spans: list[list[int]] = []
        for start, stop in sorted((offset, offset + len(buffer)) for offset, buffer in places):
            if spans and start <= spans[-1][1] + _GAP:
                spans[-1][1] = max(spans[-1][1], stop)
            else:
                spans.append([start, stop])
        ranges = [
            (at, min(at + _MOST_BYTES, stop))
            for start, stop in spans
            for at in range(start, stop, _MOST_BYTES)
        ]
        cut_short = []

        def fill(span: tuple[int, int]) -> None:
            start, data = span[0], memoryview(self.fetch(path, *span))
            cut_short.append(start + len(data) < span[1])
            for offset, buffer in places:
                low, high = max(start, offset), min(start + len(data), offset + len(buffer))
                if low < high:
                    buffer[low - offset : high - offset] = data[low - start : high - start]

        self.for_each(fill, ranges)
        return not any(cut_short)

    def expand_glob(self, pattern: str) -> list[str]:
        root, _, start = re.split(r"[*?[]", pattern.rstrip("/"))[0].rpartition("/")
        if root.endswith(":/"):
            raise OSError(errno.EINVAL, "a bucket or a host takes no wildcard", pattern)
        parts = pattern[len(root) :].strip("/").split("/")
        depth = math.inf if "**" in pattern else len(parts)
        known: set[tuple[tuple[str, ...], bool]] = set()
        for name in self.names_below(root, start, depth):
            *folders, last = name.split("/")
            known.update((tuple(folders[:count]), True) for count in range(len(folders) + 1))
            if last and not pattern.endswith("/"):
                known.add(((*folders, last), False))
        found = {names for names, is_folder in known if matches(parts, names, is_folder)}
        end = [""] if pattern.endswith("/") else []
        return sorted("/".join([root, *names, *(end if names else [""])]) for names in found)

    def for_each(self, work: Callable[[T], None], items: Sequence[T]) -> None:
        if len(items) < 2:
            return super().for_each(work, items)
        with ThreadPoolExecutor(AT_ONCE) as pool:
            list(pool.map(work, items))
        return None

    def _check(self, path: str, version: str) -> None:
        now = self.stat(path)
        if not now or now.version != version:
            raise changed(path)
