"""Reads NumPy's files. An array is read a slice at a time, and nothing is ever unpickled."""

import contextlib
import io
import math
import tokenize
from typing import IO

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.containers import damaged
from beam_triangles.sources.encodings import in_arrows_units
from beam_triangles.sources.part import Part

_LONGEST_HEADER = 10_000  # NumPy has the same limit.


class StoredArray:
    """Reads the array in a .npy file, or in a member of a .npz."""

    def __init__(self, part: Part, stream: IO[bytes]) -> None:
        self._part, self._stream = part, stream
        try:
            self.shape, self.is_by_column, self.dtype = _header(stream)
        except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
            raise damaged(part, printable(str(error))) from None
        if self.dtype.hasobject:
            raise InputError(
                f"{part.name} holds pickled Python objects, which could run code: "
                "save it with integers or text, as in array.astype(str)"
            )
        if min(self.shape, default=0) < 0 or not self.dtype.itemsize:
            raise damaged(part, "its header gives no size")
        self._start = stream.tell()
        self.size = math.prod(self.shape)
        self.end = self._start + self.size * self.dtype.itemsize  # This is a byte offset.
        self._last_asked, self._last_items = (0, 0), np.empty(0, self.dtype)

    @property
    def shown_shape(self) -> str:
        return " x ".join(map(str, self.shape)) or "()"

    def items(self, start: int, stop: int) -> Array:
        """Return a range of the items, in the order in which they are stored."""
        if (start, stop) == self._last_asked:  # Each column asks for the same rows in turn.
            return self._last_items
        length = (min(stop, self.size) - start) * self.dtype.itemsize
        self._stream.seek(self._start + start * self.dtype.itemsize)
        data = self._stream.read(max(length, 0))
        if len(data) < length:
            raise damaged(self._part, "an array ends early")
        self._last_asked, self._last_items = (start, stop), np.frombuffer(data, self.dtype)
        return self._last_items


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    major, _ = np.lib.format.read_magic(stream)
    if major == 1:
        return np.lib.format.read_array_header_1_0(stream)
    # Version 3 is version 2 with its header in UTF-8, and NumPy's reader for it is private.
    length = int.from_bytes(stream.read(4), "little")
    if length > _LONGEST_HEADER:
        raise ValueError("its header is too long")
    text = stream.read(length).decode("utf-8" if major > 2 else "latin-1")
    header = text.encode("ascii", "backslashreplace")
    as_version_2 = io.BytesIO(len(header).to_bytes(4, "little") + header)
    return np.lib.format.read_array_header_2_0(as_version_2)


def as_arrow(values: Array) -> pa.Array:
    """Convert a column. One whose type Arrow lacks becomes empty structs, which no job can use."""
    if values.dtype.kind == "S":
        return pa.array(values.tolist(), pa.large_binary())
    with contextlib.suppress(pa.ArrowException, UnicodeError):
        native = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
        return pa.array(in_arrows_units(native))
    return pa.repeat(pa.scalar({}, pa.struct([])), len(values))
