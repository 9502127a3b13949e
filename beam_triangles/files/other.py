"""Implements the store for Beam's other file systems, such as `azfs://`, through Beam's API."""

from collections.abc import Sequence
from typing import IO, Any

from apache_beam.io.filesystem import CompressionTypes
from apache_beam.io.filesystems import FileSystems

from beam_triangles.files.objects import ObjectStore, Page, Parts
from beam_triangles.files.remote import NOT_FOUND
from beam_triangles.files.store import Entry

_AS_STORED = {"compression_type": CompressionTypes.UNCOMPRESSED}  # Beam would guess from the name.


def connect(path: str, _options: Any) -> "BeamStore":
    return BeamStore(FileSystems.get_filesystem(path))


def _entry(found: Any) -> Entry:
    version = f"{found.last_updated_in_seconds}-{found.size_in_bytes}"
    return Entry(found.path, found.size_in_bytes, version)


class BeamStore(ObjectStore):
    batch = 100

    def __init__(self, system: Any) -> None:
        self._system = system

    def status_of(self, error: Exception) -> int | None:
        return NOT_FOUND if isinstance(error, FileNotFoundError) else None  # Beam already retried.

    def head(self, path: str) -> Entry:
        if not self._system.exists(path):
            raise FileNotFoundError("No such file")
        return _entry(self._system.metadata(path))

    def get(self, path: str, start: int, stop: int, version: str) -> tuple[bytes, str | None]:
        self.head(path)
        with self._system.open(path, **_AS_STORED) as stream:
            stream.seek(start)
            return stream.read(stop - start), None

    def page(self, prefix: str, token: str | None, most: int, shallow: bool) -> Page:
        return Page([_entry(found) for found in self._system._list(prefix)], None)

    def put(self, path: str, data: bytes) -> None:
        with self._system.create(path, **_AS_STORED) as stream:
            stream.write(data)

    def delete(self, paths: Sequence[str]) -> None:
        if present := [path for path in paths if self._system.exists(path)]:
            self._system.delete(present)

    def copy(self, source: str, destination: str) -> None:
        self.ask(destination, lambda: self._system.copy([source], [destination]))

    def begin_upload(self, path: str) -> Parts:
        return _Stream(self.ask(path, lambda: self._system.create(path, **_AS_STORED)))


class _Stream:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def send(self, part: bytes) -> None:
        self._stream.write(part)

    def finish(self) -> None:
        self._stream.close()

    abandon = finish  # Beam can end an upload only by closing it.
