"""Implements the store for HDFS, through its HTTP interface (WebHDFS)."""

import contextlib
import errno
import io
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, cast

import hdfs
import requests
import urllib3
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import HadoopFileSystemOptions, PipelineOptions

from beam_triangles.files.remote import NO_ANSWER, NOT_FOUND, PASSING, PAST_THE_END, Remote
from beam_triangles.files.store import Entry, join

_STATUS_OF_EXCEPTION = {
    "FileNotFoundException": NOT_FOUND,
    "AccessControlException": 403,
    "RetriableException": 503,
    "StandbyException": 503,  # For a moment, every NameNode may be a standby.
    "EOFException": PAST_THE_END,
}
_BROKEN = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
    urllib3.exceptions.HTTPError,
)
_TIMEOUT = 30.0  # seconds of silence
_WRITE_BUFFER = 1 << 20
_WHOLE_BYTES = 1 << 24  # A file up to this size is buffered whole, so its upload can be retried.


def connect(path: str, options: Any) -> "Hdfs":
    system = FileSystems.get_filesystem(path)  # This checks that the HDFS flags are set.
    if isinstance(options, PipelineOptions):
        view = options.view_as(HadoopFileSystemOptions)
        options = {name: getattr(view, name) for name in ("hdfs_host", "hdfs_port", "hdfs_user")}
    name_nodes = addresses(options["hdfs_host"], options["hdfs_port"])
    session = requests.Session()
    session.hooks["response"].append(_refuse_busy)
    # Given several URLs, the client skips a NameNode that is a standby or unreachable.
    urls = ";".join(f"http://{host}:{port}" for host, port in name_nodes)
    client = hdfs.InsecureClient(urls, options["hdfs_user"], timeout=_TIMEOUT, session=session)
    return Hdfs(system, client)


def addresses(hosts: str, usual_port: int) -> list[tuple[str, int]]:
    """Parse `--hdfs_host`, which may list several NameNodes with optional ports: `a,b:9871`."""
    found = []
    for address in filter(None, map(str.strip, hosts.split(","))):
        host, _, port = address.rpartition(":")
        found.append((host, int(port)) if host and port.isdigit() else (address, usual_port))
    return found


def _refuse_busy(response: requests.Response, **_: object) -> None:
    """Raise on a transient status, as the client reads only a JSON body that gateways omit."""
    if response.status_code in PASSING:
        raise requests.ConnectionError(f"{response.status_code} {response.reason}: {response.text}")


def _entry(url: str, status: Any) -> Entry:
    # The version includes the length, as an append changes the time only when the file is closed.
    version = f"{status.get('fileId')}-{status['modificationTime']}-{status['length']}"
    return Entry(url, status["length"], version)


