"""Provides a seekable file that reads through range requests."""

import errno
import io
from collections import deque
from collections.abc import Callable
from typing import Any

_LEAST = 1 << 18  # The first request after a seek covers a header, a footer or a line's start.
_STREAMING = 1 << 22  # Requests grow to this once small reads in a row have used up _LEAST bytes.
_MOST = 1 << 24
_KEPT = 3  # Several responses are cached, as a reader looks at both ends of its range first.


class RangeReader(io.BufferedIOBase):
    """Serves reads from cached ranges, and reads further ahead the longer reads are sequential."""

    mode = "rb"

    def __init__(
        self, fetch: Callable[[int, int], bytes], measure: Callable[[], int], size: int | None
    ) -> None:
        self._fetch, self._measure, self._size = fetch, measure, size
        self._position = self._run = 0  # `_run` counts the bytes read since the last seek.
        self._windows: deque[tuple[int, bytes]] = deque(maxlen=_KEPT)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._size = self._measure() if self._size is None else self._size
            offset += self._size
        elif whence == io.SEEK_CUR:
            offset += self._position
        if offset < 0:
            raise OSError(errno.EINVAL, "Invalid argument")
        if offset != self._position:
            self._position, self._run = offset, 0
        return offset

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(lambda: self._take(_MOST, _MOST), b""))
        parts, missing = [], size
        while missing and (part := self._take(missing, size)):
            parts.append(part)
            missing -= len(part)
        return b"".join(parts)

    def read1(self, size: int = -1) -> bytes:
        size = _LEAST if size < 0 else size
        return bytes(self._take(size, size)) if size else b""

    def readinto(self, buffer: Any) -> int:
        view, filled = memoryview(buffer).cast("B"), 0
        while filled < len(view) and (part := self._take(len(view) - filled, len(view))):
            view[filled : filled + len(part)] = part
            filled += len(part)
        return filled

    def peek(self, size: int = 0) -> bytes:
        """Return the next bytes without consuming them, or `readline` would go byte by byte."""
        return bytes(self._ahead(1, 1)[: max(size, 1 << 10)])

    def close(self) -> None:
        self._windows.clear()
        super().close()

    def _take(self, missing: int, asked: int) -> memoryview:
        part = self._ahead(missing, asked)[:missing]
        self._position += len(part)
        self._run += len(part)
        return part

    def _ahead(self, missing: int, asked: int) -> memoryview:
        """Return the cached bytes from the current position on, fetching some if there are none."""
        if self.closed:
            raise ValueError("read of closed file")
        at = self._position
        for start, data in self._windows:
            if start <= at < start + len(data):
                return memoryview(data)[at - start :]
        streams = asked < _LEAST <= self._run
        stop = at + min(max(missing, self._run, _STREAMING if streams else _LEAST), _MOST)
        # If a cached range starts just ahead, a sequential reader is heading there, so stop at it.
        ahead = [start for start, _ in self._windows if at < start <= at + _MOST]
        if self._run and ahead:
            stop = min(ahead)
        stop = stop if self._size is None else min(stop, self._size)
        if stop <= at:
            return memoryview(b"")
        data = self._fetch(at, stop)
        if len(data) < stop - at and (data or not at):
            self._size = at + len(data)
        if self._windows and len(self._windows[-1][1]) > _LEAST:
            self._windows.pop()  # Only small ranges are worth keeping in memory.
        self._windows.append((at, data))
        return memoryview(data)
