"""Defines a part, which is one thing to read: a file, or a member of an archive."""

import re
from typing import NamedTuple

import pyarrow as pa

from beam_triangles.errors import printable

SPOOL_PREFIX = "beam_triangles-spool-"  # Such a folder has copies under the user's own names.
_SPOOL_FOLDER = re.compile(rf".*/{SPOOL_PREFIX}[^/]*/")

Partitions = tuple[tuple[str, str | None], ...]  # A file's folders' names give these columns.


class Origin(NamedTuple):
    """Says of a shard of one of our own results how it was written."""

    command: str
    escaping: str = ""  # It is empty if the result does not say, as those up to 1.2 do not.
    is_certain: bool = True  # If not, only the file's name makes it ours.


class Part(NamedTuple):
    path: str
    size: int  # This is the size as stored, before any decompression.
    version: str = ""
    partitions: Partitions = ()
    partition_types: tuple[tuple[str, pa.DataType], ...] = ()  # Its table may declare these.
    table_columns: tuple[str, ...] = ()  # Its table has these, and any that it lacks are null.
    member: str = ""  # This names a member of the zip archive at `path`.
    archive_size: int = 0  # A member's `size` is its own, and this is the whole archive's.
    layers: tuple[str, ...] = ()  # These are its compressions, the outermost first.
    label: str = ""  # This is its name for messages, if `path` is an unpacked copy.
    depth: int = 0  # It has been unpacked so many times.
    origin: Origin | None = None
    snapshot: tuple[object, ...] = ()  # This fixes the rows of a warehouse's table.
    content: bytes | None = None  # A small file is fetched once, to be both inspected and read.

    @property
    def name(self) -> str:
        file = self.label or shown_path(self.path)
        return printable(f"{file}:{self.member}" if self.member else file)

    @property
    def is_packed(self) -> bool:
        return bool(self.member or self.layers)

    @property
    def packing(self) -> list[str]:
        return ["zip"] * bool(self.member) + list(self.layers)

    @property
    def extensions(self) -> list[str]:
        return re.split("[/:]", self.name.lower())[-1].split(".")[1:]


def shown_path(path: str) -> str:
    return _SPOOL_FOLDER.sub("", path) if SPOOL_PREFIX in path else path