class Hdfs(Remote):
    """Uses its own client, as Beam's has no time-out and lists folders like empty files."""

    def __init__(self, system: Any, client: Any) -> None:
        self._system, self._client = system, client

    def status_of(self, error: Exception) -> int | None:
        if "out of the range" in str(error):  # HDFS reports this as a plain IOException.
            return PAST_THE_END
        if isinstance(error, _BROKEN):
            return NO_ANSWER
        return _STATUS_OF_EXCEPTION.get(getattr(error, "exception", ""))

    def as_os_error(self, path: str, error: Exception) -> OSError:
        if getattr(error, "exception", "") == "StandbyException":
            advice = "the NameNode is a standby: name all of them, as in --hdfs_host=HOST,HOST"
            return OSError(errno.EIO, advice, path)
        return super().as_os_error(path, error)

    def stat(self, path: str) -> Entry | None:
        status = self._status(path)
        return _entry(path, status) if status and status["type"] == "FILE" else None

    def exists(self, path: str) -> bool:
        return bool(self._status(path))

    def get(self, path: str, start: int, stop: int, version: str) -> tuple[bytes, str | None]:
        with self._client.read(self._inner(path), start, stop - start) as stream:
            return stream.read(), None

    def create(self, path: str) -> IO[bytes]:
        return cast(IO[bytes], io.BufferedWriter(_Upload(self, path), _WRITE_BUFFER))

    def send(self, path: str, data: bytes | None) -> Any:
        """Upload a whole file. If `data` is None, return the client's stream to write it to."""
        return self.ask(path, lambda: self._client.write(self._inner(path), data, overwrite=True))

    def move(self, source: str, destination: str) -> None:
        moved = self.existing(source)
        folder = self._inner(destination).rpartition("/")[0] or "/"
        self.ask(destination, lambda: self._client.makedirs(folder))
        if self._rename(moved, destination):
            return
        if self.stat(source):  # HttpFS and some gateways never replace a file.
            self._delete(destination)
            if self._rename(moved, destination):
                return
        raise OSError(errno.EIO, "HDFS refused to rename a file to this", destination)

    def remove(self, paths: Sequence[str]) -> None:
        self.for_each(self._delete, paths)

    def remove_folder(self, folder: str) -> None:
        self._delete(folder, recursive=True)

    def walk(self, path: str, enter: Callable[[str], bool]) -> Iterator[Entry]:
        for name, status in self._children(path):
            if status["type"] == "FILE":
                yield _entry(join(path, name) if name else path.rstrip("/"), status)
            elif enter(name):
                yield from self.walk(join(path, name), enter)

    def children(self, folder: str, start: str) -> Iterator[Entry]:
        for name, status in self._children(folder):
            if name and name.startswith(start):
                path = join(folder, name)
                yield _entry(path, status) if status["type"] == "FILE" else Entry(f"{path}/", 0)

    def names_below(self, folder: str, start: str, depth: float) -> Iterator[str]:
        for name, status in self._children(folder):
            if not name or not name.startswith(start):
                continue
            yield name if status["type"] == "FILE" else f"{name}/"
            if status["type"] != "FILE" and depth > 1:
                below = self.names_below(join(folder, name), "", depth - 1)
                yield from (f"{name}/{rest}" for rest in below)

    def _inner(self, url: str) -> str:
        return str(self._system._parse_url(url)[1])

    def _rename(self, source: Entry, destination: str) -> bool:
        """Return whether the rename worked. OVERWRITE replaces atomically and sends no body."""
        old, new = self._inner(source.path), self._inner(destination)
        with contextlib.suppress(FileNotFoundError):
            answer = self.ask(
                destination,
                lambda: self._client._rename(old, destination=new, renameoptions="OVERWRITE"),
            )
            if not answer.content or answer.json()["boolean"]:
                return True
        # An earlier attempt may have succeeded, and its response been lost.
        arrived = self.stat(destination) == source._replace(path=destination)
        return arrived and not self.exists(source.path)

    def _delete(self, url: str, recursive: bool = False) -> None:
        deleted = self.ask(url, lambda: self._client.delete(self._inner(url), recursive))
        if not deleted and self.exists(url):
            raise OSError(errno.EIO, "HDFS refused to delete this", url)

    def _status(self, url: str) -> Any:
        with contextlib.suppress(FileNotFoundError):
            return self.ask(url, lambda: self._client.status(self._inner(url)))
        return None

    def _children(self, url: str) -> list[tuple[str, Any]]:
        """Return each child's name and status. A file lists only itself, with an empty name."""
        try:
            answer = self.ask(url, lambda: self._client._list_status(self._inner(url)).json())
        except FileNotFoundError:
            return []
        return [(status["pathSuffix"], status) for status in answer["FileStatuses"]["FileStatus"]]


class _Upload(io.RawIOBase):
    """Writes a file. A large one streams from the client's thread, so errors show on close."""

    def __init__(self, store: Hdfs, path: str) -> None:
        self._store, self._path = store, path
        self._pending, self._written = bytearray(), 0
        self._stream: Any = None

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, data: Any) -> int:
        self._pending += data
        self._written += len(data)
        if self._written > _WHOLE_BYTES:
            self._stream = self._stream or self._store.send(self._path, None).__enter__()
            self._stream.write(bytes(self._pending))
            self._pending.clear()
        return len(data)

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        if not self._stream:
            self._store.send(self._path, bytes(self._pending))
            return
        with self._store.raising_os_errors(self._path):
            self._stream.__exit__(None, None, None)
