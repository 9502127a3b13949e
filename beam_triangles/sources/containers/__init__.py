"""Opens a file's content, whatever it is packed in. Packing is known by content, not by name."""

import contextlib
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import pyarrow as pa
from isal.igzip_lib import IsalError

from beam_triangles import files
from beam_triangles.errors import InputError
from beam_triangles.sources.containers.codecs import codec_of, decompressed
from beam_triangles.sources.part import Part

_START_BYTES = 4096
_SMALL_FILE = 1 << 20
_MOST_LAYERS = 3
_DAMAGE: Any = (
    OSError,
    EOFError,
    zipfile.BadZipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    IsalError,
    pa.ArrowException,
)


class Content(NamedTuple):
    stream: IO[bytes]
    stored: IO[bytes]  # This is the packed file underneath, whose position shows the progress.


@contextlib.contextmanager
def open_content(part: Part) -> Iterator[Content]:
    """Open a part. A failure to read inside the block becomes an InputError that names it."""
    with contextlib.ExitStack() as stack:
        size = part.archive_size or part.size
        try:
            listed = files.Entry(part.path, size, part.version) if part.version else None
            stream: Any = stack.enter_context(
                io.BytesIO(part.content) if part.content else files.open_file(part.path, listed)
            )
        except OSError as error:
            raise InputError(f"cannot read {part.name}: {files.reason(error)}") from None
        stored = stream
        try:
            if part.member:
                stream = stack.enter_context(zipfile.ZipFile(stream).open(part.member))
            for layer in part.layers:
                stream = stack.enter_context(decompressed(stream, layer))
            yield Content(stream, stored)
        except MemoryError:  # Arrow's MemoryError is an ArrowException too, but is no damage.
            raise
        except _DAMAGE as error:
            if getattr(error, "filename", None):  # The store failed, and not the content.
                raise InputError(f"cannot read {part.name}: {files.reason(error)}") from None
            if "Allocation error" in str(error):  # zstd could not allocate its window.
                raise InputError(
                    f"{part.name} needs more memory to decompress than there is: unpack it first"
                ) from None
            raise damaged(part, files.reason(error)) from None


def fetched(part: Part) -> Part:
    """Return the part with its stored bytes, if it is a small file."""
    if part.is_packed or part.size > _SMALL_FILE:
        return part
    with open_content(part) as content:
        return part._replace(content=content.stream.read(part.size + 1))


def first_bytes(part: Part, size: int = _START_BYTES) -> bytes:
    if part.content and not part.is_packed:
        return part.content[:size]
    with open_content(part) as content:
        return content.stream.read(size)


def damaged(part: Part, reason: str) -> InputError:
    return InputError(f"{part.name} is cut short or damaged ({reason}): fetch it again")


def unwrapped(part: Part) -> tuple[Part, bytes]:
    """Return the part with its layers of compression filled in, and its first plain bytes."""
    while len(part.layers) <= _MOST_LAYERS:
        start = first_bytes(part)
        codec = codec_of(start)
        if codec is None:
            return part, start
        part = part._replace(layers=(*part.layers, codec))
    raise InputError(f"{part.name} is compressed many times over: unpack it first")
