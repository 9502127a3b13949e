"""Detects text encodings and converts them, so that the parsers see only UTF-8."""

import codecs
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its mark or its zero bytes. Return None for all others."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    head = head[:4096]
    if head and head.count(0) * 4 >= len(head):
        for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            text = head.decode(name, "ignore")
            plain = sum(c.isascii() and (c.isprintable() or c.isspace()) for c in text)
            if plain * len(" ".encode(name)) * 2 > len(head):
                return name
    return None


def needs_transcoding(encoding: str | None) -> bool:
    return encoding not in (None, "utf-8", "utf-8-sig", "ascii")


def as_utf8(stream: IO[bytes], encoding: str | None, name: str) -> Any:
    return _Transcoder(stream, str(encoding), name) if needs_transcoding(encoding) else stream


def is_valid(values: pa.Array) -> bool:
    """Say whether an array passes Arrow's full check, which includes that text is UTF-8."""
    try:
        values.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def decode_loosely(raw: bytes) -> str:
    """Decode as UTF-8 where that is valid, and byte by byte as Windows-1252 where it is not.

    The rule looks at no context, so an id reads the same wherever the file is split.
    """
    text = raw.decode("utf-8", "surrogateescape")
    for byte in np.flatnonzero(np.bincount(np.frombuffer(raw, np.uint8))[128:]).tolist():
        letter = bytes([128 + byte]).decode("cp1252", "ignore") or chr(128 + byte)
        text = text.replace(chr(0xDC80 + byte), letter)
    return text


def decode_ids_loosely(ids: pa.Array) -> pa.Array:
    """Apply `decode_loosely` to binary ids, none of which may hold a line break."""
    whole = pa.LargeListArray.from_arrays([0, len(ids)], ids)
    joined = pc.binary_join(whole, pa.scalar(b"\n", pa.large_binary()))[0].as_py()
    return pc.split_pattern(pa.array([decode_loosely(joined)], pa.large_string()), "\n").flatten()


class _Transcoder:
    def __init__(self, stream: IO[bytes], encoding: str, name: str) -> None:
        self._stream, self._encoding, self._name = stream, encoding, name
        self._decoder = codecs.getincrementaldecoder(encoding)()
        self._ready = b""
        self._ended = False

    def read(self, size: int) -> bytes:
        while len(self._ready) < size and not self._ended:
            raw = self._stream.read(size)
            self._ended = not raw
            try:
                self._ready += self._decoder.decode(raw, self._ended).encode()
            except UnicodeError as error:
                raise InputError(
                    f"{self._name} is not valid {self._encoding} "
                    f"({getattr(error, 'reason', error)}): name its encoding with --encoding"
                ) from None
        text, self._ready = self._ready[:size], self._ready[size:]
        return text
