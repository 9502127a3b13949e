"""Implements the store for local disks and mounted file systems."""

import contextlib
import glob
import io
import os
import re
import shutil
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath
from typing import IO, Any

import psutil

from beam_triangles.files.store import Entry, Store, changed, join

_MADE_UP_INODES = re.compile("fuse|cifs|smb")  # On these, inode numbers may differ by host.
_lasting_inodes: dict[int, bool] = {}  # by device


def with_slashes(path: str) -> str:
    """Replace Windows's separator with `/`, the only one that the rest of the package handles."""
    return path.replace(os.sep, "/")


class Disk(Store):
    def open(self, path: str, listed: Entry | None) -> IO[bytes]:
        if not (listed and listed.version):
            return open(path, "rb")
        try:
            return io.BufferedReader(_PinnedFile(path, listed))
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            raise changed(path) from None

    def read_into(self, path: str, places: Sequence[tuple[int, memoryview]]) -> bool:
        with open(path, "rb") as stream:
            for offset, buffer in places:
                stream.seek(offset)
                if stream.readinto(buffer) != len(buffer):
                    return False
        return True

    def create(self, path: str) -> IO[bytes]:
        os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        return open(path, "wb")

    def exists(self, path: str) -> bool:
        return os.path.exists(path)

    def move(self, source: str, destination: str) -> None:
        os.makedirs(os.path.dirname(destination) or ".", exist_ok=True)
        os.replace(source, destination)

    def remove(self, paths: Sequence[str]) -> None:
        for path in paths:
            with contextlib.suppress(FileNotFoundError):
                os.remove(path)

    def remove_folder(self, folder: str) -> None:
        shutil.rmtree(folder, ignore_errors=True)

    def walk(self, path: str, enter: Callable[[str], bool]) -> Iterator[Entry]:
        if os.path.isdir(path):
            for name in _names_in(path):
                if enter(name) or not os.path.isdir(join(path, name)):
                    yield from self.walk(join(path, name), enter)
        elif entry := _file_at(path):
            yield entry
        elif os.path.lexists(path):
            yield Entry(path, -1)

    def children(self, folder: str, start: str) -> Iterator[Entry]:
        for name in _names_in(folder):
            if name.startswith(start):
                path = join(folder, name)
                is_folder = os.path.isdir(path)
                yield from [Entry(f"{path}/", 0)] if is_folder else self.walk(path, bool)

    def expand_glob(self, pattern: str) -> list[str]:
        return [with_slashes(path) for path in glob.glob(pattern, recursive=True)]


class _PinnedFile(io.FileIO):
    """Checks the file's version after every read, so it never returns bytes of another version."""

    def __init__(self, path: str, listed: Entry) -> None:
        self._listed: Entry | None = None
        super().__init__(path)
        self._path, self._listed = path, listed
        self._check()

    def readinto(self, buffer: Any) -> Any:
        count = super().readinto(buffer)
        self._check()
        return count

    def readall(self) -> bytes:
        data = super().readall()
        self._check()
        return data

    def close(self) -> None:
        listed, self._listed = self._listed, None
        super().close()
        # The path may by now name a different file from the one that was open.
        if listed and _file_at(self._path) != listed._replace(path=self._path):
            raise changed(self._path)

    def _check(self) -> None:
        if self._listed and _entry(self._listed.path, os.fstat(self.fileno())) != self._listed:
            self._listed = None
            self.close()
            raise changed(self._path)


def _names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):  # It may have been removed a moment ago.
        return []


def _file_at(path: str) -> Entry | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return _entry(path, status) if stat.S_ISREG(status.st_mode) else None


def _entry(path: str, status: os.stat_result) -> Entry:
    """Build a file's entry. Its version omits the device number, which differs between hosts.

    The version includes ctime, which nothing can set, because `cp -p` and `rsync` can set mtime.
    On Windows ctime is the time of creation, so it is left out.
    """
    if status.st_dev not in _lasting_inodes:
        _lasting_inodes[status.st_dev] = _has_lasting_inodes(path)
    inode = status.st_ino if _lasting_inodes[status.st_dev] else 0
    change = 0 if sys.platform == "win32" else status.st_ctime_ns
    return Entry(path, status.st_size, f"{status.st_mtime_ns}-{change}-{inode}")


def _has_lasting_inodes(path: str) -> bool:
    place = PurePath(os.path.realpath(path))
    with contextlib.suppress(OSError):
        kinds = {
            PurePath(each.mountpoint): each.fstype for each in psutil.disk_partitions(all=True)
        }
        for folder in (place, *place.parents):
            if folder in kinds:
                return not _MADE_UP_INODES.search(kinds[folder])
        return False  # A Windows share is not listed among the mounts.
    return True
