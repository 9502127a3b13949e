"""One thing to read: a file, or a member of an archive."""

import re
from typing import NamedTuple

from beam_triangles.errors import printable

SPOOL_PREFIX = "beam_triangles-spool-"  # of a folder of copies, each named as the user knows it
_SPOOL_FOLDER = re.compile(rf".*/{SPOOL_PREFIX}[^/]*/")

Partitions = tuple[tuple[str, str | None], ...]  # the columns that its folders' names give


class Part(NamedTuple):
    path: str
    size: int  # as stored
    version: str = ""
    partitions: Partitions = ()
    member: str = ""  # of a zip archive
    archive_size: int = 0  # for a member, whose `size` is its own
    layers: tuple[str, ...] = ()  # compressions, outermost first
    label: str = ""  # its name, where `path` is an unpacked copy
    depth: int = 0  # how many times it has been unpacked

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
    return _SPOOL_FOLDER.sub("", path)
