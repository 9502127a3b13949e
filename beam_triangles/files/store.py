"""Defines the interface that every file system implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import IO, Any, NamedTuple, TypeVar

from beam_triangles.errors import InputError, printable

T = TypeVar("T")


class Entry(NamedTuple):
    path: str
    size: int
    version: str = ""  # This changes when the file is replaced or written to.


def join(folder: str, *names: str) -> str:
    return "/".join([folder.rstrip("/"), *names])


def changed(path: str) -> InputError:
    return InputError(
        f"{printable(path)} changed while it was read, so no answer is given: "
        "run again once nothing writes to it"
    )


class Store(ABC):
    """A file system. The functions of the same names in `files/__init__.py` document it."""

    @abstractmethod
    def open(self, path: str, listed: Entry | None) -> IO[bytes]: ...

    @abstractmethod
    def read_into(self, path: str, places: Sequence[tuple[int, memoryview]]) -> bool: ...

    @abstractmethod
    def create(self, path: str) -> IO[bytes]: ...

    def write(self, path: str, parts: Iterable[Any]) -> None:
        with self.create(path) as stream:
            for part in parts:
                stream.write(part)

    @abstractmethod
    def exists(self, path: str) -> bool: ...

    @abstractmethod
    def move(self, source: str, destination: str) -> None: ...

    @abstractmethod
    def remove(self, paths: Sequence[str]) -> None: ...

    @abstractmethod
    def remove_folder(self, folder: str) -> None: ...

    @abstractmethod
    def walk(self, path: str, enter: Callable[[str], bool]) -> Iterable[Entry]: ...

    @abstractmethod
    def children(self, folder: str, start: str) -> Iterable[Entry]: ...

    @abstractmethod
    def expand_glob(self, pattern: str) -> list[str]: ...

    def for_each(self, work: Callable[[T], None], items: Sequence[T]) -> None:
        for item in items:
            work(item)
