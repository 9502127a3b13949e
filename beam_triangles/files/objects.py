"""Holds the code shared by object stores, where a folder is only a prefix of flat keys."""

import contextlib
import io
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any, NamedTuple, Protocol, cast

from beam_triangles.files.remote import Remote
from beam_triangles.files.store import Entry, join

PART_BYTES = 1 << 24
_WHOLE_BYTES = 1 << 26  # Data already in memory is copied into one request up to this size.


class Page(NamedTuple):
    entries: list[Entry]
    next_token: str | None


class Parts(Protocol):
    """An upload in several requests. Every part but the last is PART_BYTES long."""

    def send(self, part: bytes) -> None: ...

    def finish(self) -> None: ...

    def abandon(self) -> None: ...


def bucket_and_key(path: str) -> tuple[str, str]:
    bucket, _, key = path.partition("://")[2].partition("/")
    return bucket, key


class ObjectStore(Remote):
    batch: int  # the most objects that one request deletes

    @abstractmethod
    def head(self, path: str) -> Entry:
        """Return the object's entry, in one request."""

    @abstractmethod
    def page(self, prefix: str, token: str | None, most: int, shallow: bool) -> Page:
        """Return one page of the objects whose paths begin with `prefix`, in one request.

        With `shallow`, a store may return a folder, ending in `/`, instead of its contents.
        """

    @abstractmethod
    def put(self, path: str, data: bytes) -> None:
        """Write a whole object in one request."""

    @abstractmethod
    def delete(self, paths: Sequence[str]) -> None:
        """Delete objects of one bucket in one request, ignoring missing ones."""

    @abstractmethod
    def copy(self, source: str, destination: str) -> None: ...

    @abstractmethod
    def begin_upload(self, path: str) -> Parts: ...

    def stat(self, path: str) -> Entry | None:
        if bucket_and_key(path)[1] and not path.endswith("/"):
            with contextlib.suppress(FileNotFoundError):
                return self.ask(path, lambda: self.head(path))
        return None

    def exists(self, path: str) -> bool:
        return bool(self.stat(path) or next(self._list(join(path, ""), most=1), None))

    def create(self, path: str) -> IO[bytes]:
        return cast(IO[bytes], _Upload(self, path))

    def write(self, path: str, parts: Iterable[Any]) -> None:
        if isinstance(parts, list) and sum(memoryview(p).nbytes for p in parts) <= _WHOLE_BYTES:
            data = b"".join(parts)
            self.ask(path, lambda: self.put(path, data))
        else:
            super().write(path, parts)

    def move(self, source: str, destination: str) -> None:
        self.copy(source, destination)
        self.remove([source])

    def remove(self, paths: Sequence[str]) -> None:
        batches = [paths[at : at + self.batch] for at in range(0, len(paths), self.batch)]
        self.for_each(lambda batch: self.ask(batch[0], lambda: self.delete(batch)), batches)

    def remove_folder(self, folder: str) -> None:
        self.remove([entry.path for entry in self._list(join(folder, ""))])

    def walk(self, path: str, enter: Callable[[str], bool]) -> Iterable[Entry]:
        itself, prefix = self.stat(path), join(path, "")
        if itself and itself.size:
            return [itself]
        below = list(self._list(prefix))
        if itself and not below:
            return [itself]
        # Tools mark a folder with an empty object of its name, with or without the slash.
        folders = {folder for entry in below for folder in _folders_of(entry.path, len(prefix))}
        return [
            entry
            for entry in below
            if not entry.path.endswith("/")
            and (entry.size or entry.path not in folders)
            and all(enter(name) for name in entry.path[len(prefix) :].split("/")[:-1] if name)
        ]

    def children(self, folder: str, start: str) -> Iterable[Entry]:
        prefix, found = join(folder, ""), {}
        for entry in self._list(prefix + start, shallow=True):
            name, slash, _ = entry.path[len(prefix) :].partition("/")
            if name:  # An empty name is the folder's own marker object.
                found[name + slash] = Entry(f"{prefix}{name}/", 0) if slash else entry
        return found.values()

    def names_below(self, folder: str, start: str, depth: float) -> Iterable[str]:
        return (entry.path[len(folder) + 1 :] for entry in self._list(f"{folder}/{start}"))

    def _list(self, prefix: str, most: int = 1000, shallow: bool = False) -> Iterator[Entry]:
        def page(token: str | None) -> Page:
            return self.ask(prefix, lambda: self.page(prefix, token, most, shallow))

        try:
            entries, token = page(None)
        except FileNotFoundError:  # The bucket does not exist.
            return
        yield from entries
        while token:
            entries, token = page(token)
            yield from entries


def _folders_of(path: str, start: int) -> Iterator[str]:
    while (start := path.find("/", start) + 1) > 0:
        yield path[: start - 1]


class _Upload(io.BufferedIOBase):
    """Writes an object, in one request if it is small. It appears only after a clean close."""

    mode = "wb"

    def __init__(self, store: ObjectStore, path: str) -> None:
        self._store, self._path = store, path
        self._pending, self._written = bytearray(), 0
        self._parts: Parts | None = None

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B") if len(data) else memoryview(b"")
        size = len(rest)
        while len(self._pending) + len(rest) > PART_BYTES:
            room = PART_BYTES - len(self._pending)
            part, rest = b"".join([self._pending, rest[:room]]), rest[room:]
            self._pending = bytearray()
            with self._abandoned_on_error():
                self._parts = self._parts or self._store.begin_upload(self._path)
                self._parts.send(part)
        self._pending += rest
        self._written += size
        return size

    def close(self) -> None:
        if self.closed:
            return
        data, self._pending = bytes(self._pending), bytearray()
        with self._abandoned_on_error():
            if self._parts:
                self._parts.send(data)
                self._parts.finish()
            else:
                self._store.ask(self._path, lambda: self._store.put(self._path, data))
        super().close()

    def __exit__(self, kind: Any, *_: Any) -> None:
        if kind:
            self._abandon()
        self.close()

    def __del__(self) -> None:
        self._abandon()

    @contextlib.contextmanager
    def _abandoned_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._abandon()
            raise

    def _abandon(self) -> None:
        if self._parts and not self.closed:
            with contextlib.suppress(Exception):
                self._parts.abandon()
        super().close()
