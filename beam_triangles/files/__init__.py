"""Files on any of Beam's file systems, behind the few calls that the pipeline needs.

A failure is an OSError, whatever the store.
"""

import contextlib
import importlib
import os
import re
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from apache_beam.io.filesystem import BeamIOError
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.value_provider import RuntimeValueProvider

from beam_triangles.errors import TrianglesError, printable
from beam_triangles.files.disk import Disk
from beam_triangles.files.disk import with_slashes as with_slashes
from beam_triangles.files.store import Entry as Entry
from beam_triangles.files.store import Store
from beam_triangles.files.store import join as join

STANDARD_INPUT = "/dev/stdin"  # its name among the paths, also where there is no such file
_SCHEME = re.compile(r"([A-Za-z][-A-Za-z0-9+.]+)://")
_MODULES = {"hdfs": "webhdfs", "s3": "s3", "gs": "gcs"}  # imported on first use
_DISK = Disk()
_connected: dict[str, tuple[Any, Store]] = {}  # by scheme, with the options that it was made for
_connecting = threading.Lock()


def is_local(path: str) -> bool:
    return not _SCHEME.match(path)


def absolute(path: str) -> str:
    """The path as a process in another folder must spell it, with `/` between its names."""
    path = path.removeprefix("file://")
    if path == STANDARD_INPUT or not is_local(path):
        return path
    if path.startswith("/") and os.path.splitdrive(path[1:])[0].endswith(":"):  # file:///C:/edges
        path = path[1:]
    return with_slashes(os.path.abspath(os.path.expanduser(path)))


def reason(error: BaseException) -> str:
    if isinstance(error, BeamIOError) and error.exception_details:
        return reason(next(iter(error.exception_details.values())))
    return printable(getattr(error, "strerror", None) or str(error) or type(error).__name__)


def open_file(path: str, listed: Entry | None = None) -> IO[bytes]:
    """The file's bytes as stored, seekable.

    With `listed`, every byte is of that version, or else opening, reading or closing raises
    InputError. A remote file is first asked for when it is read.
    """
    return _store(path).open(path, listed)


def read(path: str) -> bytes:
    with open_file(path) as stream:
        return stream.read()


def read_into(path: str, places: Sequence[tuple[int, memoryview]]) -> bool:
    """Fill each buffer from its offset, with one request for neighbours. False if cut short."""
    return _store(path).read_into(path, [place for place in places if len(place[1])])


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    """Turn a full disk or a refused write into a short message."""
    try:
        yield
    except OSError as error:
        raise TrianglesError(f"cannot write {printable(path)}: {reason(error)}") from error


def create(path: str) -> IO[bytes]:
    """A new file, with its folders, in place of any that is there."""
    return _store(path).create(path)


def write(path: str, parts: Iterable[Any]) -> None:
    with writing(path):
        _store(path).write(path, parts)


def exists(path: str) -> bool:
    """Whether there is a file or a folder."""
    return _store(path).exists(path)


def is_folder(local_path: str) -> bool:
    return os.path.isdir(local_path)


def move(source: str, destination: str) -> None:
    """Rename a file, replacing any at the destination."""
    with writing(destination):
        _store(source).move(source, destination)


def move_all(moves: Mapping[str, str], before_each: Callable[[], None]) -> None:
    """`move` each source to its destination, several at once where that is quicker."""

    def move_one(source: str) -> None:
        before_each()
        move(source, moves[source])

    if moves:
        _store(next(iter(moves))).for_each(move_one, list(moves))


def remove(*paths: str) -> None:
    """Files of one store, which need not exist."""
    if paths:
        _store(paths[0]).remove(paths)


def remove_if_empty(folder: str) -> None:
    if is_local(folder):
        with contextlib.suppress(OSError):
            os.rmdir(folder)


def remove_folder(folder: str) -> None:
    _store(folder).remove_folder(folder)


def free_space(path: str) -> int | None:
    """Free bytes where `path` is or would be; None on a file system that does not say."""
    if not is_local(path):
        return None
    place = Path(path).absolute()
    nearest = next(filter(os.path.exists, (place, *place.parents)), None)  # None: no such drive
    return shutil.disk_usage(nearest).free if nearest else None


def walk(path: str, enter: Callable[[str], bool] = bool) -> list[Entry]:
    """The file at `path`, or the files below that folder; nothing if there is neither.

    `enter` may rule out folders by name. A pipe or a device has the size -1.
    """
    return list(_store(path).walk(path, enter))


def children(folder: str, start: str = "") -> list[Entry]:
    """What is in the folder itself and has a name that starts so. A folder's path ends in `/`.

    On an object store `walk` lists all that lies below, and this does not.
    """
    return list(_store(folder).children(folder, start))


def expand_glob(pattern: str) -> list[str]:
    """The files and folders that match. `*` stays within one folder, and `**` does not."""
    return _store(pattern).expand_glob(pattern)


def _store(path: str) -> Store:
    """One client for each job. Beam would make a new one, and a new connection, for every call."""
    if not (found := _SCHEME.match(path)):
        return _DISK
    scheme = found[1]
    options = FileSystems._pipeline_options or RuntimeValueProvider.runtime_options
    with _connecting:
        if scheme not in _connected or _connected[scheme][0] is not options:
            module = importlib.import_module(f"{__name__}.{_MODULES.get(scheme, 'other')}")
            _connected[scheme] = options, module.connect(path, options)
        return _connected[scheme][1]
