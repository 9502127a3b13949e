"""Treats archives as folders. A zip's members are read in place, and a tar's from copies."""

import os
import shutil
import tarfile
import zipfile
from typing import IO

from beam_triangles import files
from beam_triangles.errors import InputError, TrianglesError, printable
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.containers import damaged, first_bytes, open_content
from beam_triangles.sources.finding.folders import data_files, is_data
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Listing

_CHUNK = 4 << 20
_SPARE_DISK = 64 << 20
_READABLE = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)

SPARSE_MEMBERS = {"format.npy", "shape.npy", "data.npy"}


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ")


def zip_members(file: Part) -> Listing | None:
    """List a zip's data files. Return None for a workbook or a .npz, which is one file."""
    with open_content(file) as content:
        listed = [m for m in zipfile.ZipFile(content.stream).infolist() if not m.is_dir()]
    names = [member.filename for member in listed]
    if "xl/workbook.xml" in names:
        return None
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{file.name} is a document or spreadsheet, but no xlsx: save it as CSV")
    wanted = [member for member in listed if is_data(member.filename)]
    if any(m.flag_bits & 1 or m.compress_type not in _READABLE for m in wanted):
        raise InputError(f"{file.name} is an encrypted or Deflate64 zip archive: unpack it first")
    if len({member.filename for member in wanted}) < len(wanted):
        raise InputError(f"{file.name} is a zip archive that repeats a name: unpack it first")
    if _is_npz(file, names):
        return None
    members = {
        m.filename: file._replace(size=m.compress_size, member=m.filename, archive_size=file.size)
        for m in listed
    }
    return _data_members(file, members)


def _is_npz(file: Part, names: list[str]) -> bool:
    """Tell a .npz from a plain zip of arrays, in which each array is a part of the graph."""
    are_arrays = bool(names) and all(name.endswith(".npy") for name in names)
    return are_arrays and (file.extensions[-1:] != ["zip"] or SPARSE_MEMBERS <= set(names))


def unpack(part: Part, folder: str) -> Listing:
    """Copy a tar's members into `folder`, or the content itself if it is no tar.

    The copies are numbered, so no name in an archive decides where anything is written.
    """
    archived = is_tar(first_bytes(part, 512))
    with open_content(part) as content:
        if not archived:
            return Listing([_copy(content.stream, f"{folder}/0", f"{part.name} (unpacked)", part)])
        members: dict[str, Part] = {}
        with tarfile.open(fileobj=content.stream, mode="r|", tarinfo=_StrictHeader) as archive:
            for number, member in enumerate(archive):
                name = member.name.removeprefix("./").lstrip("/")
                label = f"{part.name}:{name}"
                if member.isfile() and is_data(name):  # A later namesake wins, as it does in tar.
                    stream = archive.extractfile(member)
                    assert stream
                    members[name] = _copy(stream, f"{folder}/{number}", label, part)
                elif member.isfile():
                    members[name] = Part("", member.size, label=label)
                elif is_data(name) and not member.isdir():
                    raise InputError(f"{printable(label)} is a link or a device: unpack it first")
        while content.stream.read(_CHUNK):  # Read to the end, where the checksum is.
            pass
    if not members:
        raise damaged(part, "it has no members")
    return _data_members(part, members)


class _StrictHeader(tarfile.TarInfo):
    """Raises on a missing or broken header, which Python would take for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_StrictHeader":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise OSError(f"in its tar archive: {error}") from None


def _copy(stream: IO[bytes], path: str, label: str, archive: Part) -> Part:
    folder = os.path.dirname(path)
    with files.writing(path):
        copy = open(path, "wb", buffering=0)
    with copy:
        while chunk := stream.read(_CHUNK):
            if (free := shutil.disk_usage(folder).free) < _SPARE_DISK:
                raise TrianglesError(
                    f"unpacking {printable(label)} leaves {format_size(free)} of disk in "
                    f"{printable(folder)}: give --scratch a folder on a larger disk"
                )
            with files.writing(path):
                if copy.write(chunk) != len(chunk):
                    raise OSError("the disk is full")
    size = os.path.getsize(path)
    return Part(path, size, partitions=archive.partitions, label=label, depth=archive.depth + 1)


def _data_members(archive: Part, members: dict[str, Part]) -> Listing:
    if any("/_delta_log/" in f"/{name}" for name in members):
        raise InputError(f"{archive.name} holds a Delta table: unpack it first")
    warnings: list[str] = []
    chosen = data_files(archive.name, members, warnings.append)
    if not chosen:
        raise InputError(f"{archive.name} is an archive with no data files")
    return Listing(chosen, warnings)
