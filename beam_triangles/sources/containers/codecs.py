"""Recognises compressed streams by content. Each is read to its end, and any damage raises."""

import io
import lzma
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import pyarrow as pa
from isal import igzip_lib

_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "lz4": re.compile(rb"\x04\x22\x4d\x18"),
}
_CHUNK = 1 << 20
_ARROWS_WINDOW = 1 << 27  # Arrow's zstd reader allows no larger window.
_LONGEST_WINDOW = 1 << 31
_ZSTD_FEED = 1 << 11  # zstandard cannot limit its output, and this much gives 64 MB at most.
_LARGEST_HADOOP_BLOCK = 64 << 20


def codec_of(start: bytes) -> str | None:
    """Name the codec of a stream from its first 4 KB, or return None if it is not compressed."""
    name = next((name for name, rule in _MAGIC.items() if rule.match(start)), None)
    if name == "zstd" and _zstd_window(start) > _ARROWS_WINDOW:
        return "zstd --long"
    if not name and _is_zlib(start):
        return "deflate"
    return name or ("snappy" if _is_hadoop_snappy(start) else None)


def decompressed(stream: IO[bytes], codec: str) -> Any:
    if codec == "gzip":
        from isal.igzip import GzipFile

        return GzipFile(fileobj=stream, mode="rb")
    if codec == "xz":
        chunks = _streams(stream, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ))
    elif codec == "deflate":
        chunks = _streams(stream, lambda: igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_ZLIB))
    elif codec == "zstd --long":
        chunks = _long_zstd(stream)
    elif codec == "snappy":
        chunks = _hadoop_snappy(stream)
    else:
        return pa.CompressedInputStream(stream, codec)
    return io.BufferedReader(_Chunks(chunks))


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._left = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        return size


def _streams(stream: IO[bytes], start: Callable[[], Any], feed: int = _CHUNK) -> Iterator[bytes]:
    """Decompress joined streams, skipping zeros. Python's readers ignore a broken later one."""
    data = b""
    while data or (data := stream.read(feed)):
        if data := data.lstrip(b"\0"):
            decoder = start()
            while not decoder.eof:
                if decoder.needs_input and not (data or (data := stream.read(feed))):
                    raise EOFError("it ends within a compressed stream")
                yield decoder.decompress(data, _CHUNK)
                data = b""
            data = decoder.unused_data


def _long_zstd(stream: IO[bytes]) -> Iterator[bytes]:
    import zstandard

    context = zstandard.ZstdDecompressor(max_window_size=_LONGEST_WINDOW)

    class Decoder:
        needs_input, eof = True, False

        def __init__(self) -> None:
            self._decoder = context.decompressobj()

        def decompress(self, data: bytes, _most: int) -> bytes:
            try:
                content = self._decoder.decompress(data)
            except zstandard.ZstdError as error:
                raise OSError(str(error)) from None
            self.eof, self.unused_data = self._decoder.eof, self._decoder.unused_data
            return content

    return _streams(stream, Decoder, _ZSTD_FEED)


def _hadoop_snappy(stream: IO[bytes]) -> Iterator[bytes]:
    """Decompress blocks: each is its length, then chunks of raw Snappy, each after its size."""

    def exactly(size: int) -> bytes:
        data = stream.read(size) if size <= _LARGEST_HADOOP_BLOCK else b""
        if len(data) != size:
            raise EOFError("it ends within a block")
        return data

    while start := stream.read(4):
        left = int.from_bytes(start + exactly(4 - len(start)), "big")
        while left:
            chunk = exactly(int.from_bytes(exactly(4), "big"))
            size = _varint(chunk)
            if not 0 < size <= min(left, _LARGEST_HADOOP_BLOCK):
                raise OSError("a block has the wrong length")
            yield pa.decompress(chunk, size, "snappy", asbytes=True)
            left -= size


def _varint(data: bytes) -> int:
    value = 0
    for place, byte in enumerate(data[:5]):
        value |= (byte & 127) << 7 * place
        if byte < 128:
            break
    return value


def _is_hadoop_snappy(start: bytes) -> bool:
    if len(start) < 10:
        return start == bytes(4)  # Hadoop writes four zeros for an empty file.
    (block, stored), size = struct.unpack_from(">II", start), _varint(start[8:])
    whole = size == block or 1 << 14 <= size < block
    return start[0] < 4 and whole and 0 < size // 32 + 1 < stored <= 32 + size + size // 6


def _is_zlib(start: bytes) -> bool:
    """Say whether this is zlib data. Its two magic bytes alone could start a text too."""
    if not re.match(rb"x[\x01\x5e\x9c\xda]", start):
        return False
    is_text = b"\0" not in start and start.decode(errors="replace")[:-1].count("\ufffd") == 0
    try:
        zlib.decompressobj().decompress(start, _CHUNK)
    except zlib.error:
        return False
    return not is_text


def _zstd_window(start: bytes) -> int:
    import zstandard

    try:
        return int(zstandard.get_frame_parameters(start).window_size)
    except zstandard.ZstdError:
        return 0
