"""Reads Avro's container: a header with the schema, then blocks that are compressed one by one.

fastavro's own reader checks no checksum, refuses a schema for faults in parts that we never use,
and needs another package for zstandard in every few versions.
"""

import bz2
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

import fastavro
import pyarrow as pa

_SYNC_BYTES = 16
_METADATA = {"type": "map", "values": "bytes"}


class DataBlock(NamedTuple):
    records: int
    data: bytes


def _snappy(data: bytes) -> bytes:
    import cramjam

    content = bytes(cramjam.snappy.decompress_raw(data[:-4]))
    if zlib.crc32(content) != int.from_bytes(data[-4:], "big"):
        raise OSError("a block has the wrong checksum")
    return content


CODECS: dict[str, Callable[[bytes], bytes]] = {
    "null": bytes,
    "deflate": lambda data: zlib.decompress(data, -zlib.MAX_WBITS),
    "snappy": _snappy,
    "bzip2": bz2.decompress,
    "xz": lzma.decompress,
    "zstandard": lambda data: pa.CompressedInputStream(pa.BufferReader(data), "zstd").read(),
}


class Container:
    def __init__(self, stream: IO[bytes]) -> None:
        if stream.read(4) != b"Obj\x01":
            raise OSError("it does not start as Avro does")
        metadata = fastavro.schemaless_reader(stream, _METADATA)
        assert isinstance(metadata, dict)
        self.schema: bytes = metadata["avro.schema"]
        self.codec: str = metadata.get("avro.codec", b"null").decode()
        self._stream, self._sync = stream, stream.read(_SYNC_BYTES)
        if len(self._sync) < _SYNC_BYTES:
            raise EOFError("it ends within its header")

    def runs(self, least_bytes: int) -> Iterator[DataBlock]:
        """Yield the file's blocks, joined until they have at least this size."""
        records, run = 0, bytearray()
        while (count := self._count()) is not None:
            stored = self._stream.read(self._count() or 0)
            if self._stream.read(_SYNC_BYTES) != self._sync:
                raise OSError("a block does not end with the file's mark")
            records += count
            run += CODECS[self.codec](stored)
            if len(run) >= least_bytes:
                yield DataBlock(records, bytes(run))
                records, run = 0, bytearray()
        yield DataBlock(records, bytes(run))

    def _count(self) -> int | None:
        """Read a count or a size. Return None at the end of the file."""
        digits = self._stream.read(1)
        if not digits:
            return None
        while digits[-1] > 127 and len(digits) < 10 and (more := self._stream.read(1)):
            digits += more
        count = fastavro.schemaless_reader(io.BytesIO(digits), "long")
        if not isinstance(count, int) or count < 0:
            raise OSError("a block has a negative size")
        return count
